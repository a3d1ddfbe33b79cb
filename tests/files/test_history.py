"""A log's calls as fields of a request."""

import random
from collections import Counter
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from service.imports.call_log.reading import import_call_log
from service.imports.errors import FileError
from service.imports.limits import Limits
from service.imports.parameters import CallLogParameters
from solver_core.queueing.models import EvaluationRequest
from tests.files.samples import MONDAY, calls_at, csv_text, log_of, refusal, warned

OFFICE = {"working_hours": "Mon-Fri 09:00-12:00, 13:00-17:00", "timezone": "Europe/Dublin"}
DUBLIN = ZoneInfo("Europe/Dublin")
LOG = """site,engineer,opened,arrived,finished
A,ana,2026-03-30 10:00,2026-03-30 10:30,2026-03-30 11:45
B,,2026-03-29 12:00,,
A,ben,2026-03-27 09:00,2026-03-27 08:00,
A,ana,2026-03-27 16:00,2026-03-27 16:10,2026-03-27 16:40
"""


def fields_of(content, **parameters):
    reply = log_of(content, history=True, **parameters)
    return reply.model_dump(mode="json", exclude_none=True)


def moments(reply):
    return [datetime.fromisoformat(call["opened_at"]) for call in reply["history"]["calls"]]


def test_the_calls_come_in_order_with_what_the_log_knows_of_each():
    reply = fields_of(LOG, **OFFICE, holiday=["2026-04-06"])
    # Dublin's clocks go forward on 29 March.
    assert reply["history"] == {
        "from": "2026-03-27T00:00:00Z",
        "to": "2026-03-30T23:00:00Z",
        "calls": [
            {"site": "A", "opened_at": "2026-03-27T09:00:00Z", "technician": "ben"},
            {"site": "A", "opened_at": "2026-03-27T16:00:00Z", "technician": "ana"}
            | {"repair_hours": 0.5, "arrived_at": "2026-03-27T16:10:00Z"},
            {"site": "B", "opened_at": "2026-03-29T11:00:00Z"},
            {"site": "A", "opened_at": "2026-03-30T09:00:00Z", "technician": "ana"}
            | {"repair_hours": 1.25, "arrived_at": "2026-03-30T09:30:00Z"},
        ],
    }
    assert any("arrives before the call in 1 row, first in row 4" in w for w in reply["warnings"])
    assert reply["assignments"] == [{"site": "A", "technician": "ana"}]
    assert reply["calendar"].items() >= (OFFICE | {"holidays": ["2026-04-06"]}).items()
    # Two working days have 14 hours, and Sunday's call counts.
    assert [site["calls_per_hour"] for site in reply["sites"]] == [3 / 14, 1 / 14]


@pytest.mark.parametrize("demand", ["history", "weekly_profile"])
def test_the_fields_go_into_a_request_as_they_are(demand):
    reply = fields_of(LOG, **OFFICE)
    request = EvaluationRequest(
        **{field: reply[field] for field in ("sites", "assignments", "calendar", demand)},
        contracts=[{"id": "c", "max_mean_hours": 4}],
        technicians=[{"id": "ana"}],
    )
    assert getattr(request, demand) is not None


def test_nothing_is_added_unasked_and_a_calendar_only_if_it_says_something():
    plain = log_of(LOG, **OFFICE).model_dump(exclude_none=True)
    assert plain.keys().isdisjoint(("history", "weekly_profile", "calendar", "assignments"))
    assert "calendar" not in fields_of(LOG)
    assert fields_of(LOG, timezone="europe/dublin")["calendar"]["timezone"] == "Europe/Dublin"


def test_a_column_of_arrivals_goes_before_the_start_of_work():
    log = "site,date,opened,started,arrived,finished\nA,2026-03-02,23:40,23:50,00:05,00:20"
    (call,) = fields_of(log)["history"]["calls"]
    assert (call["arrived_at"], call["repair_hours"]) == ("2026-03-03T00:05:00Z", 0.5)


def test_the_usual_technician_took_most_calls_or_else_the_last():
    rng = random.Random(0)
    rows = [
        (f"s{rng.randrange(40)}", rng.choice(["ana", "ben", "cai", "", "Unassigned"]), hour)
        for hour in rng.sample(range(2000), 200)
    ]
    expected = {}
    for site in {row[0] for row in rows}:
        own = [row for row in sorted(rows, key=lambda row: -row[2]) if row[0] == site]
        # Among equals, `most_common` keeps the order in which it met them.
        for name, _ in Counter(row[1] for row in own if len(row[1]) == 3).most_common(1):
            expected[site] = name
    dated = [(site, name, MONDAY + timedelta(hours=hour)) for site, name, hour in rows]
    reply = fields_of(csv_text([("site", "technician", "opened"), *dated]))
    assert {each["site"]: each["technician"] for each in reply["assignments"]} == expected


def test_the_weekly_profile_is_by_local_time_and_by_the_hours_observed():
    # Eight days hold two Mondays, so Monday's two calls weigh as much as Tuesday's one.
    log = "site,opened\nA,2026-03-02T14:30Z\nA,2026-03-03T15:30Z\nA,2026-03-09T13:30Z"
    profile = fields_of(log, timezone="America/New_York")["weekly_profile"]
    # The period lacks the hour that the clocks skip on Sunday 8 March.
    skipped = 6 * 24 + 2
    expected = np.zeros(168)
    expected[[9, 24 + 10, skipped]] = 191 / 3, 191 / 3, 1
    assert profile == pytest.approx(expected, abs=1e-6)


def test_dates_alone_are_spread_over_each_days_working_hours():
    rows = [(f"s{n % 7}", f"2026-03-{27 + n % 4}") for n in range(2000)]
    reply = fields_of(csv_text([("site", "date"), *rows]), **OFFICE)
    assert any("no time of day" in warning for warning in reply["warnings"])
    local = [moment.astimezone(DUBLIN) for moment in moments(reply)]
    assert Counter(each.day for each in local) == dict.fromkeys(range(27, 31), 500)
    hours = Counter(each.hour for each in local if each.weekday() < 5)
    assert hours.keys() == {9, 10, 11, 13, 14, 15, 16}
    # 1000 calls in 7 hours have a standard deviation of 11 in each.
    assert max(abs(count - 1000 / 7) for count in hours.values()) < 40
    assert len({each.hour for each in local if each.weekday() == 5}) == 24

    random.Random(1).shuffle(rows)
    assert fields_of(csv_text([("site", "date"), *rows]), **OFFICE)["history"] == reply["history"]


def test_a_bare_date_among_timestamps_is_no_call_at_midnight():
    rows = "A,2026-03-02 07:15,\nA,2026-03-03,2026-03-03 09:00\nA,2026-03-04 00:00,"
    log = f"site,opened,started\n{rows}"
    reply = fields_of(log, working_hours="Mon-Fri 10-11")
    assert [each.hour for each in moments(reply)] == [7, 10, 0]
    assert "arrived_at" not in reply["history"]["calls"][1]
    assert any("no time of day for 1 call" in warning for warning in reply["warnings"])


def test_peaks_are_a_warning_only_where_the_history_is_left_behind():
    hours = np.random.default_rng(0).random((2, 1000))
    log = calls_at(24 * (hours[0] * 56 // 1) + 8 + 8 * hours[1])
    assert warned(log_of(log), "plan on the log's history")
    assert len(log_of(log, history=True).warnings) == len(log_of(log).warnings) - 1
    assert warned(log_of(log + log.partition("\n")[2], history=True), "duplicates")
    assert warned(log_of(log, history=True, working_hours="Mon-Fri 8-12"), "until work resumes")


def test_the_limit_on_calls_holds_only_for_a_history():
    def read(history):
        return import_call_log(LOG.encode(), CallLogParameters(history=history), Limits(calls=3))

    assert read(False).calls_used == 4
    with pytest.raises(FileError, match=r"4 calls.*FIELDPLAN_MAX_CALLS"):
        read(True)


def test_a_column_of_times_that_was_not_recognised_is_pointed_out():
    assert warned(log_of("site,date,TOC\nA,2026-03-02,03:15", history=True), "If column 'TOC'")


def test_a_table_of_sites_with_a_date_does_not_pass_for_a_log_in_silence():
    assert warned(log_of(calls_at(range(10), "ABCDEFGHIJ")), "has a second call")


def test_a_period_that_no_request_takes_is_refused():
    period = {"from_": "2026-03-02T00:00", "to": "2026-03-02T00:30"}
    assert "at least an hour" in refusal(log_of, calls_at([0.1]), history=True, **period).detail
