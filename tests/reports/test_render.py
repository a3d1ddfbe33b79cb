"""Reports are whole in one file, hold their charts, and keep users' text as text."""

import math
import re
from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256

import matplotlib
import pytest

from service.reports.policy import REPORT_POLICY
from service.reports.render import render_report
from solver_core.simulation.models import SimulationRequest
from solver_core.simulation.run import simulate
from tests.reports.answers import (
    assignment,
    comparison,
    evaluation,
    headline,
    simulated,
    sites,
    study,
)
from tests.reports.pages import AWKWARD, Report, assert_self_contained

OUTCOMES = {
    "proven": lambda: assignment("optimal"),
    "partial": lambda: assignment("infeasible", ["a", None, None]),
    "no site served": lambda: assignment("unknown", [None, None]),
    "overloaded": lambda: evaluation([1.5, 0], ["a", "b"]),
    "too close to call": lambda: simulated(0.905, 0.895, 0.915),
    "no crew": lambda: comparison(None, None, covered={0.1: None}),
    "only a pool": lambda: comparison(None, 5),
    "unstable": lambda: study([1.2, 1.2], [0.1]),
    "partly unstable": lambda: study([1.1, 0.1], [0, 0.5]),
    "no hand-overs": lambda: study([0.5, 0.5], [0]),
    "team": lambda: study([0.2, 0.2, 0.2], [0.1]),
    "late calls": lambda: study([0.4, 0.3], [0.1], minimize="late_calls"),
}


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_every_outcome_has_a_report_that_leads_with_its_answer(outcome):
    job = OUTCOMES[outcome]()
    report = Report(*job)
    assert " ".join(report.within("h1")) == headline(*job)
    assert not re.search(r"\b(None|nan|inf)\b", " ".join(report.within("article")))
    assert_self_contained(report)


def test_a_plan_has_a_map_loads_and_service():
    charts = ["Patches", "Load per technician", "Promised and achieved: 90% within 4 h"]
    assert Report(*assignment("optimal")).charts == charts


def test_a_plan_without_service_figures_still_shows_its_patches():
    report = Report(*assignment("optimal", evaluation=None))
    assert (
        report.within("h1")[0]
        == "At steady call rates, 2 technicians can serve all 3 sites and meet every contract."
    )
    assert report.charts == ["Patches"]
    assert report.within("td") == ["s0", "a", "s1", "a", "s2", "b"]
    assert "Contracts met" not in report.html


def test_a_cause_that_leaves_out_every_site_is_given_once():
    cause = "One more technician would help."
    report = Report(*assignment("unknown", [None] * 3, warnings=[cause]))
    assert report.html.count(cause) == 1
    assert not report.within("dl")


@pytest.mark.parametrize(("owners", "scattered"), [("ab" * 35, True), ("a" * 35 + "b" * 35, False)])
def test_a_map_says_why_patches_are_scattered_and_draws_no_knot(owners, scattered):
    html = Report(*evaluation([0.01] * 70, list(owners))).html
    assert ("are scattered" in html, "A territory is" in html) == (scattered, not scattered)
    assert "Lines join" not in html


def test_notes_on_the_input_are_shown_as_text():
    report = Report(*evaluation([0.2], ["a"], notes=AWKWARD))
    assert report.within("aside") == ["Notes on the input", *AWKWARD]
    assert_self_contained(report)


def test_without_coordinates_there_is_no_map():
    unplaced = [site | {"location": None} for site in sites([0.2])]
    assert "Patches" not in Report(*evaluation([0.2], ["a"], sites=unplaced)).charts


def test_a_region_across_the_date_line_is_drawn_at_its_own_scale():
    places = [{"lat": 0, "lon": 179.9}, {"lat": 0, "lon": -179.9}]
    pair = [
        site | {"location": place} for site, place in zip(sites([0.1] * 2), places, strict=True)
    ]
    # The sites are 22 km apart, and the scale bar is at most a sixth of the map.
    assert "2 km" in Report(*evaluation([0.1] * 2, ["a"] * 2, sites=pair)).within("svg")


@pytest.mark.parametrize(("each", "key"), [(2, "technician"), (20, "base")])
def test_a_map_of_many_colleagues_is_coloured_by_base(each, key):
    bases = {"north": {"lat": 52.3, "lon": 5}, "south": {"lat": 52, "lon": 5}}
    depots = [{"id": name, "count": each, "base": base} for name, base in bases.items()]
    owners = [f"{name}-{number + 1}" for name in bases for number in range(each)]
    travel = {"type": "round_trip", "speed_kmh": 60}
    report = Report(*evaluation([0.1] * len(owners), owners, technicians=depots, travel=travel))
    assert f"coloured by {key}." in report.html


def test_many_levels_and_budgets_fit_one_chart():
    request, result = comparison(10, 5, covered={number / 20: 8 for number in range(1, 11)})
    result.levels *= 50
    assert "6 of 50 levels are drawn" in Report(request, result).html


def test_a_comparison_draws_crews_against_level_and_budget():
    report = Report(*comparison(10, 5, covered={0.1: 8}))
    assert report.charts == ["Crew against service level", "Crew against budget"]


def test_a_study_of_a_pair_draws_its_gain_and_switching_curves():
    report = Report(*study([0.5, 0.5], [0, 0.1], ids=AWKWARD[2:4]))
    assert report.charts == [
        "Switching curves: load 50%, budget 10%",
        "Gain against budget",
        "Late calls against budget",
    ]
    assert r"$\bad{$ hands over to _first" in report.within("svg")


def test_a_narrow_miss_reads_as_a_miss():
    in_time = 1 - 0.5 * math.exp(-2)
    assert 0.9323 < in_time < 0.93234
    target = {"within_hours": 4, "probability": 0.93234}
    contracts = [{"id": "c", "targets": [target], "max_mean_hours": 0.9999}]
    cells = Report(*evaluation([0.5], ["a"], contracts=contracts)).within("td")
    start = cells.index("93.234% within 4 h")
    assert cells[start + 1 : start + 3] == ["93.233%", "Missed"]
    start = cells.index("mean within 0.9999 h")
    assert cells[start + 1 : start + 3] == ["1.0000 h", "Missed"]


def test_names_stay_text_in_tables_and_charts():
    rates = [0.1] * len(AWKWARD)
    report = Report(*evaluation(rates, AWKWARD, AWKWARD, name="</title><script>x()</script>"))
    assert_self_contained(report)
    for name in AWKWARD:
        assert name in report.within("td")
        # In the map's legend, and on the axes of the two other charts.
        # Three charts, of which the map is drawn again for a phone.
        assert report.within("svg").count(name) == 4


def test_characters_that_xml_forbids_do_not_break_a_chart():
    named = sites([0.1], name="bell\x07 and\nbreak\uffff")
    assert "bell  and break" in Report(*evaluation([0.1], ["a"], sites=named)).within("svg")


def test_a_large_plan_lists_every_site_with_the_misses_first():
    rates = [0.04] * 599 + [0.9]
    owners = [f"t{index // 10}" for index in range(599)] + ["busy"]
    report = Report(*evaluation(rates, owners))
    cells = report.within("td")
    assert cells[0] == "busy"
    assert {f"s{index}" for index in range(600)} <= set(cells)
    assert report.within("summary") == ["The other 46 rows", "The other 585 rows"]
    assert "s599" not in report.within("svg")


def test_a_cancelled_job_says_so():
    assert "was cancelled" in " ".join(Report(*assignment("feasible"), "cancelled").within("h1"))


def test_the_policy_allows_exactly_the_embedded_stylesheet():
    stylesheet = re.search(r"<style>(.*)</style>", render_report(*comparison(None, None)), re.S)[1]
    assert f"'sha256-{b64encode(sha256(stylesheet.encode()).digest()).decode()}'" in REPORT_POLICY


def test_a_report_depends_on_neither_threads_nor_plotting_settings():
    job = comparison(10, 5)
    alone = render_report(*job)
    with matplotlib.rc_context({"font.size": 30}), ThreadPoolExecutor(3) as threads:
        assert list(threads.map(lambda _: render_report(*job), range(3))) == [alone] * 3
        assert matplotlib.rcParams["font.size"] == 30


def test_a_simulation_shows_teams_intervals_overloads_and_those_who_only_cover():
    plan, _ = evaluation([0.5, 1.5], ["a", "b"], technicians=[{"id": name} for name in "abc"])
    request = SimulationRequest(**dict(plan), calls=1000, teams=[{"technicians": ["a", "c"]}])
    result = simulate(request)
    report = Report(request, result)
    assert {result.teams[0].instruction, "None; covers only", "endless"} <= set(report.within("td"))
    assert "95% interval" in report.within("svg")
