"""How a run starts, reports and ends."""

import itertools
import logging
import re
import threading
import time

import numpy as np
import pytest

from benchmarks.regions import city, countryside, firm_with_bases
from solver_core.assignment import dedicated
from solver_core.assignment.strategies import opening
from solver_core.budget import StoppedError
from solver_core.queueing.steady import ExactQueues
from solver_core.schema import UnsolvableError
from tests.assignment.plain_regions import region, solve


@pytest.fixture(autouse=True, scope="module")
def _compiled():
    dedicated.warm_up()


@pytest.fixture
def hang():
    """Stands in for a step that does not come back before the test is over."""
    over = threading.Event()

    def wait(*_, **__):
        over.wait()
        raise StoppedError

    yield wait
    over.set()


def with_costs(sites, crew):
    rng = np.random.default_rng(0)
    pairs = [
        {"site": f"s{site}", "technician": f"t-{n + 1}", "cost": int(rng.integers(1, 50))}
        for site, n in itertools.product(range(sites), range(crew))
    ]
    shares = 0.95 * crew * rng.dirichlet([4] * sites)
    return region(shares.tolist(), crew, "bandwidth", objective="min_cost", pairs=pairs)


@pytest.mark.parametrize(
    "body",
    [city(70), firm_with_bases(60), countryside(24), with_costs(40, 5)],
    ids=["city", "bases", "site to site", "costs"],
)
def test_a_run_that_ends_by_itself_gives_the_same_result_whoever_watches(body):
    reports = []
    result = solve(body, seed=5)
    assert result == solve(body, reports.append, seed=5)
    assert result.evaluation.all_met
    assert not any("time limit" in each for each in result.warnings)
    assert result.bound <= result.objective_value
    shown = [each.best for each in reports if each.best is not None]
    assert shown[-1].assignments == result.assignments
    assert all(each.evaluation.all_met for each in shown)
    assert [each.fraction for each in reports] == sorted(each.fraction for each in reports)


@pytest.fixture
def turns(caplog):
    """The stage, the name and the gains of each strategy that the log has seen run."""
    caplog.set_level(logging.DEBUG, "solver_core.assignment.search")
    line = re.compile(r"Stage (\d): (\w+).* gained \[(.*)\] in ")

    def read():
        found = [line.match(each).groups() for each in caplog.messages]
        return [(int(stage), name, np.fromstring(gains, sep=",")) for stage, name, gains in found]

    return read


def test_the_search_stops_once_the_bound_is_reached(turns):
    assert solve(region([0.09] * 50, crew=50)).outcome == "optimal"
    assert [name for _, name, _ in turns()] == ["FirstPlan", "LowerBounds", "EvenLoads"]


def test_the_gains_in_the_log_add_up_to_the_plan(turns):
    result = solve(with_costs(40, 5))
    served, cost, *_ = sum(gains for *_, gains in turns())
    assert (served, -cost) == (40, result.objective_value)


@pytest.mark.parametrize(
    "body",
    [with_costs(40, 5), region([0.44, 0.3, 0.26] * 10, crew=30, method="bandwidth")],
    ids=["least cost", "packing"],
)
def test_one_capacity_a_technician_is_left_to_the_search_made_for_it(body, turns):
    assert solve(body).outcome == "optimal"
    assert [name for stage, name, _ in turns() if stage == 1] == ["ExactReduction"]


def test_a_search_that_hangs_is_left_behind_and_its_plan_kept(monkeypatch, hang):
    monkeypatch.setattr(opening, "objective_bound", hang)
    result = solve(region([0.3] * 12, crew=12), time_limit_seconds=2)
    assert (result.outcome, result.bound, result.evaluation.all_met) == ("feasible", None, True)
    assert "another run may give a different plan" in result.warnings[-1]


def test_a_plan_is_made_greedily_while_the_search_is_compiled(monkeypatch, hang):
    monkeypatch.setattr(opening, "warm_up", hang)
    result = solve(region([0.3] * 12, crew=12), time_limit_seconds=3)
    assert (result.outcome, result.crew_size, result.evaluation.all_met) == ("feasible", 4, True)


@pytest.mark.parametrize("slow", [(ExactQueues, "evaluate"), (dedicated, "Problem")])
def test_the_first_plan_and_its_evaluation_are_waited_for(monkeypatch, slow):
    step = getattr(*slow)

    def late(*arguments):
        time.sleep(1)
        return step(*arguments)

    monkeypatch.setattr(*slow, late)
    result = solve(region([0.3] * 4), time_limit_seconds=0.01)
    assert (len(result.assignments), result.evaluation.all_met) == (4, True)


def test_an_error_of_the_search_reaches_the_caller(monkeypatch):
    monkeypatch.setattr("solver_core.region.groups.MOST_PAIRS", 3)
    with pytest.raises(UnsolvableError, match="Plan the region in parts"):
        solve(region([0.3] * 4))


@pytest.mark.parametrize(("solver", "package"), [("cbc", "coinor-cbc"), ("glpk", "glpk-utils")])
def test_a_missing_solver_is_refused_with_the_way_to_get_it(solver, package, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UnsolvableError, match=f"apt-get install {package}"):
        solve(region([0.3]), name=solver)
