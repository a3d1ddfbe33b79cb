"""Types of call, visits, absence, nights, homes, handovers and cover are shown and exported."""

import json

import numpy as np
import pytest
import shapely

from service.cli.terminal import show, summary
from service.exports.files import ExportError, export
from service.results.kinds import document_of
from solver_core.queueing.models import Interval, OnCallCrew, TimeSplit
from solver_core.simulation.models import SimulationRequest, SimulationResult
from tests.reports.answers import HOUR, answer, assignment, comparison, evaluation, headline, sites
from tests.reports.pages import Report, assert_self_contained, exported

TYPES = [{"id": "trapped", "share": 0.25}, {"id": "lamp", "share": 0.75, "priority": 2}]
TARGETS = [
    {"within_hours": 4, "probability": 0.9, "call_type": "trapped"},
    {"within_hours": 16, "probability": 0.9, "call_type": "lamp"},
]
ABSENCE = {"planned_share": 0.1, "unplanned_share": 0.05}


def rows(title, *job):
    (section,) = (each for each in document_of(*job).sections if each.title == title)
    columns, cells = section.table.shown()
    return [{c.title: str(cell) for c, cell in zip(columns, row, strict=True)} for row in cells]


def typed():
    listed = sites([0.1, 0.3])
    listed[1]["call_mix"] = [{"call_type": "lamp", "share": 1}]
    contracts = [{"id": "lifts", "targets": TARGETS}]
    return evaluation([0.1, 0.3], "aa", sites=listed, call_types=TYPES, contracts=contracts)


def test_targets_name_their_type_of_call():
    job = typed()
    assert [row["call_type"] for row in exported(*job, "targets")] == ["trapped", "lamp"] * 2
    shown = {(row["Site"], row["Calls"]): row for row in rows("Service at each site", *job)}
    assert shown["s1", "trapped"]["Achieved"] == "no such calls"
    # 0.025 of the 0.4 calls per hour are trapped passengers.
    assert [row["Share of calls"] for row in rows("Types of call", *job)] == ["6.3%", "93.8%"]


def test_assumptions_follow_the_request():
    plain = " ".join(document_of(*evaluation([0.1], "a")).assumptions)
    assert "first come, first served" in plain
    assert "Leave and sickness are not allowed for" in plain
    assert "first come" not in " ".join(document_of(*typed()).assumptions)
    absent = " ".join(document_of(*evaluation([0.1], "a", absence=ABSENCE)).assumptions)
    assert "allows for 10% of leave" in absent
    assert "sickness are not allowed for" not in absent


def test_the_split_of_time_is_printed_drawn_and_exported(capsys):
    visits = sites([0.2], planned_work={"visits_per_hour": 0.1, "hours": HOUR})
    request, result = evaluation([0.2], "a", sites=visits)
    result.technicians[0].time_split = TimeSplit(calls=0.2, planned_work=0.1, travel=0.3, slack=0.4)
    show(summary(document_of(request, result)))
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["a", "20.0%", "10.0%", "30.0%", "40.0%"] in lines
    assert "Time per technician" in Report(request, result).charts
    assert exported(request, result, "technicians")[0]["time_split_planned_work"] == "0.1"


def test_the_headcount_leads_and_the_on_call_crew_follows():
    nights = OnCallCrew(crew_size=2, achieved=0.9567, calls_per_week=5.14)
    job = assignment("feasible", asked={"absence": ABSENCE}, headcount=5, on_call=nights)
    first, relief, night, caveat, *_ = answer(*job).sentences
    assert "just those left at closing" in caveat
    assert first.startswith("At steady call rates, a headcount of 5 can serve all 3 sites")
    assert relief.startswith("That is 2 technicians with a patch, and 3 to relieve")
    assert "crew of 2 takes 5.1 calls a week, with at least 95.6% in time" in night
    assert document_of(*job).figures[0].label == "Headcount"
    facts = {row["item"]: row["value"] for row in exported(*job, "summary")}
    assert (facts["headcount"], facts["on_call_crew_size"]) == ("5", "2")
    assert "a headcount of" in headline(*evaluation([0.1], "a", absence=ABSENCE))


def test_nights_that_no_crew_can_keep_are_bad_news():
    nights = OnCallCrew(crew_size=None, achieved=0.5, calls_per_week=3)
    job = assignment("feasible", on_call=nights)
    assert answer(*job).tone == "bad"
    assert "no on-call crew of any size" in headline(*job)


def test_a_balanced_plan_gives_its_highest_load():
    request, result = assignment("optimal", objective_value=0.4)
    result.objective = "balance"
    assert "with a highest load of 40.0%" in headline(request, result)


def test_load_and_wait_show_their_intervals():
    request, result = evaluation([0.5], "a")
    result.technicians[0].utilization_interval = Interval(low=0.49, high=0.51)
    result.technicians[0].mean_wait_interval = Interval(low=0.9, high=1.1)
    (row,) = rows("Who owns which site", request, result)
    assert (row["Load"], row["Mean wait"]) == ("50.0% (49.0% to 51.0%)", "1.00 h (0.90 to 1.10 h)")


def test_handovers_say_who_gives_which_site_to_whom():
    request, result = assignment("feasible", owners=("a", "b", "b", "b", "a"))
    for site, owner in zip(request.sites, ["a", "a", "a", "gone", None], strict=True):
        site.current_technician = owner
    request.leavers = ["gone"]
    request.sites[1].name = "Mill"
    listed = [tuple(row.values()) for row in rows("Sites that change hands", request, result)]
    assert listed == [
        ("a", "b", "2", "Mill (s1)\N{NO-BREAK SPACE}· s2"),
        ("gone (has left)", "b", "1", "s3"),
        ("Nobody (had no technician)", "a", "1", "s4"),
    ]
    assert [row["site"] for row in exported(request, result, "handovers")] == [
        "s1",
        "s2",
        "s3",
        "s4",
    ]


def test_cover_names_only_the_colleagues_who_may_go():
    listed = sites([0.1] * 3)
    listed[0]["skills"] = ["hv"]
    crew = [{"id": "a", "skills": ["hv"]}, {"id": "b", "name": "Bo"}, {"id": "c"}]
    rules = [{"site": "s1", "technician": "c", "rule": "excluded"}]
    plan, service = evaluation([0.1] * 3, "aac", sites=listed, technicians=crew, pairs=rules)
    request = SimulationRequest(**dict(plan), teams=[{"technicians": ["a", "b", "c"]}])
    result = SimulationResult(
        **dict(service), calls=1, warm_up_calls=0, seed=0, teams=request.teams
    )
    covers = [row["May be covered by"] for row in rows("Who may cover which site", request, result)]
    assert covers == ["Nobody", "Bo (b)", "a\N{NO-BREAK SPACE}· Bo (b)"]
    assert [row["colleagues"] for row in exported(request, result, "cover")] == ["", "b", "a; b"]


def test_a_comparison_shows_headcounts_and_the_on_call_crew():
    request, result = comparison(10, 5, proven=True)
    (level,) = result.levels
    level.dedicated_headcount, level.pooled_headcount, level.call_type = 13, 7, "trapped"
    level.on_call = OnCallCrew(crew_size=2, achieved=0.95, calls_per_week=4)
    assert "for “trapped” at 20 sites" in headline(request, result)
    assert "a headcount of 13 is enough, or 7 in one pool." in headline(request, result)
    (row,) = rows("What each level takes", request, result)
    assert (row["Dedicated"], row["On call"]) == (
        "10 (proven least, headcount 13)",
        "2 (4.0 calls a week)",
    )
    assert exported(request, result)[0]["pooled_headcount"] == "7"


def test_a_search_that_was_cut_short_is_not_taken_for_no_saving():
    request, result = comparison(10, 5, covered={0.1: 10})
    result.levels[0].cross_cover[0].finished = False
    assert "No saving" not in headline(request, result)
    assert "cut short for 1 of 3 crews" in headline(request, result)
    assert rows("What each level takes", request, result)[0]["Cross-cover 10%"] == "10 (cut short)"
    assert Report(request, result).charts == ["Crew against service level"]
    cover = {"dedicated_crew_size": 2, "dedicated_objective_value": 2, "teams": []}
    job = assignment("feasible", asked={"cross_cover": {"budget": 0.1}}, cross_cover=cover)
    assert "No saving" in headline(*job)
    assert "No saving" not in headline(*job, "cancelled")


def test_a_saving_at_another_level_is_told():
    request, result = comparison(10, 5, covered={0.1: 10})
    (other,) = comparison(20, 9, covered={0.1: 16})[1].levels
    other.within_hours = 2
    result.levels.append(other)
    told = "For 90% within 2 h, with cross-cover for 10% of calls, 16 will do in place of 20."
    assert told in headline(request, result)


def towns(centres, each=6, **changes):
    random = np.random.default_rng(len(centres))
    listed = sites([0.01] * each * len(centres))
    for index, site in enumerate(listed):
        lat, lon = centres[index // each] + random.normal(0, 0.02, 2)
        site["location"] = {"lat": lat, "lon": (lon + 180) % 360 - 180}
    owners = [f"t{index // each}" for index in range(len(listed))]
    return evaluation([0.01] * len(listed), owners, sites=listed, **changes)


def test_the_map_shows_homes_and_names_many_patches():
    centres = [(52 + index // 4 / 5, 5 + index % 4 / 5) for index in range(12)]
    crew = [{"id": f"t{i}", "base": {"lat": y, "lon": x}} for i, (y, x) in enumerate(centres)]
    travel = {"type": "site_to_site", "speed_kmh": 40}
    report = Report(*towns(centres, technicians=crew, travel=travel))
    assert {"Home", "1: t0", "12: t11"} <= set(report.within("svg"))
    assert_self_contained(report)


@pytest.mark.parametrize(
    "centres", [[(52, 5), (52, 5.05), (52.1, 5)], [(-17, 180), (-17, 179.9)], [(0, 0)]]
)
def test_each_site_lies_in_its_own_territory_and_no_other(centres):
    features = json.loads(export(*towns(centres), "geojson").content)["features"]
    shapes = {
        kind: [
            (each["properties"]["technician"], shapely.geometry.shape(each["geometry"]))
            for each in features
            if each["properties"]["kind"] == kind
        ]
        for kind in ("territory", "site")
    }
    assert len(shapes["site"]) == 6 * len(centres)
    for owner, point in shapes["site"]:
        assert [name for name, area in shapes["territory"] if area.covers(point)] == [owner]
    for _, area in shapes["territory"]:
        assert area.is_valid
        assert shapely.box(-180, -90, 180, 90).covers(area)
        assert all(part.exterior.is_ccw for part in area.geoms)


def test_sites_in_one_place_or_on_a_line_have_territories():
    for places in ([(1, 1)] * 3, [(1, 1), (1, 1), (1, 2)], [(1, 1), (2, 2), (3, 3)]):
        listed = sites([0.1] * 3)
        for site, (lat, lon) in zip(listed, places, strict=True):
            site["location"] = {"lat": lat, "lon": lon}
        content = export(*evaluation([0.1] * 3, "abc", sites=listed), "geojson").content
        areas = [shapely.geometry.shape(f["geometry"]) for f in json.loads(content)["features"][:3]]
        assert all(a.covers(shapely.Point(p[::-1])) for a, p in zip(areas, places, strict=True))


def test_only_a_plan_has_a_map():
    with pytest.raises(ExportError, match="needs a plan"):
        export(*comparison(5, 4), "geojson")
