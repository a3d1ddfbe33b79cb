"""A first plan by the quick measure: sites are placed one by one, in the best of a few orders."""

from collections.abc import Iterator

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.local.annealer import Annealer
from solver_core.assignment.local.catchments import catchments
from solver_core.assignment.local.geography import along_curve
from solver_core.assignment.local.staffing import suits_staffing
from solver_core.assignment.local.tables import Tables
from solver_core.assignment.local.working_plan import WorkingPlan, plan_on
from solver_core.assignment.problem import Plan, Problem
from solver_core.region.firm import NOBODY

_MOST_PAIRS_TO_COPY = 8_000_000
_SECOND_CHANCES = 4


def first_plan(
    problem: Problem, tables: Tables, annealer: Annealer, plan: Plan, limits: Floats
) -> Plan:
    """Add to a checked plan what fits of today's, and then the other needed sites."""
    able = problem.allowed @ problem.groups.counts
    scarcity = np.minimum(able, max(problem.technician_count // 4, 2))
    plans = list(_plans(problem, tables, annealer, plan, limits, scarcity))
    for _ in range(_SECOND_CHANCES):
        best = _best(problem, plans)
        left_out = problem.needed & (best.owners == NOBODY)
        # Someone is idle but too far away, so those nearby should have taken these sites first.
        is_anyone_idle = len(np.setdiff1d(best.owners, NOBODY)) < problem.technician_count
        if not (is_anyone_idle and problem.trips.from_base and scarcity[left_out].any()):
            break
        scarcity[left_out] = 0
        plans = [best, *_plans(problem, tables, annealer, plan, limits, scarcity)]
    return _best(problem, plans)


def _best(problem: Problem, plans: list[Plan]) -> Plan:
    return min(plans, key=lambda each: problem.objectives(each).tolist()) if plans[1:] else plans[0]


def _plans(
    problem: Problem, tables: Tables, annealer: Annealer, plan: Plan, limits: Floats, scarcity: Ints
) -> Iterator[Plan]:
    """One for each order. The sites with the least `scarcity` come first in all of them."""
    strictness = problem.strictness[problem.mildest_contracts]
    by_weight = np.argsort(tables.pairs["weight"].min(axis=1), kind="stable")

    def begun() -> WorkingPlan:
        working = annealer.trusted_plan(plan, limits)
        # The lightest stay first, so that an overloaded technician gives up the fewest sites.
        settled = by_weight[(problem.settled & problem.needed)[by_weight]]
        annealer.place(working, settled, at_home=True)
        return working

    def in_order(*keys: Floats | Ints) -> Ints:
        """The sites that few may serve come first, and then those with strict contracts."""
        order = np.lexsort((*keys, -strictness, scarcity))
        return np.asarray(order[problem.needed[order]])

    for keys in _keys(problem, tables):
        annealer.place(working := begun(), in_order(*keys))
        yield plan_on(working)
    if suits_staffing(problem) and problem.allowed.size <= _MOST_PAIRS_TO_COPY:
        groups, crews = catchments(problem, tables)
        order = in_order(problem.timings.trip_hours[np.arange(problem.site_count), groups])
        working = begun()
        held = working.patches["limit"].copy()
        for members, crew in zip(problem.groups.members, crews.tolist(), strict=True):
            working.patches["limit"][members[crew:]] = 0
        annealer.place(working, order, only=groups)
        working.patches["limit"] = held
        annealer.place(working, order)
        # A site is tried in only a few patches, which may all be full where people are short.
        working.patches["limit"][working.patches["size"] > 0] = 0
        annealer.place(working, order)
        yield plan_on(working)


def _keys(problem: Problem, tables: Tables) -> Iterator[list[Floats | Ints]]:
    """What each order sorts by, the last key first."""
    positions = along_curve(problem.trips.places, problem.trips.matrix_hours)
    if problem.trips.depend_on_patch:
        yield [positions]
        return
    weights = np.minimum(tables.pairs["weight"], 1e100) + 1e-100
    yield [-weights.min(axis=1)]
    if not problem.trips.from_base:
        return
    # The nearest first makes rings, and leaves the sites between two bases to whichever has room.
    bases = weights.argmin(axis=1)
    trips = problem.timings.trip_hours[np.arange(problem.site_count), bases]
    yield [trips]
    if len(problem.groups) > 1:
        lightest, next_lightest = np.partition(weights, 1, axis=1)[:, :2].T
        yield [lightest / next_lightest]
    if len(problem.groups) > 1 and len(positions):
        # Base by base, each fills the room that its neighbours have left over.
        centres = np.bincount(bases, positions) / np.maximum(np.bincount(bases), 1)
        yield [trips, centres[bases]]
