"""Files that read without a fault, but would give wrong numbers if taken at their word."""

from datetime import date, time

import pytest

from service.exports.files import export
from service.imports.technicians import import_technicians
from solver_core.evaluation import evaluate
from solver_core.queueing.models import EvaluationRequest
from tests.files.samples import (
    csv_text,
    left_out,
    log_of,
    refusal,
    request_of,
    sites_of,
    warned,
    workbook,
)


def times(reply):
    return reply.mean_response_hours, reply.repair_hours and reply.repair_hours.mean


@pytest.mark.parametrize(
    "header",
    [
        "Call Date,Call Time,Start Date,Start Time,End Date,End Time",
        "Date Opened,Time Opened,Start Date,Started,Finish Date,Finish Time",
        "Reported,Reported Time,Actual Start Date,Actual Start Time,Closed,Close Time",
    ],
)
@pytest.mark.parametrize("save", [csv_text, lambda rows: workbook(calls=rows)], ids=["csv", "xlsx"])
def test_a_date_and_its_time_may_stand_in_two_columns(header, save):
    row = [date(2026, 3, 2), time(10, 30), date(2026, 3, 4), time(11), date(2026, 3, 5), time(12)]
    reply = log_of(save([["Site", *header.split(",")], ["A", *row]]))
    assert times(reply) == (48.5, 25)


def test_the_date_of_a_time_can_be_named_and_may_be_missing():
    log = "site,opened,a,b,c\nA,2026-03-02 22:00,2026-03-04,23:00,01:00\n"
    log += "A,2026-03-02 22:00,,23:00,01:00"
    reply = log_of(log, started="b", finished="c", column=["started_date:a"])
    assert times(reply) == ((49 + 1) / 2, 2)


def test_split_times_find_the_second_instance_of_a_repeated_hour():
    log = "site,opened,start date,start time,end date,end time\n"
    log += "A,2026-10-25 00:45,2026-10-25,01:45,2026-10-25,01:15"
    assert times(log_of(log, timezone="Europe/Dublin")) == (1, 0.5)


@pytest.mark.parametrize(
    ("log", "hours"),
    [
        ("site,date,time,end,duration\nA,2026-03-02,10:00,14:00,4", None),
        ("site,opened,closed,duration\nA,2026-03-06 16:00,2026-03-09 11:00,3", "Mon-Fri 9-17"),
        ("Number,Location,Opened,Duration\nINC1,A,2026-03-02 10:00,1 Day 4 Hours", None),
    ],
)
def test_a_duration_that_includes_the_wait_is_no_repair_time(log, hours):
    reply = log_of(log, working_hours=hours)
    assert reply.repair_hours is None
    assert warned(reply, "not repair time")


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("Duration (mins)", "90"),
        ("Repair time (hrs)", "1.5"),
        ("Time on site [h]", "1.5"),
        ("duration_s", "5400"),
        ("duration", "PT1H30M"),
        ("duration", "1h30"),
        ("work_duration", "1970-01-01 01:30:00"),
    ],
)
def test_an_hour_and_a_half(column, cell):
    assert log_of(f"site,opened,{column}\nA,2026-03-02,{cell}").repair_hours.mean == 1.5


def test_a_dynamics_booking_starts_with_the_trip_and_the_work_on_arrival():
    log = "Service Account (Work Order) (Work Order),Created On,Start Time,Actual Arrival Time,"
    log += "End Time,Duration\nA," + "".join(f"2026-03-02 {hour}:00," for hour in (8, 9, 10, 13))
    assert times(log_of(log + "240")) == (2, 3)


def test_false_is_no_equipment_in_odoo():
    reply = log_of("equipment_id/id,create_date\npress,2026-03-02\nFalse,2026-03-02")
    assert ([site.id for site in reply.sites], left_out(reply)) == (["press"], {"no_site": [3]})


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("2026-03-02 10:00,11:00,2026-03-09 11:00", "take 168 hours or more"),
        ("2026-03-02 10:00,10:00,12:00", "only a copy"),
        ("2026-03-02 11:00,11:30,1:00", "12-hour clock"),
        ("2026-03-02T10:00+01:00,2026-03-02 11:00,", "Only some times have an offset"),
    ],
)
def test_doubtful_times_get_a_warning(rows, words):
    header = "site,opened,started,finished\n"
    assert warned(log_of(header + f"A,{rows}\n" * 5), words)
    assert not warned(log_of(header + "A,2026-03-02T22:00Z,23:30,1:00\n" * 5), words)


def test_other_work_is_pointed_out_until_it_is_gone():
    log = "site,date,type,status,billed\n" + "".join(
        f"A,2026-03-02,{row}\n"
        for row in ("Repair,Done,yes", "Repair,Cancelled,no", "Preventive,Done,no")
    )
    assert warned(log_of(log), "'Cancelled' in 1 row")
    without_cancelled = log_of(log, exclude=["status:Cancelled"])
    assert warned(without_cancelled, "'Preventive' in 1 row")
    assert not warned(without_cancelled, "Cancelled")
    assert not warned(log_of(log, include=["billed:yes"]), "mixed in")


def test_a_table_of_the_other_kind_is_named_as_such():
    assert "as a call log" in refusal(sites_of, "ticket,site,opened\n1,A,2026-03-02").detail
    assert "as a table of sites" in refusal(log_of, "id,calls_per_week\nA,1").detail


def test_a_row_of_averages_is_no_site():
    table = "Site,Annual calls,Repair (hrs)\na,12,1\nb,14,2\nTotal,26,\nAverage,{},1.5"
    assert left_out(sites_of(table.format(13))) == {"total_row": [4, 5]}
    assert [site.id for site in sites_of(table.format(40)).sites] == ["a", "b", "Average"]


def test_minutes_under_the_name_of_hours_get_a_warning():
    assert warned(sites_of("id,calls/yr,repair_hours\na,1,90"), "Check their unit")
    assert not sites_of("id,calls/yr,repair_minutes\na,1,90").warnings


@pytest.mark.parametrize("stray", ["53.3,6.2", "-6.2,53.3", "0,0"])
def test_a_place_far_from_the_others_gets_a_warning(stray):
    rows = "".join(f"s{i},1,1,53.{i},-6.2\n" for i in range(4))
    table = f"id,calls_per_week,repair_hours,lat,lon\n{rows}"
    assert not sites_of(table + "near,1,1,52,-8").warnings
    assert warned(sites_of(table + f"lost,1,1,{stray}"), "'lost' lie far")
    assert warned(import_technicians(f"{table}lost,1,1,{stray}".encode()), "'lost' lie far")


def test_a_formula_without_a_saved_value_gets_a_warning():
    rows = [["id", "calls_per_week", "repair_hours", "repair_hours_sd"], ["a", 1, 1, "=C2/2"]]
    assert warned(sites_of(workbook(sites=rows)), "formulas")


def test_typed_numbers_in_a_workbook_settle_each_other():
    rows = [["id", "cost"], ["a", "52,000.5"], ["b", "48,000"]]
    assert import_technicians(workbook(crew=rows)).technicians[1].cost == 48000


def test_the_warnings_of_a_table_reach_the_export():
    fields, _ = request_of("id,calls_per_year,repair_hours,technician\na,1,90,ana", "evaluation")
    request = EvaluationRequest(**fields)
    summary = export(request, evaluate(request), "csv", "summary").content
    assert b"note,Half of the sites have repairs of 90 hours" in summary
