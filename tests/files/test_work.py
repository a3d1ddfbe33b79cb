"""Call types, planned and return visits, part-time shares and homes."""

import numpy as np
import pytest

from service.bundled import EXAMPLES
from service.exports.delimited import csv_bytes
from service.imports.call_types import priorities_by_name
from service.imports.combination import combine_sites
from service.imports.models import LogSummary
from service.imports.parameters import CallLogParameters, FileParameters, SiteTableParameters
from service.imports.regions import Source, read_region
from service.imports.requests import Terms, build_request
from service.imports.sites import import_site_list
from service.imports.technicians import import_technicians
from service.results.site_table import site_sheet
from solver_core.assignment.models import AssignmentRequest
from solver_core.estimation.shares import estimate_chances, estimate_mixes
from solver_core.region.models import Site
from tests.files.samples import log_of, refusal, request_of, sites_of, warned

LOG = """ticket,site,job,priority,opened,started,finished
1,A,Callout,P1 Trapped,2026-03-02 09:00,2026-03-02 09:30,2026-03-02 10:30
2,A,Callout,P3 Routine,2026-03-03 09:00,2026-03-05 09:00,2026-03-05 12:00
2,A,Callout,P3 Routine,2026-03-03 09:00,2026-03-03 10:00,2026-03-03 11:00
3,B,Callout,p3 routine,2026-03-04 09:00,2026-03-04 10:00,2026-03-04 11:00
4,B,Callout,P3 Routine,2026-03-08 09:00,2026-03-08 10:00,2026-03-08 11:00
5,A,PM March,,2026-01-01 00:00,2026-03-06 09:00,2026-03-06 11:00
6,C,PM Spring,,2026-01-01 00:00,2026-03-06 13:00,2026-03-06 15:00
"""
MARKS = {"call_type": "priority", "planned": ["job:PM *"], "return_visits": True}


def technicians_of(text):
    return import_technicians(text.encode())


def test_a_log_gives_types_planned_work_and_return_visits():
    log = log_of(LOG, history=True, **MARKS)
    assert (log.calls_used, log.planned_visits, log.return_visits) == (4, 2, 1)
    assert log.hours_observed == 168
    assert [(each.id, each.share, each.priority) for each in log.call_types] == [
        ("P1 Trapped", 0.25, 1),
        ("P3 Routine", 0.75, 2),
    ]
    assert [call["call_type"][:2] for call in log.history.calls] == ["P1", "P3", "P3", "P3"]
    assert [call["repair_hours"] for call in log.history.calls] == [1, 1, 1, 1]
    a, b, c = log.sites
    assert (a.planned_work.visits_per_hour, a.planned_work.hours.mean) == (1 / 168, 2)
    assert b.planned_work is None
    assert (c.return_visits.probability, c.return_visits.hours.mean) == (0.25, 3)
    assert 0 < b.call_mix[0].share < 0.25 < a.call_mix[0].share < 0.5
    assert warned(log, "visits but no call for 1 site: 'C'")


def test_without_being_asked_a_log_gives_plain_sites_and_points_at_the_rest():
    log = log_of(LOG, from_="2026-01-01")
    assert log.call_types is None
    assert not any(site.call_mix or site.planned_work or site.return_visits for site in log.sites)
    assert warned(log, "set `call_type`")
    assert warned(log, "'job' has 'PM March', 'PM Spring'")


@pytest.mark.parametrize("column", ["priority", "class"])
@pytest.mark.parametrize("values", [("P1 Trapped", "P3 Routine"), ("Urgent", "Routine")])
def test_a_routine_priority_is_no_planned_work(column, values):
    rows = "".join(f"A,2026-03-02 09:00,{value}\n" for value in values)
    assert not warned(log_of(f"site,opened,{column}\n{rows}"), "Planned work")


def test_planned_work_among_many_values_is_noticed_and_can_be_left_out():
    rows = [f"A,2026-03-02 09:00,{'Fault' if n % 3 else 'Inspection'} {n}" for n in range(1500)]
    text = "\n".join(["site,opened,summary", *rows])
    assert warned(log_of(text), "in 500 rows")
    assert warned(log_of(text, exclude=["summary:Inspection 0"]), "in 499 rows")
    log = log_of(text, exclude=["summary:inspection*"])
    assert log.calls_used == 1000
    assert not warned(log, "Planned work")


def test_a_colleague_who_joins_a_visit_makes_no_return():
    joined = LOG.replace("2026-03-05 09:00,2026-03-05 12:00", "2026-03-03 10:30,2026-03-03 11:00")
    assert log_of(joined, **MARKS).return_visits == 0


def test_marked_follow_ups_are_returns_and_no_calls():
    log = log_of(LOG, planned=["job:PM*"], follow_up=["ticket:4"], include=["job:Callout"])
    assert (log.calls_used, log.planned_visits, log.return_visits) == (3, 2, 1)


def test_priorities_and_on_call_types_can_be_named():
    named = {"priority": ["p3 routine"], "on_call": ["P1*"], **MARKS}
    log = log_of(LOG, working_hours="Mon-Fri 08:00-17:00", **named)
    assert [(each.id[:2], each.priority, each.out_of_hours) for each in log.call_types] == [
        ("P3", 1, "wait"),
        ("P1", 2, "on_call"),
    ]
    assert refusal(log_of, LOG, **named).parameter == "working_hours"
    assert refusal(log_of, LOG, priority=["P9"], **MARKS).choices == ["P1 Trapped", "P3 Routine"]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["4 - Low", "1 - Critical", "10 - Later"], [2, 1, 3]),
        (["Low", "Very high", "High", "Non-urgent"], [3, 1, 2, 3]),
        (["Doors", "High"], None),
        (["33C2", "17A1"], None),
    ],
)
def test_names_tell_priorities(names, expected):
    assert priorities_by_name(names) == expected


def test_the_rarest_of_too_many_types_become_one_unless_named():
    rows = [f"A,2026-03-02 09:00,T{n}" for n in range(30) for _ in range(n + 1)]
    log = log_of("\n".join(["site,opened,kind", *rows]), call_type="kind", priority=["T0"])
    shares = {each.id: each.share for each in log.call_types}
    assert len(shares) == 20
    assert shares["T0"] == 1 / 465
    assert shares["other types"] == sum(range(2, 13)) / 465


@pytest.mark.parametrize("concentration", [5, 30])
def test_borrowed_mixes_are_about_as_good_as_knowing_how_sites_differ(concentration):
    random = np.random.default_rng(concentration)
    prior = concentration * np.array([0.1, 0.3, 0.6])
    truth = random.dirichlet(prior, 2000)
    counts = random.multinomial(random.poisson(8, 2000), truth)
    best = (counts + prior) / (counts + prior).sum(axis=1, keepdims=True)
    mixes = estimate_mixes(counts)
    assert mixes.sum(axis=1) == pytest.approx(1)
    assert ((mixes - truth) ** 2).mean() < 1.02 * ((best - truth) ** 2).mean()
    chances = estimate_chances(counts[:, 0], counts.sum(axis=1))
    assert ((chances - truth[:, 0]) ** 2).mean() < 1.03 * ((best - truth)[:, 0] ** 2).mean()


def test_site_tables_count_visits_per_working_hour():
    table = "id,calls_per_week,repair_hours,Visits per year,Minutes per visit,Return share,"
    table += "return_hours\nA,1,1,12,90,15%,2\nB,1,1,,,,\nC,1,1,0,,0,\n"
    assumed = {"assumed_visits_per_year": 4, "assumed_visit_hours": 3}
    a, b, c = sites_of(table, hours_per_week=40, **assumed).sites
    year_hours = 40 * 365.25 / 7
    assert a.planned_work.visits_per_hour * year_hours == pytest.approx(12)
    assert b.planned_work.visits_per_hour * year_hours == pytest.approx(4)
    assert (a.planned_work.hours.mean, b.planned_work.hours.mean) == (1.5, 3)
    assert (a.return_visits.probability, a.return_visits.hours.mean) == (0.15, 2)
    assert c.planned_work is c.return_visits is None
    untimed = "id,calls_per_week,repair_hours,planned_visits_per_year\nA,1,1,12\n"
    assert "Row 2, column 'planned_visits_per_year'" in refusal(sites_of, untimed).detail


@pytest.mark.parametrize(
    "hours",
    [
        {"type": "gamma", "mean": 2, "sd": 0.5},
        {"type": "uniform", "min": 1, "max": 2},
        {"type": "empirical", "samples": [1 + n / 7 for n in range(1300)]},
    ],
)
def test_the_work_of_an_exported_site_imports_again(hours):
    site = Site(
        id="A",
        calls_per_hour=0.1,
        repair_hours={"type": "fixed", "value": 1},
        call_mix=[{"call_type": "a: b; c", "share": 1 / 3}, {"call_type": "d", "share": 2 / 3}],
        planned_work={"visits_per_hour": 0.01, "hours": hours, "interruptible": True},
        return_visits={"probability": 0.125, "hours": hours},
    )
    assert sites_of(csv_bytes(site_sheet([site]))).sites == [site]


def test_the_work_of_a_log_survives_its_export_as_a_site_table():
    logged = log_of(LOG, **MARKS).sites
    for before, after in zip(logged, sites_of(csv_bytes(site_sheet(logged))).sites, strict=True):
        assert {field: getattr(after, field) for field, _ in before} == dict(before)


def test_a_table_of_mixes_gives_a_valid_request():
    table = "id,calls_per_week,repair_hours,call_mix\nA,1,1,P1:50%; P2:50%\nB,3,1,P2:1\n"
    request = AssignmentRequest.model_validate(request_of(table, "assignment")[0])
    assert [each.share for each in request.call_types] == pytest.approx([1 / 8, 7 / 8])
    assert "sum to 0.9" in refusal(sites_of, table.replace("P2:1", "P2:0.9")).detail


def test_the_work_survives_the_combination_with_a_table():
    table = import_site_list(b"id,planned_visits_per_week\nA,1.2\nB,\nC,0\nD,2\n")
    log = log_of(LOG, **MARKS)
    combined = combine_sites(table.sites, LogSummary.model_validate(log.model_dump()))
    a, b, c, d = combined.sites
    assert combined.call_types == log.call_types
    assert (a.call_mix, d.call_mix) == (log.sites[0].call_mix, None)
    assert (a.planned_work.visits_per_hour, a.planned_work.hours.mean) == (1.2 / 168, 2)
    assert b.planned_work is c.planned_work is None
    assert (d.planned_work.hours.mean, d.return_visits.probability) == (2, 0.25)


def test_a_share_of_full_time_limits_the_load():
    text = "id,count,FTE,Max utilization (%)\na,1,1,\nb,1,0.5,80\nc,1,60%,\nd,4,3,\ne,1,0,\nf,1,80,"
    table = technicians_of(text)
    limits = [each.max_utilization for each in table.technicians]
    assert limits == [None, 0.4, 0.6, 0.75, None, 0.8]
    assert table.technicians[4].max_sites == 0
    assert warned(table, "days off are not modelled")
    assert "Row 2, column 'FTE'" in refusal(technicians_of, "id,FTE\na,3").detail
    assert warned(technicians_of("id,Part-time\na,yes\nb,no"), "everyone counts in full")


def test_the_lift_firm_becomes_a_request_with_all_its_work():
    def source(name, parameters):
        return Source(name, (EXAMPLES / f"lift-{name}.csv").read_bytes(), parameters)

    week = {"working_hours": "Mon-Fri 08:00-17:00"}
    marks = {**MARKS, "planned": ["job:Maintenance"], "on_call": ["P1 Trapped"]}
    log = source("calls", CallLogParameters(history=True, **week, **marks))
    region = read_region(source("sites", SiteTableParameters(**week)), log, log.parameters)
    terms = Terms([8], [0.9], technicians=source("technicians", FileParameters()), speed_kmh=30)
    request = AssignmentRequest.model_validate(build_request("assignment", region, terms)[0])
    assert [each.out_of_hours for each in request.call_types] == ["on_call", "wait", "wait"]
    assert all(site.planned_work and site.return_visits and site.call_mix for site in request.sites)
    assert not any("outside working hours" in warning for warning in region.warnings)
    assert request.travel.type == "site_to_site"
    assert {each.max_commute_hours for each in request.technicians} == {0.5}
