"""Cross-cover plans, checked by exact Markov chains and by simulations of their own."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from solver_core.assignment.models import AssignmentRequest
from solver_core.cross_cover.plan import add_cross_cover
from solver_core.planning import assign
from solver_core.region.models import Assignment
from solver_core.replay.models import ReplayRequest
from solver_core.replay.run import replay
from tests.history import logs
from tests.simulation.oracles import team_chain
from tests.simulation.plans import contract, simulated, site


def region(count=24, rate=0.1, **more):
    """Alone, a technician keeps 85% in 2 hours up to a load of 0.45: four such sites."""
    return {
        "contracts": [contract(2, 0.85)],
        "sites": [site(f"s{i}", rate) for i in range(count)],
        "technicians": [{"id": "t", "count": 12}],
        **more,
    }


def planned(request, budget=0.12, team_size=2, progress=None, **more):
    """The limit is far off, so that a busy machine gives the same plan."""
    fields = {
        "objective": "min_crew",
        "cross_cover": {"budget": budget, "team_size": team_size},
        "solver": {"time_limit_seconds": 600},
    }
    return assign(AssignmentRequest.model_validate({**request, **fields, **more}), progress)


def replayed(request, result):
    """The plan as a client would post it back."""
    body = result.model_dump(mode="json")
    teams = body["cross_cover"]["teams"]
    return simulated(request, assignments=body["assignments"], teams=teams, calls=1_000_000)


def assert_keeps_promises(request, result, budget):
    assert result.evaluation.all_met
    for found in result.evaluation.sites:
        assert all(each.achieved_interval.low >= each.probability for each in found.targets)
        assert found.handed_over_ratio <= budget
    again = replayed(request, result)
    # Broken skills, pairs, max_sites and max_utilization would each give a warning.
    assert not [each for each in again.warnings if "interval" not in each and "leaves" not in each]
    contracts = {each["id"]: each for each in request["contracts"]}
    for found in again.sites:
        assert all(each.achieved_interval.high >= each.probability for each in found.targets)
        assert found.handed_over_ratio <= budget + 0.003
        limit = contracts[found.contract].get("max_mean_hours", math.inf)
        assert found.mean_response_interval.low <= limit


@pytest.mark.parametrize(("budget", "team_size"), [(0.12, 2), (0.3, 3)])
def test_every_site_truly_gets_its_contract_and_its_own_technician(budget, team_size):
    reports = []
    result = planned(region(), budget, team_size, reports.append)
    assert result.crew_size < result.cross_cover.dedicated_crew_size == 6
    assert (result.outcome, result.bound, result.objective_value) == (
        "feasible",
        None,
        result.crew_size,
    )
    assert [each.best for each in reports if each.best][-1].evaluation.all_met
    loads = {each.id: each.calls_per_hour for each in result.evaluation.technicians}
    assert list(loads) == [f"t-{number + 1}" for number in range(result.crew_size)]
    for team in result.cross_cover.teams:
        assert 2 <= len(team.technicians) <= team_size
        patches = [(loads.pop(name), home, None) for home, name in enumerate(team.technicians)]
        rule = team.rule.model_dump(exclude_none=True)
        in_time, handed_over = team_chain(patches, [1] * len(patches), rule, 2, longest=12)
        assert in_time.min() >= 0.85
        assert handed_over.max() <= budget
    assert all(load * math.exp(-2 * (1 - load)) <= 0.15 for load in loads.values())


def test_a_saving_over_a_poor_dedicated_plan_comes_with_a_warning():
    """Two sites each take twelve technicians, where six would do."""
    fields = {"objective": "min_crew", "solver": {"time_limit_seconds": 600}}
    good = assign(AssignmentRequest.model_validate(region() | fields))
    pairs = [Assignment(site=f"s{i}", technician=f"t-{i // 2 + 1}") for i in range(24)]
    poor = good.model_copy(update={"assignments": pairs, "crew_size": 12, "objective_value": 12})
    request = AssignmentRequest.model_validate(region(cross_cover={"budget": 0.3}) | fields)
    assert add_cross_cover(request, good, 600).warnings == []
    assert "may be as low as 6" in add_cross_cover(request, poor, 600).warnings[0]


def test_no_team_is_smaller_than_one_technician():
    result = planned(region(4))
    assert (result.outcome, result.crew_size, result.bound) == ("optimal", 1, 1)
    assert result.cross_cover.teams == []


def test_the_same_seed_gives_the_same_plan():
    assert planned(region(16, 0.12), 0.3) == planned(region(16, 0.12), 0.3)


def test_planners_rules_mixed_contracts_and_round_trips():
    rng = np.random.default_rng(3)
    contracts = [
        contract(3, 0.9, "arrival", "fast"),
        contract(7, 0.85, "completion", "fixed"),
        {"id": "mean", "max_mean_hours": 1.2, "response_to": "departure"},
    ]
    sites = [
        site(f"s{i}", rng.uniform(0.03, 0.07), {"type": "lognormal", "mean": 1.2, "sd": 0.8})
        | {"location": {"lat": 52 + rng.uniform(0, 0.1), "lon": 5 + rng.uniform(0, 0.1)}}
        | {"contract": contracts[i % 3]["id"], "skills": ["gas"] * (i % 9 == 0)}
        for i in range(45)
    ]
    north, south = {"lat": 52.08, "lon": 5.05}, {"lat": 52.02, "lon": 5.05}
    request = {
        "contracts": contracts,
        "sites": sites,
        "technicians": [
            {"id": "fitter", "count": 2, "base": north, "skills": ["gas"], "max_sites": 8},
            {"id": "north", "count": 4, "base": north, "max_utilization": 0.55},
            {"id": "south", "count": 4, "base": south, "repair_time_factor": 0.9},
        ],
        "pairs": [
            {"site": "s1", "technician": "south-4", "rule": "required"},
            {"site": "s2", "technician": "south", "rule": "excluded"},
        ],
        "travel": {"type": "round_trip", "speed_kmh": 30, "cv": 0.3},
    }
    result = planned(request, 0.25, solver={"time_limit_seconds": 40})
    assert result.crew_size < result.cross_cover.dedicated_crew_size
    assert_keeps_promises(request, result, 0.25)
    colleagues = {each.site: each.colleagues for each in result.cross_cover.restricted_sites}
    for team in result.cross_cover.teams:
        for found in result.evaluation.sites:
            if found.technician in team.technicians and int(found.id[1:]) % 9 == 0:
                assert all("fitter" in each for each in colleagues.get(found.id, team.technicians))


def test_teams_serve_every_site_where_the_dedicated_crew_cannot():
    request = region(20, technicians=[{"id": "t", "count": 4}])
    result = planned(request, 0.25)
    assert (result.outcome, result.crew_size, result.unassigned) == ("feasible", 4, [])
    assert result.cross_cover.dedicated_crew_size is None
    assert_keeps_promises(request, result, 0.25)


def test_site_to_site_teams():
    request = region(20, 0.08, technicians=[{"id": "t", "count": 4}])
    request["travel"] = {"type": "site_to_site", "matrix_hours": (0.25 - np.eye(20) / 4).tolist()}
    result = planned(request, 0.3, solver={"time_limit_seconds": 20})
    assert (result.outcome, result.crew_size) == ("feasible", 4)
    assert_keeps_promises(request, result, 0.3)


def test_the_dearest_technician_goes():
    technicians = [{"id": "dear", "cost": 9}, {"id": "cheap", "count": 4, "cost": 2}]
    result = planned(region(20, technicians=technicians), 0.25, objective="min_crew_cost")
    assert (result.objective_value, result.cross_cover.dedicated_objective_value) == (8, 17)


def test_optional_sites_are_served_only_where_they_cost_nobody():
    request = region(20)
    request["sites"] += [site("small", 0.01, optional=True), site("large", 0.44, optional=True)]
    result = planned(request, 0.12)
    assert (result.outcome, result.crew_size) == ("feasible", 4)
    assert [(each.site, each.reason) for each in result.unassigned] == [("large", "declined")]


def test_few_sites_move_from_their_current_technician():
    request = region(20)
    for index, each in enumerate(request["sites"]):
        each["current_technician"] = f"t-{index // 4 + 1}"
    result = planned(request, 0.12)
    assert (result.crew_size, result.moved_sites, len(result.moves)) == (4, 4, 4)


@pytest.mark.parametrize(
    ("budget", "outcome"), [(0, "optimal"), (1e-6, "feasible"), (0.02, "feasible")]
)
def test_without_a_gain_the_plan_is_the_dedicated_one(budget, outcome):
    result = planned(region(8), budget)
    assert (result.outcome, result.crew_size, result.evaluation.all_met) == (outcome, 2, True)
    assert (result.cross_cover.dedicated_crew_size, result.cross_cover.teams) == (2, [])


def test_nobody_covers_where_skills_forbid_it():
    request = region(10, technicians=[{"id": each, "skills": [each]} for each in "ab"])
    for index, each in enumerate(request["sites"]):
        each["skills"] = ["ab"[index % 2]]
    result = planned(request, 0.5)
    assert (result.outcome, len(result.unassigned), result.cross_cover.teams) == ("unknown", 2, [])


def test_the_bandwidth_method_is_refused():
    with pytest.raises(ValidationError) as caught:
        planned(region(), method="bandwidth")
    (error,) = caught.value.errors()
    assert error["loc"] == ("method",)
    assert "supported" in error["msg"]


@pytest.mark.parametrize(("max_moves", "crew_size"), [(3, 5), (4, 4)])
def test_a_patch_is_dissolved_only_if_its_sites_may_move(max_moves, crew_size):
    request = region(20)
    for index, each in enumerate(request["sites"]):
        each["current_technician"] = f"t-{index // 4 + 1}"
    result = planned(request, 0.12, max_moves=max_moves)
    assert (result.crew_size, result.moved_sites) == (crew_size, 4 * (5 - crew_size))


def test_teams_take_over_from_a_leaver_without_any_other_move():
    request = region(20, technicians=[{"id": "t", "count": 6}], leavers=["t-1", "t-2"])
    for index, each in enumerate(request["sites"]):
        each["current_technician"] = f"t-{index // 4 + 2}"
    result = planned(request, 0.12, max_moves=0)
    assert (result.outcome, result.cross_cover.dedicated_crew_size) == ("feasible", None)
    assert {each.from_technician for each in result.moves} == {"t-2"}
    assert [each.id for each in result.evaluation.technicians] == ["t-3", "t-4", "t-5", "t-6"]


@pytest.mark.parametrize(("sites", "teams"), [(16, 0), (20, 2)])
def test_a_balanced_crew_forms_teams_only_to_serve_every_site(sites, teams):
    request = region(sites, technicians=[{"id": "t", "count": 4}])
    result = planned(request, 0.25, objective="balance")
    assert (len(result.cross_cover.teams), result.unassigned) == (teams, [])
    assert result.objective_value == pytest.approx(sites / 40, abs=0.01)


def test_teams_let_cheap_technicians_own_more_sites():
    """Alone each carries four sites, and in a pair five at least."""
    request = region(10, technicians=[{"id": "cheap", "count": 2}, {"id": "dear"}])
    request["pairs"] = [{"site": f"s{i}", "technician": "dear", "cost": 3} for i in range(10)]
    result = planned(request, 0.25, objective="min_cost")
    assert (result.objective_value, result.cross_cover.dedicated_objective_value) == (0, 6)
    assert_keeps_promises(request, result, 0.25)


def test_teams_take_on_more_sites_and_better_contracts():
    request = region(14, technicians=[{"id": "t", "count": 2}])
    for index, each in enumerate(request["sites"]):
        each |= {"optional": True, "offers": [{"contract": "standard", "revenue": 100 + index}]}
    result = planned(request, 0.25, objective="max_revenue")
    served = [int(each.site[1:]) for each in result.assignments]
    assert served == list(range(14 - len(served), 14))
    assert len(served) >= 10
    assert result.objective_value == sum(100 + each for each in served)
    assert result.cross_cover.dedicated_objective_value == sum(range(106, 114))
    assert_keeps_promises(request, result, 0.25)

    request = region(10, technicians=[{"id": "t", "count": 2}])
    request["contracts"].append(contract(8, 0.85, name="slow"))
    for each in request["sites"]:
        each["offers"] = [
            {"contract": "slow", "revenue": 1},
            {"contract": "standard", "revenue": 2},
        ]
    result = planned(request, 0.25, objective="max_revenue")
    assert (result.objective_value, result.cross_cover.dedicated_objective_value) == (20, 14)
    assert_keeps_promises(request, result, 0.25)


def test_teams_on_a_history_hold_on_weeks_that_they_have_not_seen():
    seen, unseen = (logs.calls(seed, 40, 30, 1.6, storms=True) for seed in (1, 2))
    request = logs.region(*seen, 30 * logs.WEEK, 40)
    result = planned(request, 0.2, solver={"time_limit_seconds": 120})
    assert result.crew_size < result.cross_cover.dedicated_crew_size
    assert (result.evaluation.basis, result.evaluation.all_met) == ("history", True)
    plan = {"assignments": result.assignments, "teams": result.cross_cover.teams}
    as_seen = replay(ReplayRequest(**request, **plan))
    assert min(each.replayed for each in as_seen.technicians) >= 0.895
    later = replay(ReplayRequest(**logs.region(*unseen, 30 * logs.WEEK, 40), **plan))
    assert later.overall.replayed >= 0.89


def test_teams_with_priorities_and_planned_work():
    targets = [
        {"call_type": "urgent", "within_hours": 2, "probability": 0.85},
        {"call_type": "routine", "within_hours": 3, "probability": 0.85},
    ]
    request = region(
        20,
        contracts=[{"id": "c", "targets": targets}],
        call_types=[{"id": "urgent", "share": 0.3}, {"id": "routine", "share": 0.7, "priority": 2}],
        absence={"planned_share": 0.1, "unplanned_share": 0},
    )
    for each in request["sites"]:
        each["planned_work"] = {"visits_per_hour": 0.04, "hours": {"type": "fixed", "value": 1}}
    result = planned(request, 0.25, solver={"time_limit_seconds": 120})
    assert result.crew_size < result.cross_cover.dedicated_crew_size
    assert result.headcount == result.crew_size + 1
    assert_keeps_promises(request, result, 0.25)
