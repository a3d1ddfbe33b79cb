"""The paper's programs, given as they stand to a general solver.

Each solve has a process of its own, because OR-Tools and highspy cannot share one, and because a
solver that overruns its limit must be stopped.
"""

import math
import pickle
import subprocess
import sys
import time
from typing import Any, NamedTuple

import numpy as np
import psutil

from solver_core.arrays import Floats

SOLVERS = ("highs", "cbc", "cp-sat")

_GRACE_SECONDS = 20


class Plain(NamedTuple):
    """What a solver reached."""

    value: float | None
    """The cost or the crew of its plan, if it found one."""
    seconds: float
    """With the building of the model, which its limit does not count."""


def solve_plain(solver: str, costs: Floats | None, shares: Floats, seconds: float) -> Plain:
    """Least cost, or without costs least crew. Rows are sites; a share above 1 forbids a pair."""
    began = time.monotonic()
    command = [sys.executable, "-m", "benchmarks.plain_programs"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        try:
            task = pickle.dumps((solver, costs, shares, seconds))
            output = child.communicate(task, timeout=seconds + _GRACE_SECONDS)[0]
        except subprocess.TimeoutExpired:
            for process in psutil.Process(child.pid).children(recursive=True):
                process.kill()
            child.kill()
            return Plain(None, time.monotonic() - began)
    if child.returncode:
        raise RuntimeError(f"{solver} failed")
    value = float(output.split()[-1])
    return Plain(value if math.isfinite(value) else None, time.monotonic() - began)


def _with_pyomo(solver: Any, costs: Floats | None, shares: Floats, seconds: float) -> float:
    import pyomo.core as pyo

    from solver_core.solvers.program import solve_program

    sites, technicians = range(shares.shape[0]), range(shares.shape[1])
    allowed = shares <= 1 + 1e-9
    model = pyo.ConcreteModel()
    model.owns = pyo.Var([tuple(pair) for pair in np.argwhere(allowed).tolist()], domain=pyo.Binary)
    model.used = pyo.Var(technicians, domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for i in sites:
        model.rows.add(sum(model.owns[i, j] for j in technicians if allowed[i, j]) == 1)
    for j in np.flatnonzero(allowed.any(axis=0)).tolist():
        load = sum(shares[i, j] * model.owns[i, j] for i in sites if allowed[i, j])
        model.rows.add(load <= (model.used[j] if costs is None else 1))
    if costs is None:
        model.cost = pyo.Objective(expr=sum(model.used.values()))
    else:
        model.cost = pyo.Objective(
            expr=sum(costs[pair] * owns for pair, owns in model.owns.items())
        )
    value = solve_program(model, solver, time.monotonic() + seconds).value
    return math.inf if value is None else value


def _with_cp_sat(costs: Floats | None, shares: Floats, seconds: float) -> float:
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    pairs = np.argwhere(shares <= 1 + 1e-9).tolist()
    owns = {(i, j): model.new_bool_var("") for i, j in pairs}
    used = [model.new_bool_var("") for _ in range(shares.shape[1])]
    for i in range(len(shares)):
        model.add_exactly_one(owns[i, j] for j in range(len(used)) if (i, j) in owns)
    for j, column in enumerate(shares.T):
        sites = [i for i in range(len(shares)) if (i, j) in owns]
        capacity = _denominator(column[sites])
        load = sum(math.ceil(column[i] * capacity - 1e-6) * owns[i, j] for i in sites)
        model.add(load <= (capacity * used[j] if costs is None else capacity))
    model.minimize(sum(used) if costs is None else sum(costs[pair] * x for pair, x in owns.items()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value if found else math.inf


def _denominator(shares: Floats) -> int:
    """CP-SAT needs whole numbers: the smallest exact scale, or else a fine one."""
    scales = np.arange(1, 20_001)
    for share in np.unique(shares):
        scales = scales[abs(share * scales - np.rint(share * scales)) < 1e-6]
    return int(scales[0]) if len(scales) else 10**6


if __name__ == "__main__":
    name, *problem = pickle.load(sys.stdin.buffer)
    print(_with_cp_sat(*problem) if name == "cp-sat" else _with_pyomo(name, *problem))
