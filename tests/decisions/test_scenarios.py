"""Scenario comparisons show the effects of their changes, and nothing else."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pydantic import ValidationError

import fieldplan
from solver_core.assignment.dedicated import plan_dedicated
from solver_core.assignment.start import Effort, Start
from solver_core.scenarios import comparison
from solver_core.scenarios.variant import settled_on
from solver_core.scenarios.variants import variant_of
from tests.decisions.regions import base, contract, least_crew, site


def request_of(region, *scenarios):
    named = [{"name": f"v{number}"} | each for number, each in enumerate(scenarios)]
    return fieldplan.ScenarioComparisonRequest(base=region, scenarios=named)


def compare(region, *scenarios):
    return fieldplan.compare_scenarios(request_of(region, *scenarios))


def test_crews_are_those_of_the_closed_form():
    result = compare(
        base(),
        {"demand_factor": 1.3},
        {"demand_factor": 2},
        {"contracts": [contract(2)]},
        {"remove_sites": [f"s{number}" for number in range(5)]},
    )
    crews = [least_crew(10, 0.13), least_crew(10, 0.2), least_crew(10, 0.1, 2), least_crew(5, 0.1)]
    changes = [crew - least_crew(10, 0.1) for crew in crews]
    assert [each.crew_change for each in result.scenarios] == changes
    assert [each.cost_change for each in result.scenarios] == [1000 * each for each in changes]


def test_a_variant_does_a_part_of_the_work_that_it_is_told_the_base_took():
    request = fieldplan.AssignmentRequest(**base(120, 60))
    before = plan_dedicated(request)
    grown = settled_on(request, before).model_copy(update={"demand_factor": 1.3})
    effort = Effort()
    after = plan_dedicated(
        grown, start=Start(before.assignments, work=2e6, is_at_estimate=True), effort=effort
    )
    assert after.crew_size == least_crew(120, 0.13)
    assert effort.work < 2e6
    assert after.warnings == ["Today's plan misses the contracts of 120 of its 120 sites."]


def test_the_bases_plan_is_not_called_todays():
    (growth,) = compare(base(), {"demand_factor": 2}).scenarios
    assert (growth.result.missed_today, growth.result.warnings) == (None, [])


def test_an_empty_variant_shows_no_change():
    absence = {"planned_share": 0.1, "unplanned_share": 0.05}
    result = compare(base(absence=absence), {})
    (same,) = result.scenarios
    assert same.result == result.base
    assert (same.crew_change, same.headcount_change, same.cost_change, same.moves) == (0, 0, 0, [])
    assert result.base_cost == 1000 * result.base.headcount


def test_a_site_that_fits_moves_nobody():
    (added,) = compare(base(), {"add_sites": [site("new", 0.06)]}).scenarios
    assert (added.crew_change, added.moved_sites, len(added.result.assignments)) == (0, 0, 11)


def test_only_a_leavers_sites_move_and_the_others_keep_their_ids():
    result = compare(base(), {"remove_technicians": ["tech-1"], "max_moves": 0})
    (after,) = result.scenarios
    assert after.crew_change == 0
    assert [move.from_technician for move in after.moves] == ["tech-1"] * 5
    assert after.result.moves == []


def test_a_limit_on_moves_counts_from_todays_plan():
    sites = [site(f"s{n}", current_technician=f"tech-{1 + n // 2}") for n in range(6)]
    result = compare(base(sites=sites, max_moves=0), {"max_moves": 1}, {"max_moves": 2})
    assert [each.crew_change for each in result.scenarios] == [0, -1]
    assert result.scenarios[1].result.moved_sites == 2


def test_a_partial_plan_shows_no_change_of_crew():
    (growth,) = compare(base(people=2), {"demand_factor": 2}).scenarios
    assert growth.result.outcome == "infeasible"
    assert (growth.crew_change, growth.cost_change) == (None, None)


def test_a_harder_variants_plan_mends_a_poor_base_and_the_easier_variants(monkeypatch):
    def wasteful(request, *_):
        found = plan_dedicated(request.model_copy(update={"demand_factor": 2}))
        return found.model_copy(update={"outcome": "feasible"})

    monkeypatch.setattr(comparison, "plan_service", wasteful)
    extra = {"add_technicians": [{"id": "extra"}], "demand_factor": 1.3}
    result = compare(base(), {}, {"demand_factor": 1.2}, extra)
    crews = [result.base.crew_size, *(each.result.crew_size for each in result.scenarios)]
    assert crews == [least_crew(10, rate) for rate in (0.1, 0.1, 0.12, 0.13)]
    assert result.warnings == []


def test_on_a_history_crews_grow_with_demand():
    random = np.random.default_rng(0)
    start = datetime(2026, 1, 5, tzinfo=UTC)
    calls = [
        {"site": f"s{number}", "opened_at": start + timedelta(hours=hours)}
        for number in range(6)
        for hours in random.uniform(0, 2000, 300)
    ]
    region = base(
        sites=[site(f"s{number}", 0.15) for number in range(6)],
        history={"from": start, "to": start + timedelta(hours=2000), "calls": calls},
        solver={"time_limit_seconds": 20},
    )
    result = compare(region, {"demand_factor": 1.4}, {"remove_sites": ["s0"], "max_moves": 0})
    assert [each.crew_change for each in result.scenarios] == [1, 0]
    assert result.scenarios[1].result.evaluation.basis == "history"


def test_teams_are_kept_where_they_hold():
    cover = {"budget": 0.3}
    sites = [site(f"s{number}", 0.3) for number in range(4)]
    region = base(sites=sites, cross_cover=cover, solver={"time_limit_seconds": 20})
    result = compare(
        region,
        {"add_sites": [site("new", 0.01)]},
        {"cross_cover": {"budget": 0}},
        {"spare_technicians": 1},
    )
    added, dedicated, spare = result.scenarios
    assert result.base.crew_size == 2
    assert (added.crew_change, added.moved_sites, added.result.evaluation.all_met) == (0, 0, True)
    assert len(added.result.cross_cover.teams) == 1
    assert dedicated.result.crew_size == least_crew(4, 0.3)
    assert spare.crew_change == 1


def test_a_spare_technician_can_be_weighed_against_penalties():
    terms = contract(review={"period_hours": 200, "penalty": 100})
    (spare,) = compare(base(contracts=[terms]), {"spare_technicians": 1}).scenarios
    assert (spare.crew_change, spare.cost_change, spare.result.objective_value) == (1, 1000, 3)
    assert max(len(each.sites) for each in spare.result.evaluation.technicians) == 4
    assert spare.penalty_change < 0


def test_removed_sites_leave_the_matrix_and_no_site_requires_a_leaver():
    travel = {"type": "site_to_site", "matrix_hours": [[0, 1, 2], [3, 0, 4], [5, 6, 0]]}
    people = [{"id": "tech", "count": 3}, {"id": "ana"}]
    pairs = [{"site": "s0", "technician": "ana", "rule": "required"}]
    changes = {"remove_sites": ["s1"], "remove_technicians": ["ana"]}
    request = request_of(base(3, travel=travel, technicians=people, pairs=pairs), changes)
    variant = variant_of(request.base, request.scenarios[0])
    assert variant.travel.matrix_hours == [[0, 2], [5, 0]]
    assert (variant.pairs, variant.leavers) == ([], ["ana"])


@pytest.mark.parametrize(
    ("changes", "path"),
    [
        ({"remove_sites": ["nowhere"]}, ("remove_sites", 0)),
        ({"remove_sites": [f"s{number}" for number in range(10)]}, ("remove_sites",)),
        ({"remove_technicians": ["tech-9"]}, ("remove_technicians", 0)),
        ({"remove_technicians": ["tech"]}, ("remove_technicians",)),
        ({"add_sites": [site("s1")]}, ("add_sites", 0, "id")),
        ({"add_sites": [site("new", contract="gold")]}, ("add_sites", 0, "contract")),
        ({"add_technicians": [{"id": "tech-2"}]}, ("add_technicians", 0, "id")),
        ({"contracts": [contract(2, "unused")]}, ("contracts", 0, "id")),
    ],
)
def test_a_fault_names_its_place_in_the_scenario(changes, path):
    with pytest.raises(ValidationError) as raised:
        request_of(base(), {}, changes)
    assert [error["loc"] for error in raised.value.errors()] == [("scenarios", 1, *path)]
