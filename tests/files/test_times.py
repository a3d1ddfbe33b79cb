"""Date spellings, time zones and working hours."""

from datetime import date, datetime, time, timedelta

import numpy as np
import pytest

from service.imports.times.stamps import BLOCK_CELLS, read_stamps
from tests.files.samples import csv_text, left_out, log_of, refusal, workbook

OFFICE = "Mon-Fri 09:00-17:00"


def dated(*cells):
    return csv_text([("site", "opened"), *(("A", cell) for cell in cells)])


def one_call(opened, started, finished, **parameters):
    """The response and repair hours of a log's only call."""
    rows = [("site", "opened", "started", "finished"), ("A", opened, started, finished)]
    reply = log_of(csv_text(rows), **parameters)
    return reply.mean_response_hours, reply.repair_hours and reply.repair_hours.mean


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-24 14:30",
        " 2026-03-24T14:30:00.000Z ",
        "2026-03-24T15:30:00.000+0100",
        "2026-03-24 09:30:00 -05",
        "2026-03-24 20:00+05:30",
        "2026/3/24 14:30",
        "24/03/2026 14:30",
        "24-03-26 14:30:00",
        "3/24/2026, 2:30\u202fPM",
        "3/24/26 2:30:00 p.m.",
        "24.03.2026 14.30",
        "24/03/2026 14h30",
        "24 Mar 2026 14:30",
        "24-MAR-26 02:30 PM",
        "24MAR2026:14:30:00",
        "24-MAR-26 02.30.00.000000 PM",
        "2026-03-24-14.30.00.000000",
        "Mar 24 2026  2:30:00:000PM",
        "Dienstag, 24. März 2026 14:30",
        "mardi 24 mars 2026 14:30",
        "martes, 24 de marzo de 2026 14:30",
        "March 24th, 2026 at 2:30pm",
        "Tue, 24 Mar 2026 14:30:00 GMT",
        "Tue Mar 24 15:30:00 CET 2026",
        "Tue Mar 24 2026 15:30:00 GMT+0100 (Central European Standard Time)",
        "24. März 2026 14:30 Uhr",
        "14:30 24/03/2026",
        "2026年3月24日 14:30",
        "2026. 3. 24. 오후 2:30",
        "20260324T143000Z",
        "202603241430",
        "46105.6041666667",
        "46105,6041666667",
        "1774362600",
        "1774362600000",
    ],
)
def test_spellings_of_one_moment(cell):
    assert one_call(cell, "2026-03-24 15:00", "2026-03-24 16:00") == (0.5, 1)


@pytest.mark.parametrize(("cell", "wait"), [("12:00 AM", 15), ("12:30 PM", 2.5), ("9 AM", 6)])
def test_the_twelve_hour_clock(cell, wait):
    assert one_call(f"3/24/2026 {cell}", "2026-03-24 15:00", "")[0] == wait


def test_a_workbooks_dates_and_times():
    rows = [("site", "date", "opened", "started", "finished")]
    rows += [("A", date(2026, 3, 4), time(23, 30), time(0), time(1, 30))]
    reply = log_of(workbook(calls=rows))
    assert (reply.mean_response_hours, reply.repair_hours.mean) == (0.5, 1.5)
    assert reply.period.start == "2026-03-04T00:00:00+00:00"


def test_ambiguous_dates_need_day_first():
    log = dated("03/04/2026", "05/04/2026")
    error = refusal(log_of, log)
    assert (error.parameter, error.choices) == ("day_first", ["true", "false"])
    assert "Row 2, column 'opened': '03/04/2026'" in error.detail
    assert log_of(log, day_first=True).hours_observed == 3 * 24
    assert log_of(log, day_first=False).hours_observed == 62 * 24


@pytest.mark.parametrize(
    ("cells", "start"),
    [
        (("03/04/2026", "13/04/2026"), "2026-04-03"),
        (("03/04/2026", "04/13/2026"), "2026-03-04"),
        (("03.04.2026", "05.04.2026"), "2026-04-03"),
        (("04/04/2026",), "2026-04-04"),
    ],
)
def test_the_file_settles_the_order_where_it_can(cells, start):
    assert log_of(dated(*cells)).period.start.startswith(start)


@pytest.mark.parametrize(
    ("cells", "parameters", "words"),
    [
        (("13/04/2026", "04/14/2026"), {}, "mix two orders"),
        (("03/04/2026", "04/14/2026"), {"day_first": True}, "against `day_first`"),
        (("26-03-01", "26-03-14", "26-03-30"), {}, "year of two digits"),
        (("2026-01-04", "2026-02-04", "2026-11-04", "13/04/2026"), {}, "swapped"),
        (("45:27.2", "00:00.0", "00:00.0"), {}, "spreadsheet"),
        (("10:00", "11:00"), {}, "date is missing"),
        (("soon", "later", "2026-03-04"), {}, "'soon' is not a date"),
    ],
)
def test_dates_that_would_be_misread_are_refused(cells, parameters, words):
    assert words in refusal(log_of, dated(*cells), **parameters).detail


@pytest.mark.parametrize(
    "cell",
    ["2026-02-30", "31/02/2026", "2026-03-04 25:00", "4 March", "2026-03-04 10:00 IST", "12"],
)
def test_what_is_no_date_is_not_guessed(cell):
    reply = log_of(dated("2026-03-04", "2026-03-05", cell))
    assert left_out(reply) == {"unreadable_call_time": [4]}


@pytest.mark.parametrize(
    "cell", ["NULL", "0000-00-00 00:00:00", "1970-01-01", "1900-01-01 00:00:00", "9999-12-31", "0"]
)
def test_placeholders_are_missing(cell):
    assert one_call("2026-03-04 22:00", "2026-03-04 23:00", cell) == (1, None)


def test_times_of_day_wrap_past_midnight_but_a_slip_does_not():
    log = "site,date,opened,started,finished\nA,2026-03-04,23:50,00:05,01:35\n"
    reply = log_of(log + "A,2026-03-04,10:00,10:15,10:14\nA,2026-03-04,,,")
    assert (reply.calls_used, reply.repairs_timed) == (3, 1)
    assert (reply.mean_response_hours, reply.repair_hours.mean) == (0.25, 1.5)


def test_friday_afternoon_to_monday_morning_is_three_working_hours():
    times = "2026-03-06 15:00", "2026-03-06 16:00", "2026-03-09 11:00"
    assert one_call(*times, working_hours="Monday to Friday 09:00–17:00") == (1, 3)
    assert one_call(*times, working_hours=OFFICE, holiday=["2026-03-09"]) == (1, 1)


def test_a_sunday_call_waits_from_monday_morning():
    times = "2026-03-08 12:00", "2026-03-09 09:30", "2026-03-09 10:30"
    assert one_call(*times, working_hours=OFFICE) == (0.5, 1)


@pytest.mark.parametrize(
    ("started", "finished", "hours"),
    [
        ("02 20:00", "02 21:30", 1.5),
        ("02 16:00", "02 18:00", 2),
        ("02 08:30", "02 09:30", 1),
        ("02 11:30", "02 13:30", 1),
        ("02 12:00", "02 18:00", 5),
        ("02 16:00", "03 10:00", 2),
        ("06 16:00", "08 12:00", 1),
        ("07 09:00", "08 12:00", None),
    ],
)
def test_a_repair_counts_outside_working_hours_unless_it_has_paused(started, finished, hours):
    times = "2026-03-02 08:00", f"2026-03-{started}", f"2026-03-{finished}"
    assert one_call(*times, working_hours="Mon-Fri 9-12, 13-17")[1] == hours


def test_working_hours_follow_the_zone_through_daylight_saving():
    # New York's 16:00 on Friday is 21:00 UTC, and its 11:00 on Monday is 15:00 UTC.
    times = "2026-03-06 21:00Z", "2026-03-06 21:00Z", "2026-03-09 15:00Z"
    assert one_call(*times, working_hours=OFFICE, timezone="America/New_York") == (0, 3)


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_the_days_on_which_clocks_change(day, hours):
    assert log_of(dated(f"{day} 12:00"), timezone="europe/berlin").hours_observed == hours
    times = f"{day} 01:00", f"{day} 01:00", f"{day} 04:00"
    assert one_call(*times, timezone="Europe/Berlin") == (0, 3 + hours - 24)


def test_work_may_end_in_the_hour_that_comes_twice():
    times = "2026-10-25 02:30", "2026-10-25 02:45", "2026-10-25 02:15"
    assert one_call(*times, timezone="Europe/Berlin") == (0.25, 0.5)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("mon-fri 9-17", 40),
        ("Weekdays 9am to 5pm", 40),
        ("Mo-Fr 08:00-12:00,13:00-17:00; Sa 09:00-13:00", 44),
        ("Mon, Wed and Fri 8:30-12:00", 10.5),
        ("Sun-Thu 22:00-06:00", 40),
        ("Mon-Fri 9-17, Fri 16-20", 43),
        ("daily 00:00-24:00", 168),
        ("24/7", 168),
    ],
)
def test_hours_in_a_week(text, hours):
    week = {"from_": "2026-03-02", "to": "2026-03-09"}
    assert log_of(dated("2026-03-04"), working_hours=text, **week).hours_observed == hours


@pytest.mark.parametrize(
    "text", ["9-17", "Mon-Fri", "Mon-Fri 9-5", "Mon-Fry 9-17", "Mon 9-25", ";"]
)
def test_unclear_working_hours_are_refused(text):
    assert refusal(log_of, dated("2026-03-04"), working_hours=text).parameter == "working_hours"


def test_an_unknown_zone_is_refused_with_the_likely_one():
    assert refusal(log_of, dated("2026-03-04"), timezone="New York").choices == ["America/New_York"]


def test_a_column_of_many_layouts_gives_each_cell_its_own_time():
    rng = np.random.default_rng(0)
    forms = [
        *("%Y-%m-%d %H:%M:%S.%f", "%d.%m.%Y %H:%M:%S,%f", "%H:%M:%S.%f %d %B %Y"),
        *("%Y/%-m/%-d %-I:%M:%S.%f %p", "%A, %d %B %Y, at %H:%M:%S.%f"),
    ]
    microseconds = rng.integers(1.7e15, 1.8e15, BLOCK_CELLS + 500)
    cells = [
        (datetime.fromisoformat("1970-01-01") + timedelta(microseconds=each)).strftime(form)
        for each, form in zip(
            microseconds.tolist(), rng.choice(forms, len(microseconds)), strict=True
        )
    ]
    stamps = read_stamps([*cells, "2026-03-04 10:61", "2026-03-04 25:00", "", "45:27.2"], {})
    seconds = stamps.days(True) + stamps.clock_seconds
    assert seconds[:-4] == pytest.approx(microseconds / 1e6, abs=1e-6, rel=0)
    assert np.isnan(seconds[-4:]).all()
