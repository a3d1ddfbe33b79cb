"""Files as users bring them. `forms` has one of each kind, and further tests vary the kind."""

from pathlib import Path

import numpy as np
import pytest

from service.imports.parameters import FileParameters
from service.imports.regions import Source
from service.imports.technicians import import_technicians
from solver_core.queueing.models import EvaluationRequest
from tests.files.samples import (
    as_bytes,
    calls_at,
    csv_text,
    log_of,
    refusal,
    request_of,
    sites_of,
    warned,
    workbook,
)

SITES = "id,calls_per_week,repair_hours"


def form(name):
    return (Path(__file__).with_name("forms") / name).read_bytes()


def crew_of(content):
    return import_technicians(as_bytes(content))


def fields_of(reply):
    return {column.field: column.name for column in reply.columns if column.field}


def daily(header, row):
    """A log of ten days. The row may use the day, the hour and the site."""
    rows = (row.format(day=f"2026-03-{n + 13}", hour=n + 10, site="AB"[n % 2]) for n in range(10))
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("name", "hours"),
    [
        ("hours-with-unit.csv", 1.5),
        ("upper-case-salesforce.csv", 0.175),
        ("visits-span-days.csv", 1.5),
        ("duration-includes-the-wait.csv", None),
    ],
)
def test_repair_times(name, hours):
    repair = log_of(form(name)).repair_hours
    assert (repair and repair.mean) == pytest.approx(hours)


def test_repairs_at_night_and_shifts_round_the_clock():
    log = log_of(form("night-repairs.csv"), working_hours="Mon-Fri 09:00-17:00")
    assert (log.calls_used, log.repair_hours.mean) == (8, pytest.approx(1))
    week = {"from_": "2026-03-02", "to": "2026-03-09", "working_hours": "Mon-Fri 06:00-06:00"}
    assert log_of(form("round-the-clock-shift.csv"), **week).hours_observed == 120


@pytest.mark.parametrize(
    "cell",
    [
        "01:30 h",
        "1:30 hrs",
        "90:00 min",
        "1,5 Std.",
        "1 hr. 30 min.",
        "1 hour and 30 minutes",
        "90'",
        "1.5 hour(s)",
        "0.01:30:00",
        "0d 1:30",
        "90 Minuten",
        "1h 30",
    ],
)
def test_an_hour_and_a_half_with_its_unit(cell):
    log = csv_text([("site", "opened", "Time spent"), ("A", "2026-03-02", cell)])
    assert log_of(log).repair_hours.mean == 1.5


@pytest.mark.parametrize("other", ["{day} {hour}:50", "{hour}:50"])
def test_a_duration_that_ends_at_an_unread_time_is_the_wait(other):
    log = log_of(daily("site,opened,xyz,duration_min", "A,{day} {hour}:10," + other + ",40"))
    assert log.repair_hours is None
    assert warned(log, "from the call to 'xyz'")


@pytest.mark.parametrize(
    ("column", "cell"), [("Labour hours", 1.5), ("Actual work duration", 5400)]
)
def test_the_time_worked_goes_before_a_span_of_weeks(column, cell):
    row = "A,{day} 08:00,{day} 09:00,2026-04-02 10:00," + str(cell)
    assert log_of(daily(f"site,opened,started,finished,{column}", row)).repair_hours.mean == 1.5


def test_the_lines_of_a_timesheet_add_up():
    log = log_of("Equipment,Request Date,Timesheets/Duration (hours)\nA,2026-03-13,1\n,,1\n,,2")
    assert (log.calls_used, log.repair_hours.mean) == (1, 4)


def test_a_repair_time_whose_cells_tell_the_unit():
    table = "id,calls_per_week,Repair time\nA,1,45 min\nB,1,1:30 h"
    assert [site.repair_hours.mean for site in sites_of(table).sites] == [0.75, 1.5]
    assert refusal(sites_of, table + "\nC,1,45").missing[0].field == "repair_hours"


def test_first_arrival_to_completion_is_no_repair_time_over_several_days():
    text = daily(
        "Service Account,Created On,First Arrived On,Completed On",
        "A,{day} 08:00,{day} 09:00,{day} 11:00",
    )
    log = log_of(text + "\nA,2026-03-14 08:00,2026-03-14 09:00,2026-03-19 11:00")
    assert (log.calls_used, log.repairs_timed, log.repair_hours.mean) == (11, 10, 2)
    assert warned(log, "several visits in 1 row")


@pytest.mark.parametrize("mark", ["?", "???", "Unknown", "(blank)", "TBD", "n.a.", "#REF!", "---"])
def test_marks_for_an_unknown_value(mark):
    log = log_of(form("question-mark-site.csv").replace(b"?", mark.encode()))
    assert (log.calls_used, len(log.sites)) == (6, 2)
    (site,) = sites_of(f"{SITES},technician,lat,lon\nA,1,1,{mark},{mark},{mark}").sites
    assert site.current_technician is site.location is None


@pytest.mark.parametrize(
    "cell",
    [
        "(53.5, -6.25)",
        "53.5 -6.25",
        "53,5; -6,25",
        "POINT (-6.25 53.5)",
        "53.5N, 6.25W",
        "N 53.5 W 6.25",
        "53°30'00\"N 6°15'W",
        "1 Quay Road\nDublin\n(53.5, -6.25)",
        '{"longitude": "-6.25", "latitude": "53.5"}',
        '{"type": "Point", "coordinates": [-6.25, 53.5]}',
    ],
)
def test_a_place_in_one_cell(cell):
    table = csv_text([(*SITES.split(","), "Where"), ("A", 1, 1, cell)])
    for place in (sites_of(table).sites[0].location, crew_of(table).technicians[0].base):
        assert (place.lat, place.lon) == (53.5, -6.25)


def test_degrees_with_their_sides_in_two_columns():
    place = sites_of(f"{SITES},lat,lon\nA,1,1,53°30'N,6.25 W").sites[0].location
    assert (place.lat, place.lon) == (53.5, -6.25)
    assert "column 'lat'" in refusal(sites_of, f"{SITES},lat,lon\nA,1,1,6.25 W,53.5 N").detail


def test_a_location_of_coordinates_is_the_place_and_not_the_site():
    log = log_of(form("location-is-coordinates.csv"))
    assert [(site.id, site.location.lat) for site in log.sites] == [
        ("1 Quay Road", 53.308),
        ("2 Quay Road", 53.319),
    ]


def test_hidden_cells_are_read_and_named():
    table = sites_of(form("hidden-rows.xlsx"))
    assert len(table.sites) == 3
    assert warned(table, "hidden or filtered row, first row 3")

    def hide(sheet):
        sheet.column_dimensions["D"].hidden = True

    rows = [[None, *SITES.split(",")], [None, "A", 1, 1]]
    assert warned(sites_of(workbook(hide, sites=rows)), "columns were read too: 'repair_hours'")


def test_a_merged_cell_holds_for_its_rows():
    assert sites_of(form("merged-cells.xlsx")).sites[1].contract == "gold"

    def merge(sheet):
        for cells in ("B1:D1", "B3:B5", "C3:C4"):
            sheet.merge_cells(cells)

    rows = [["Calls"], ["site", "opened", "repair_hours"], ["A", "2026-03-02 09:00", 1]]
    rows += [[None, None, 2], [None, "2026-03-03 09:00", 5]]
    log = log_of(workbook(merge, calls=[[None, *row] for row in rows]))
    assert (log.calls_used, log.repair_hours.mean) == (2, 4)


@pytest.mark.parametrize(
    "content",
    [
        form("skills-on-lines.csv"),
        form("skills-on-rows.csv"),
        "id\tskills\nT1\t['lift', 'escalator']",
        "id\tskills\nT1\t{lift,escalator}",
        "id,cost,skills\nT1,5,lift\nT2,5,lift\nT1,5,escalator",
        'id,skills\nT1,"- lift\r\n- escalator"',
    ],
)
def test_skills_on_several_lines_or_rows(content):
    assert crew_of(content).technicians[0].skills == ["lift", "escalator"]


def test_rows_that_differ_in_more_than_lists_are_not_joined():
    assert "also in row 2" in refusal(crew_of, "id,cost,skills\nT1,5,a\nT1,6,b").detail
    assert "is empty" in refusal(crew_of, "id,cost,skills\nT1,5,a\n,6,b").detail


def test_letter_case_parts_no_names():
    sites = sites_of(form("letter-case.csv")).sites
    assert {(site.current_technician, *site.skills) for site in sites} == {("T1", "Lift")}
    log = log_of(calls_at([1, 2, 3], ["Mill", "ＭＩＬＬ.", "Mill"]))
    assert [site.id for site in log.sites] == ["Mill"]
    assert len(log_of(calls_at([1, 2], ["001D000000IqhSL", "001D000000IqhSl"])).sites) == 2
    crew = Source("crew.csv", b"id,skills\nt1,LIFT", FileParameters())
    fields, _ = request_of(form("letter-case.csv"), "evaluation", technicians=crew)
    assert {each.technician for each in EvaluationRequest(**fields).assignments} == {"t1"}


def test_the_labels_of_the_page_name_columns():
    (north,) = crew_of(form("page-labels.csv")).technicians
    assert (north.count, north.max_utilization, north.max_sites) == (3, 0.8, 12)
    table = 'Site id,Calls per week,"Mean repair, hours","Repair std. dev., hours",Skills needed'
    assert not sites_of(f"{table}\nA,1,1,1,lift").warnings
    header = "Site,Time of the call,Start of work,End of work,Duration of work,Arrival at the site"
    log = log_of(daily(header, "A,{day} 08:00,09:00,10:00,1:00,08:30"))
    assert all(column.field and not column.guessed for column in log.columns)


def test_columns_that_were_not_read_are_named():
    assert warned(sites_of(f"{SITES},SLA,Empty\nA,1,1,4 h,"), "on the plan: 'SLA'.")
    assert warned(crew_of("id,Qualifications\na,lift"), "'Qualifications'")


def test_a_whole_table_that_is_swapped_against_the_bases_gets_a_warning():
    def warnings(place):
        crew = Source("crew.csv", f"id,lat,lon\na,{place}".encode(), FileParameters())
        table = f"{SITES},lat,lon\nA,1,1,53.3,-6.2\nB,1,1,53.4,-6.3"
        return " ".join(request_of(table, "assignment", technicians=crew, speed_kmh=30)[1])

    assert "swapped" in warnings("-6.25,53.35")
    assert "minus sign" in warnings("53.35,6.25")
    assert not warnings("53.1,-6.6")


@pytest.mark.parametrize("is_listed", [True, False])
def test_a_member_of_an_entry_with_the_longest_id_imports_again(is_listed):
    name = "x" * 200
    crew = Source("crew.csv", f"id,count\n{name},12".encode(), FileParameters())
    table = f"{SITES},technician\nA,1,1,{name}-11\nB,1,1,{name}-1"
    fields, _ = request_of(table, "evaluation", technicians=crew if is_listed else None)
    assert EvaluationRequest(**fields).assignments[0].technician == f"{name}-11"
    log = log_of(f"site,date,technician\nA,2026-03-02,{name}-11", history=True)
    assert log.assignments[0].technician == f"{name}-11"


def test_a_site_that_joins_or_leaves_has_the_rate_of_its_time():
    log = log_of(form("site-joins-late.csv"))
    assert [site.calls_per_hour for site in log.sites] == pytest.approx([1 / 48] * 2, rel=0.02)
    assert warned(log, "joined during the log: 'Dock' (2026-07-30)")
    whole = log_of(form("site-joins-late.csv"), whole_period=True)
    assert whole.sites[0].calls_per_hour == 25 / whole.hours_observed
    hours = [*range(0, 4800, 48), *range(0, 1200, 48)]
    log = log_of(calls_at(hours, ["Mill"] * 100 + ["Dock"] * 25))
    assert log.sites[0].calls_per_hour == pytest.approx(1 / 48)
    assert warned(log, "left during the log: 'Dock'")


def test_chance_a_burst_and_a_season_make_no_site_join():
    random = np.random.default_rng(3)
    hours = [0, *(8760 * random.random(6000) ** 0.3), *(8600 + 100 * random.random(40))]
    sites = [*(f"S{n}" for n in random.integers(200, size=6001)), *["Burst"] * 40]
    log = log_of(calls_at(hours, sites), from_="2026-03-02")
    assert not any(each.hours_observed for each in log.estimates)


def test_columns_are_found_by_what_they_hold():
    log = log_of(form("unknown-names.csv"))
    assert fields_of(log) == {"site": "equip_no", "opened": "incident_datetime"}
    assert [column.guessed for column in log.columns] == [None, True, True]
    assert warned(log, "'equip_no' as site")
    assert fields_of(log_of(form("date-beside-timestamp.csv")))["opened"] == "CallDateandTime"
    assert (
        fields_of(sites_of("Bldg No,calls_per_week,repair_hours\n1,1,1\n2,1,1"))["id"] == "Bldg No"
    )


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("x,B,A", "{site},{day} {hour}:30,{day} {hour}:00", {"site": "x", "opened": "A"}),
        ("site,Date,MOB,TOC", "A,{day},{hour}:30,{hour}:00", {"date": "Date", "opened": "TOC"}),
        ("site,Tag,Zeit", "A,{day},{hour}:00", {"date": "Tag", "opened": "Zeit"}),
        ("site,request_date,xyz", "A,{day},{day} {hour}:00", {"opened": "xyz"}),
        ("site,incident_dt,n", "A,460{hour}.5,460{hour}", {"opened": "incident_dt"}),
        ("site,Date,Due", "A,{day},{day} {hour}:00", {"opened": None}),
        ("site,Date,xyz", "A,{day},2026-04-01 {hour}:00", {"opened": None}),
        ("site,Date,xyz", "A,{day},1:{hour}", {"opened": None}),
        (
            "unit_ref,fault type,rcvd,OnSceneDtTm,sched_end,cleared_ts",
            "{site},{site},{day} {hour}:00,{day} {hour}:10,{day} {hour}:20,{day} {hour}:30",
            {"site": "unit_ref", "started": "OnSceneDtTm", "finished": "cleared_ts"},
        ),
    ],
)
def test_which_column_is_guessed(header, row, expected):
    fields = fields_of(log_of(daily(header, row)))
    assert {field: fields.get(field) for field in expected} == expected


def test_a_long_log_that_is_sorted_by_site_still_shows_its_site():
    rows = [f"U{n // 250},{'abc'[n % 3]},2026-03-02 09:{n % 60:02}" for n in range(500)]
    assert fields_of(log_of("\n".join(["unit_ref,dept,opened", *rows])))["site"] == "unit_ref"


def test_all_that_is_missing_is_asked_for_at_once():
    names = [f"c{number}" for number in range(30)]
    error = refusal(log_of, daily(",".join(names), ",".join(["{site}"] * 30)))
    assert [(each.parameter, each.choices) for each in error.missing] == [
        ("site", names),
        ("opened", names),
    ]
    assert "'c29'" in error.detail
    error = refusal(sites_of, "a,b,c\nx,1,1")
    assert [each.field for each in error.missing] == ["id", "calls_per_week", "repair_hours"]
