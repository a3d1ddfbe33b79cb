"""The orders in which sites are placed to make a first plan, of which the best is kept."""

from collections.abc import Iterator

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.local.geography import along_curve
from solver_core.assignment.local.tables import Tables
from solver_core.assignment.problem import Problem


def placing_orders(problem: Problem, tables: Tables) -> Iterator[Ints]:
    """In each, the sites that few may serve come first, and then those with strict contracts."""
    able = problem.allowed @ problem.groups.counts
    scarcity = np.minimum(able, max(problem.technician_count // 4, 2))
    strictness = problem.strictness[problem.mildest_contracts]
    for keys in _keys(problem, tables):
        yield np.lexsort((*keys, -strictness, scarcity))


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
