"""Problem (25) as a linear program in Pyomo, on the state space that the Lagrangian search chose.

Its variables are the share of time in each state and, for each home technician, the part of that
time in which a call would go to each colleague.
"""

import time

import numpy as np
import pyomo.core as pyo

from solver_core.arrays import Floats
from solver_core.flexibility.chain import Chain, Takers
from solver_core.flexibility.lagrangian import Optimum
from solver_core.flexibility.optimum import TruncatedOptimum
from solver_core.flexibility.truncation import TOLERANCE
from solver_core.schema import UnsolvableError
from solver_core.solver_options import SolverName
from solver_core.solvers.program import solve_program

MOST_VARIABLES = 120_000
NOISE = 1e-6
"""Scaled variables below this are within the solvers' tolerances of 0."""
COST_SCALE = 1000
TIE_BREAK = 1e-6
"""Handing over every call adds this share to the cost, so that none is handed over for nothing."""
ADVICE = "The method `lagrangian` finds the same optimum far sooner."


def solve_linear_program(
    solution: TruncatedOptimum, budget: float, solver: SolverName, deadline: float
) -> Optimum:
    """The program's optimal policy, evaluated exactly and checked against the Lagrangian one."""
    chain, lagrangian = solution.chain, solution.optimum
    allowance = chain.queues.allowance(budget)
    times = optimal_frequencies(chain, allowance, solver, deadline)
    fewest, most = (
        chain.evaluate(takers, with_values=False)
        for takers in _extreme_policies(chain, times, lagrangian.within.takers)
    )
    fewest, most = sorted((fewest, most), key=lambda policy: policy.handovers)
    if most.handovers <= allowance:
        optimum = Optimum(fewest, fewest, 0.0, lagrangian.penalty)
        if most.cost < fewest.cost * (1 - NOISE):
            optimum = Optimum(most, most, 0.0, lagrangian.penalty)
    else:
        # The solver's tolerance can leave even its most sparing policy a little over the budget.
        within = fewest if fewest.handovers <= allowance else lagrangian.within
        optimum = Optimum.mixing(within, most, allowance, lagrangian.penalty)
    cost, expected = (chain.cost_rates.cost(found.measures) for found in (optimum, lagrangian))
    if abs(cost - expected) > TOLERANCE * expected:
        raise UnsolvableError(f"The linear program is too ill-conditioned to solve. {ADVICE}")
    return optimum


def optimal_frequencies(
    chain: Chain, allowance: float, solver: SolverName, deadline: float
) -> Floats:
    """The scaled time in which each would take a call, by [home, taker, state]."""
    size = chain.queues.size
    if size * size * chain.space.size > MOST_VARIABLES:
        raise UnsolvableError(f"The linear program is too large to solve. {ADVICE}")
    model = _build(chain, allowance)
    solved = solve_program(model, solver, deadline, highs_options={"solver": "ipm"})
    if solved.status != "optimal":
        late = solved.timed_out or time.monotonic() >= deadline
        cause = "within the time limit" if late else "by this solver"
        raise UnsolvableError(f"The linear program was not solved {cause}. {ADVICE}")
    times = np.zeros((size, size, chain.space.size))
    for decision, variable in model.takes.items():
        times[decision] = variable.value or 0
    return times


def _build(chain: Chain, allowance: float) -> pyo.ConcreteModel:
    queues, cost_rates, states = chain.queues, chain.cost_rates, range(chain.space.size)
    technicians = range(queues.size)
    homes = np.flatnonzero(queues.call_rates).tolist()
    # Solvers hold rows to an absolute tolerance, so each state is measured in a unit that falls
    # with its total as the probabilities do. Rates are per call, for the same reason.
    units = np.maximum(queues.utilization ** (chain.space.totals / 2), 1e-4).tolist()
    calls = (queues.call_rates / queues.calls_per_hour).tolist()
    service = (chain.service_rates / queues.calls_per_hour).tolist()
    above, below, has_room = chain.above.tolist(), chain.below.tolist(), chain.has_room.tolist()
    decisions = [(h, j, s) for s in states for h in homes for j in technicians if has_room[j][s]]

    model = pyo.ConcreteModel()
    model.time = pyo.Var(states, within=pyo.NonNegativeReals)
    model.takes = pyo.Var(decisions, within=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    for state in states:
        takers = [j for j in technicians if has_room[j][state]]
        busy = [j for j in technicians if service[j][state]]
        for home in homes if takers else ():
            model.rows.add(sum(model.takes[home, j, state] for j in takers) == model.time[state])
        # One balance equation follows from all the others.
        if state > 0:
            leaving = bool(takers) + sum(service[j][state] for j in busy)
            inflows = [
                (service[j][above[j][state]], above[j][state], model.time[above[j][state]])
                for j in takers
            ] + [
                (calls[h], below[j][state], model.takes[h, j, below[j][state]])
                for j in busy
                for h in homes
            ]
            model.rows.add(
                sum(rate * units[source] / units[state] * x for rate, source, x in inflows)
                == leaving * model.time[state]
            )

    def average(by_state: Floats, by_decision: Floats) -> pyo.Expression:
        by_decision = np.broadcast_to(by_decision, (queues.size, *chain.has_room.shape))
        by_decision = by_decision * queues.call_rates[:, None, None] * units
        terms = [*zip((by_state * units).tolist(), model.time.values(), strict=True)]
        terms += [(float(by_decision[key]), x) for key, x in model.takes.items()]
        return pyo.quicksum(weight * x for weight, x in terms if weight)

    in_system, _, late, idling = chain.state_measures
    model.rows.add(average(chain.durations, np.zeros(1)) == 1)
    weights = chain.handover_weights[:, :, None]
    model.rows.add(average(idling / allowance, weights / allowance) <= 1)
    scale = COST_SCALE / chain.evaluate(chain.quickest_finish(), with_values=False).cost
    per_late_call = scale * cost_rates.per_late_call
    tie_break = TIE_BREAK * COST_SCALE / queues.calls_per_hour
    model.cost = pyo.Objective(
        expr=average(
            scale * cost_rates.per_call_hour * in_system
            + per_late_call * late
            + tie_break * idling,
            per_late_call * chain.lateness + tie_break * weights,
        )
    )
    return model


def _extreme_policies(chain: Chain, times: Floats, fallback: Takers) -> tuple[Takers, Takers]:
    """Among the decisions that the program uses, those that hand over least and most.

    It says nothing about states too rare for its tolerance; there the fallback decides.
    """
    used = times > NOISE
    decided = used.any(axis=1)
    at_home = used[np.arange(chain.queues.size), np.arange(chain.queues.size)]
    homes = np.arange(chain.queues.size)[:, None]
    away = times * used * (1 - np.eye(chain.queues.size))[:, :, None]
    colleague = np.where(away.any(axis=1), away.argmax(axis=1), homes)
    fewest = np.where(decided, np.where(at_home, homes, colleague), fallback)
    return fewest.astype(np.int8), np.where(decided, colleague, fallback).astype(np.int8)
