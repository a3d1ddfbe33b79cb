"""The paper's linear program and the Lagrangian search agree, whichever solver runs."""

import pytest

from solver_core.schema import UnsolvableError
from solver_core.solvers.installed import is_installed
from tests.flexibility.reference import Box, asker, figures, study

PROBLEMS = {
    "equal": ((0.5, 0.5), (1, 1), 0.05, "calls_in_system"),
    "unequal": ((0.35, 0.3), (0.5, 0.8), 0.1, "calls_in_system"),
    "overloaded": ((1.1, 0.1), (1, 1), 0.3, "calls_in_system"),
    "slack budget": ((0.3, 0.5), (1, 1), 1, "calls_in_system"),
    "late calls": ((0.6, 0.4), (1, 1), 0.05, "late_calls"),
    "three": ((0.3, 0.2, 0.1), (1, 1, 1), 0.05, "calls_in_system"),
}


@pytest.fixture(params=["highs", "cbc", "glpk"])
def solver(request):
    if not is_installed(request.param):
        pytest.skip(f"needs {request.param}")
    return {"name": request.param, "time_limit_seconds": 600}


@pytest.mark.parametrize(("calls", "service", "budget", "goal"), PROBLEMS.values(), ids=PROBLEMS)
def test_both_methods_find_the_same_optimum(calls, service, budget, goal, solver):
    (searched,) = study(calls, service, [budget], minimize=goal).points
    (programmed,) = study(
        calls, service, [budget], minimize=goal, method="lp", solver=solver
    ).points
    assert figures(programmed.optimal) == pytest.approx(figures(searched.optimal), rel=1e-4)


def test_the_programs_own_lots_give_its_measures():
    calls, service = (0.4, 0.5), (1, 0.8)
    result = study(calls, service, [0.07], method="lp")
    optimal, box = result.points[0].optimal, Box(calls, service, (45, 45))
    chances = box.randomized(box.policy(asker(result)), optimal.randomized)
    assert figures(optimal) == pytest.approx(box.measures(chances), rel=1e-4)


def test_too_large_a_program_points_to_the_other_method():
    with pytest.raises(UnsolvableError, match=r"too large.*`lagrangian`"):
        study((0.5,) * 4, (1,) * 4, [1], method="lp")
