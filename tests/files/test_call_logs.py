"""Which rows are calls, over what period they count, and where repair times come from."""

import numpy as np
import pytest

from service.imports.call_log.reading import import_call_log
from service.imports.limits import Limits
from solver_core.region.models import Site
from tests.files.samples import calls_at, left_out, log_of, refusal, warned

LOG = """\
site,type,opened,started,finished
B,Repair,2026-03-02 08:00,2026-03-02 09:00,2026-03-02 11:00
A,Repair,2026-03-03 08:00,2026-03-03 08:30,2026-03-03 10:30
A,repair ,2026-03-03 08:00,,
A,Inspection,2026-03-06 08:00,2026-03-06 08:00,2026-03-06 08:10
"""
TIMES = "2026-03-02 08:00,2026-03-02 09:00,2026-03-02 10:30"


def calls(reply):
    return {estimate.site: estimate.calls for estimate in reply.estimates}


def test_rates_are_calls_over_the_whole_days_of_the_log_with_open_calls_counted():
    reply = log_of(LOG, include=["Type:REPAIR"])
    assert (reply.calls_used, reply.hours_observed, reply.repairs_timed) == (3, 120, 2)
    assert [(site.id, site.calls_per_hour) for site in reply.sites] == [
        ("A", 2 / 120),
        ("B", 1 / 120),
    ]
    assert [estimate.mean_response_hours for estimate in reply.estimates] == [0.5, 1]
    assert left_out(reply) == {"filtered": [5]}
    for site in reply.sites:
        assert Site.model_validate(site.model_dump()).repair_hours.mean == 2


def test_the_period_includes_from_and_excludes_to():
    reply = log_of(LOG, from_="2026-03-03T08:00", to="2026-03-06T09:00 01:00")
    assert (reply.hours_observed, calls(reply)) == (72, {"A": 2})
    assert left_out(reply) == {"before_period": [2], "after_period": [5]}
    assert refusal(log_of, LOG, from_="2027-01-01").parameter == "from"
    assert refusal(log_of, LOG, to="03/04/2026").parameter == "to"


def test_planned_work_is_pointed_out_and_its_values_are_offered():
    reply = log_of(LOG)
    assert warned(reply, "'Inspection' in 1 row")
    counts = {each.value: each.rows for each in reply.columns[1].values}
    assert counts == {"Repair": 2, "repair": 1, "Inspection": 1}
    assert calls(log_of(LOG, exclude=["type:Inspection"], include=["site:A"])) == {"A": 2}
    assert "type:Repair" in refusal(log_of, LOG, include=["type:Repiar"]).choices
    assert warned(log_of(LOG, exclude=["type:Inspektion"]), "which no row has")
    assert refusal(log_of, LOG, include=["kind:Repair"]).parameter == "include"


def test_two_calls_on_one_date_are_two_unless_they_share_an_id():
    assert calls(log_of("site,date\nA,2026-03-02\nA,2026-03-02")) == {"A": 2}
    rows = ["1,A", "1,A", "2,A", ",A", ",A", "1,B", "1.2E+15,B", "1.2E+15,B"]
    reply = log_of("date,ticket,site\n" + "".join(f"2026-03-02,{row}\n" for row in rows))
    assert (calls(reply), left_out(reply)) == ({"A": 4, "B": 3}, {"repeated_call_id": [3]})


def test_the_visits_of_one_call_add_up_but_copies_do_not():
    visit = "2026-03-03 08:00,2026-03-03 09:00,2026-03-03 10:00"
    rows = (visit, TIMES.replace("10:30", "10:00"), TIMES, TIMES)
    reply = log_of("id,site,opened,started,finished" + "".join(f"\n1,A,{row}" for row in rows))
    assert (reply.calls_used, reply.repair_hours.mean, reply.mean_response_hours) == (1, 2.5, 1)


def test_a_customers_number_is_not_taken_for_a_call_id():
    log = "id,site,opened\n" + "".join(f"17,A,2026-03-{day}\n" for day in range(10, 20))
    assert refusal(log_of, log).parameter == "call_id"
    assert log_of(log, call_id="").calls_used == 10


def test_every_faulty_row_is_reported():
    reply = log_of(LOG + ",x,2026-03-04,,\nA,x,,,\nA,x,soon,,\nA,a,b,2026-03-04,,11:00\nTotal,,,,")
    reasons = ("no_site", "no_call_time", "unreadable_call_time", "malformed", "total_row")
    assert left_out(reply) == {reason: [row] for row, reason in enumerate(reasons, start=6)}
    assert (reply.rows_read, reply.calls_used) == (9, 4)
    assert sum("rates are too low" in warning for warning in reply.warnings) == 4


def test_time_from_call_to_finish_is_not_repair_time():
    log = "site,opened,closed,duration\nA,2026-03-02 08:00,2026-03-02 11:00,10800"
    reply = log_of(log)
    assert (reply.sites[0].repair_hours, reply.repairs_timed) == (None, 0)
    assert warned(reply, "no start of work (`started`)")
    assert warned(reply, "'duration' is the time from call to finish")
    assert log_of(log, assumed_repair_hours=2).sites[0].repair_hours.mean == 2


def test_dates_without_times_time_no_repair():
    reply = log_of("site,opened,started,finished\nA,2026-03-02,2026-03-02,2026-03-03")
    assert (reply.repair_hours, reply.mean_response_hours) == (None, None)
    assert warned(reply, "no time of day")


def test_a_bare_date_among_timestamps_is_not_midnight():
    reply = log_of(LOG + "A,Repair,2026-03-04 08:00,2026-03-04,2026-03-04 17:00", to="2026-03-05")
    assert (reply.calls_used, reply.repair_hours.mean) == (4, 2)


def test_a_zero_duration_beside_a_missing_timestamp_is_missing():
    log = f"site,opened,started,finished,duration\nA,{TIMES},90\n"
    log += "A,2026-03-03 08:00,2026-03-03 09:00,,0\nA,2026-03-03 09:00,,,0\nA,2026-03-03 10:00,,,30"
    reply = log_of(log)
    assert (reply.calls_used, reply.repairs_timed, reply.repair_hours.mean) == (4, 2, 1)


@pytest.mark.parametrize(
    ("column", "cell", "parameters"),
    [
        ("Duration (minutes)", "90", {}),
        ("duration", "1.5", {}),
        ("duration", "01:30:00", {}),
        ("duration", "1 Hour 30 Minutes", {}),
        ("Aufwand", "5400", {"duration": "aufwand", "duration_unit": "seconds"}),
    ],
)
def test_units_of_durations(column, cell, parameters):
    assert log_of(f"site,date,{column}\nA,2026-03-02,{cell}", **parameters).repair_hours.mean == 1.5


def test_a_duration_without_a_unit_is_never_guessed_silently():
    assert warned(log_of("site,date,duration\nA,2026-03-02,2"), "read as hours")
    assert refusal(log_of, "site,date,duration\nA,2026-03-02,90").parameter == "duration_unit"


def test_a_duration_that_is_asked_for_goes_before_the_timestamps():
    log = f"site,opened,started,finished,repair_hours\nA,{TIMES},1"
    assert log_of(log).repair_hours.mean == 1.5
    assert warned(log_of(log), "differs from the time from start to finish")
    assert log_of(log, duration="repair_hours").repair_hours.mean == 1


def test_tickets_closed_late_are_pointed_out_and_can_be_left_untimed():
    log = "site,date,repair_hours\n" + "A,2026-03-02,1\n" * 30 + "A,2026-03-02,700"
    assert warned(log_of(log), "`max_repair_hours`")
    reply = log_of(log, max_repair_hours=24)
    assert (reply.calls_used, reply.repair_hours.mean) == (31, 1)


@pytest.mark.parametrize(
    "header",
    [
        "AppointmentNumber,AccountId,CreatedDate,ActualStartTime,ActualEndTime",
        "Appointment Number,Account ID,Created Date,Actual Start,Actual End",
        "msdyn_name,_msdyn_serviceaccount_value,createdon,msdyn_firstarrivedon,msdyn_completedon",
        "Work Order Number,Service Account,Created On,First Arrived On,Completed On",
        "number,cmdb_ci,opened_at,work_start,work_end",
        "Number,Location,Opened,Actual work start,Actual work end",
    ],
)
def test_vendors_names(header):
    reply = log_of(
        f"{header},Scheduled Start,Closed\n1,A,{TIMES},2026-03-02 08:15,2026-03-09 09:00"
    )
    fields = [column.field for column in reply.columns]
    assert fields == ["call_id", "site", "opened", "started", "finished", None, None]
    assert reply.repair_hours.mean == 1.5


def test_odoo_has_dates_and_a_duration_in_hours():
    header = "Subjects,Equipment,Request Date,Close Date,Duration"
    reply = log_of(f"{header}\nLeak,Pump,2026-03-02,2026-03-03,2.5\nNoise,Pump,2026-03-02,,0.0")
    assert (calls(reply), reply.repair_hours.mean) == ({"Pump": 2}, 2.5)


def test_salesforces_estimate_is_not_a_repair_time_but_its_actual_duration_is():
    estimate = "WorkOrderNumber,AssetId,CreatedDate,Duration,DurationType\n1,A,2026-03-02,2,Hours"
    assert log_of(estimate).repair_hours is None
    assert log_of("AssetId,CreatedDate,ActualDuration\nA,2026-03-02,6").repair_hours.mean == 0.1


def test_of_several_site_columns_a_filled_one_is_taken_and_the_others_are_named():
    reply = log_of("location,cmdb_ci,opened,lat,lon\n,Pump,2026-03-02,50.125,8.5")
    assert (reply.sites[0].id, reply.sites[0].location.lat) == ("Pump", 50.125)
    assert warned(reply, "To plan by 'location'")


def test_an_unknown_column_is_asked_for_with_choices_and_examples():
    log = "Aufzug,Gemeldet\nA,2026-03-02"
    error = refusal(log_of, log)
    assert (error.parameter, error.choices) == ("site", ["Aufzug", "Gemeldet"])
    assert error.columns[1].examples == ["2026-03-02"]
    assert "no column 'Zeit'" in refusal(log_of, log, site="Aufzug", opened="Zeit").detail
    assert log_of(log, site="aufzug", column=["opened:Gemeldet"]).calls_used == 1


def test_the_limit_on_sites():
    error = refusal(import_call_log, LOG.encode(), limits=Limits(sites=1))
    assert "2 different sites" in error.detail


def steady(count, seed=0):
    return np.random.default_rng(seed).uniform(0, 70 * 24, count)


def test_calls_from_before_the_log_began_do_not_lower_the_rates_unnoticed():
    assert warned(log_of(calls_at([*steady(1000), -300, -200])), "seems to begin on 2026-03-02")
    error = refusal(log_of, calls_at([*steady(1000), 36 * 8766]))
    assert (error.parameter, error.choices) == ("to", ["2026-05-11"])
    assert warned(log_of(calls_at(steady(1000)), from_="2026-01-01"), "no call from 2026-01-01")
    planned_ahead = calls_at([*steady(500), *(steady(100) + 70 * 24)], ["A"] * 500 + ["P"] * 100)
    assert warned(log_of(planned_ahead, exclude=["site:P"]), "no call from 2026-05-10")


@pytest.mark.parametrize("count", [15, 100, 1000, 10_000])
def test_poisson_calls_get_no_warning_of_their_own(count):
    for seed in range(3):
        sites = np.random.default_rng(seed).integers(100, 120, count)
        reply = log_of(calls_at(steady(count, seed), sites), assumed_repair_hours=1)
        assert len(reply.warnings) == 1


def test_poisson_calls_within_working_hours_get_none_either():
    hours = [hour for hour in steady(4000) if hour // 24 % 7 < 5 and 9 <= hour % 24 < 17]
    assert not warned(log_of(calls_at(hours), working_hours="Mon-Fri 9-17"), "Poisson")
    assert warned(log_of(calls_at(hours)), "Poisson")


@pytest.mark.parametrize(
    ("hours", "parameters", "words"),
    [
        (
            [*steady(600), *(steady(200, 1) // 24 * 24 + 8 + steady(200, 2) % 1)],
            {},
            "08:00 to 09:00",
        ),
        ([*steady(600), *(steady(200, 1) // 168 * 168 + steady(200, 2) % 24)], {}, "on Mondays"),
        ([*steady(600), *(500 + steady(100, 1) % 24)], {}, "bursts or seasons"),
        ([*steady(100), *(steady(100) + 0.05)], {}, "bursts at a site"),
        ([*steady(600), *steady(100)], {}, "equal to an earlier one"),
        (steady(600), {"working_hours": "Mon-Fri 9-17"}, "outside working hours"),
    ],
)
def test_calls_that_are_not_poisson(hours, parameters, words):
    assert warned(log_of(calls_at(hours), **parameters), words)


def test_dates_without_times_are_not_equal_timestamps():
    assert not warned(log_of(calls_at(steady(600) // 24 * 24)), "Poisson")
