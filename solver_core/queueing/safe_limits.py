"""The shortest limit that each target is kept at: a quantile of the exact response time.

Both ways to the distribution show it only near a limit, so limits are tried in a ladder that begins
at the target's own. The answer is good to about 0.2%. At a jump it errs upwards, by up to 2%.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.queueing.batch import Batch
from solver_core.queueing.inversion import REACH, Inversion, invert
from solver_core.queueing.lattice import CAPPED_MEAN, MASSES, TAIL, Lattice
from solver_core.queueing.workload import Workload

STEPS = 256
_KEPT_LATTICES = 16
_RUNGS_OF_INVERSION = 4
_RUNGS_OF_LATTICES = 12


def safe_limits(batch: Batch, inverted: Floats) -> Floats:
    """By site and target, from what `Inversion.safe_limits` found. Infinite under overload."""
    found = inverted.copy()
    limits = batch.promises.within_hours
    for _ in range(_RUNGS_OF_INVERSION):
        if not np.isinf(found).any():
            break
        is_open = np.isinf(found)
        ratio = 0.95 * REACH[1] / REACH[0]
        limits = np.where(is_open, limits * np.where(found > 0, ratio, 1 / ratio), np.inf)
        found[is_open] = invert(batch, Inversion.safe_limits, limits=limits)[0][is_open]
    lattices = lru_cache(_KEPT_LATTICES)(Lattice)
    is_stable = batch.is_stable[batch.patch_of, None]
    is_open = ~np.isfinite(found) & is_stable & (batch.promises.probabilities > 0)
    for patch in np.unique(batch.patch_of[is_open.any(axis=1)]).tolist():
        rows = batch.rows[patch]
        workload = batch.workload(patch)
        own = batch.promises.within_hours[rows]
        for limit in np.unique(own[is_open[rows]]).tolist():
            sites, targets = np.nonzero(is_open[rows] & (own == limit))
            found[rows][sites, targets] = on_lattices(
                partial(_distributions, workload, sites, lattices),
                batch.promises.probabilities[rows][sites, targets],
                limit,
            )
    return np.where(is_stable, found, np.inf)


def on_lattices(
    distributions: Callable[[float], Floats], chances: Floats, limit_hours: float
) -> Floats:
    """The quantile of each row of `distributions(hours)`, which are at the nodes up to those."""
    found = np.full(len(chances), np.inf)
    rows = np.arange(len(chances))
    for factor in (0.25, 4.0):
        hours = limit_hours * max(factor, 1)
        is_open = np.isinf(found)
        for _ in range(_RUNGS_OF_LATTICES):
            if not is_open.any():
                break
            values = distributions(hours)
            nodes = (values >= chances[:, None]).argmax(axis=1)
            is_within = is_open & (values[rows, nodes] >= chances)
            steps = _between_nodes(values, nodes, chances)
            found[is_within] = steps[is_within] * hours / STEPS
            is_coarse = is_within & (nodes > 0) & (nodes < STEPS // 4)
            is_open = is_coarse if factor < 1 else is_open & ~is_within
            hours *= factor
    return found


def _between_nodes(values: Floats, nodes: Ints, chances: Floats) -> Floats:
    """Where the straight line from the node before reaches the chance, or the node at a jump."""
    around = np.clip(nodes[:, None] + np.arange(-2, 2), 0, STEPS)
    near = np.take_along_axis(values, around, axis=1)
    before, rise, after = np.diff(near, axis=1).T
    is_smooth = (rise > 0) & (rise < 3 * np.maximum(before, after))
    return np.asarray(nodes - is_smooth * (near[:, 2] - chances) / np.where(is_smooth, rise, 1))


def _distributions(
    workload: Workload, sites: Ints, lattices: Callable[[float, int], Lattice], hours: float
) -> Floats:
    """The equation of `waiting`, on one lattice."""
    lattice = lattices(hours, STEPS)
    queue = workload.queue
    jobs = np.zeros((3, STEPS + 1), dtype=complex)
    for rate, service in queue.calls:
        jobs += rate * lattice.spectra(service)
    waits = jobs[CAPPED_MEAN] / (1 - jobs[TAIL])
    extras = [workload.extras[site] for site in sites]
    delayed = lattice.sequences(
        waits * np.array([lattice.spectra(each)[MASSES] for each in extras])
    )
    if_idle = np.array([lattice.within_nodes(each) for each in extras])
    return np.asarray((1 - queue.load) * (if_idle + delayed))
