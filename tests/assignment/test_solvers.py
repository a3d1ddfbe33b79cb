import itertools
import os
import stat
import time

import numpy as np
import psutil
import pyomo.core as pyo
import pytest

from solver_core.schema import UnsolvableError
from solver_core.solvers.program import solve_program
from tests.assignment.solvers import NAMED_SOLVERS


def knapsack(weights, values, capacity, least_items=0):
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(len(weights)), domain=pyo.Binary)
    model.room = pyo.Constraint(
        expr=sum(w * model.take[i] for i, w in enumerate(weights)) <= capacity
    )
    model.items_taken = pyo.Constraint(expr=sum(model.take.values()) >= least_items)
    model.loss = pyo.Objective(expr=7 - sum(v * model.take[i] for i, v in enumerate(values)))
    return model


def soon(seconds=60):
    return time.monotonic() + seconds


@pytest.mark.parametrize("solver", NAMED_SOLVERS)
def test_integer_optimum_is_that_of_enumeration(solver):
    weights, values = np.random.default_rng(1).uniform(1, 9, (2, 10)).tolist()
    picks = np.array(list(itertools.product((0, 1), repeat=10)))
    best = (picks @ values)[picks @ weights <= 20].max()
    model = knapsack(weights, values, 20)
    solved = solve_program(model, solver, soon())
    assert solved.status == "optimal"
    assert (solved.value, solved.bound) == pytest.approx((7 - best, 7 - best))
    assert pyo.value(model.loss) == pytest.approx(7 - best)


@pytest.mark.parametrize("solver", NAMED_SOLVERS)
@pytest.mark.parametrize("base", [0, 1e4, 1e8])
def test_large_costs_that_differ_little_get_no_false_proof(solver, base):
    picks = np.array(list(itertools.product((0, 1), repeat=10)))
    for seed in range(5):
        weights, extras = np.random.default_rng(seed).integers(1, 30, (2, 10))
        values = -(base + extras)
        room = int(np.sort(weights)[1:6].sum()) + 3
        best = 7 - (picks @ values)[(picks @ weights <= room) & (picks.sum(axis=1) >= 5)].max()
        solved = solve_program(knapsack(weights.tolist(), values.tolist(), room, 5), solver, soon())
        assert solved.bound <= best <= solved.value
        assert solved.value == best if solved.status == "optimal" else base == 1e8


@pytest.mark.parametrize("solver", NAMED_SOLVERS)
def test_linear_optimum_keeps_its_digits(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.NonNegativeReals)
    model.y = pyo.Var()
    model.first = pyo.Constraint(expr=3 * model.x + model.y == 0)
    model.second = pyo.Constraint(expr=pyo.inequality(1, 7 * model.x, 5))
    model.cost = pyo.Objective(expr=model.x)
    assert solve_program(model, solver, soon()).status == "optimal"
    assert (model.x.value, model.y.value) == pytest.approx((1 / 7, -3 / 7), rel=1e-12)


@pytest.mark.parametrize("solver", NAMED_SOLVERS)
def test_every_kind_of_bound_reaches_the_solver(solver):
    model = pyo.ConcreteModel()
    model.many = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.debt = pyo.Var(domain=pyo.Integers, bounds=(None, -2))
    model.whole = pyo.Var(domain=pyo.Integers)
    model.small = pyo.Var(bounds=(-1.2345678901234e-5, 4))
    model.rows = pyo.ConstraintList()
    for row in (model.many <= 7.5, model.debt >= -9.5, model.whole >= -3.5):
        model.rows.add(row)
    model.cost = pyo.Objective(expr=model.debt + model.whole + model.small - model.many)
    assert solve_program(model, solver, soon()).status == "optimal"
    values = [each.value for each in (model.many, model.debt, model.whole, model.small)]
    assert values == pytest.approx([7, -9, -3, -1.2345678901234e-5], rel=1e-12)


@pytest.mark.parametrize("solver", NAMED_SOLVERS)
@pytest.mark.parametrize("least_items", [1.5, 3], ids=["only in integers", "also in fractions"])
def test_infeasibility_is_reported(solver, least_items):
    solved = solve_program(knapsack([2, 2, 2], [1, 2, 3], 3.5, least_items), solver, soon())
    assert (solved.status, solved.value) == ("infeasible", None)


@pytest.mark.parametrize("solver", NAMED_SOLVERS)
def test_a_stopped_solver_keeps_its_solution_and_claims_no_proof(solver):
    # A market split problem: any choice is feasible, and a proof takes hours.
    weights = np.random.default_rng(0).integers(0, 100, (6, 50)).tolist()
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(50), domain=pyo.Binary)
    model.short = pyo.Var(range(6), domain=pyo.NonNegativeReals)
    model.split = pyo.ConstraintList()
    for row, short in zip(weights, model.short.values(), strict=True):
        model.split.add(sum(w * model.take[i] for i, w in enumerate(row)) + short == sum(row) // 2)
    model.cost = pyo.Objective(expr=sum(model.short.values()))
    # On a busy machine a solver may be stopped before it has begun, and is then given longer.
    for seconds in (1.5, 6, 24):
        solved = solve_program(model, solver, soon(seconds))
        assert solved.timed_out
        if solved.status != "unknown":
            break
    assert solved.status == "feasible"
    taken = np.array([each.value for each in model.take.values()])
    shortfalls = np.sum(weights, axis=1) // 2 - np.array(weights) @ taken
    assert set(taken) == {0, 1}
    assert shortfalls.min() >= 0
    assert solved.value == pytest.approx(shortfalls.sum())
    # In fractions nothing falls short, and the search has not got beyond that bound.
    assert -0.01 < solved.bound < 1 <= solved.value


def test_a_solver_that_ignores_its_limit_is_killed(tmp_path, monkeypatch):
    program = tmp_path / "cbc"
    program.write_text(f"#!/bin/sh\ntrap '' INT\necho $$ > {tmp_path}/pid\nexec sleep 600\n")
    program.chmod(stat.S_IRWXU)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    solved = solve_program(knapsack([1], [1], 1), "cbc", soon(0.5))
    assert (solved.status, solved.timed_out) == ("unknown", True)
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


@pytest.mark.parametrize(("solver", "package"), [("cbc", "coinor-cbc"), ("glpk", "glpk-utils")])
def test_a_missing_solver_is_named_with_its_package(solver, package, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UnsolvableError, match=f"apt-get install {package}"):
        solve_program(knapsack([1], [1], 1), solver, soon())
