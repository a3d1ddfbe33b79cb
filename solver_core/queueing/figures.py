"""The exact figures of a batch of patches: by `inversion` where that settles, else by `waiting`."""

from functools import cache, partial

import numpy as np

from solver_core.arrays import Floats
from solver_core.queueing.batch import Batch
from solver_core.queueing.inversion import Inversion, invert
from solver_core.queueing.lattice import MASSES, Lattice
from solver_core.queueing.verdict import TIE, Verdict
from solver_core.queueing.workload import (
    CalibratedShares,
    Workload,
    highest_loads_by_mean,
    judge,
    serve,
)
from solver_core.region.durations import Duration

_STEPS_FOR_BOUNDS = 512


def in_time(batch: Batch, inverted: Floats) -> Floats:
    """By site and target, the chance of a response within the limit; 1 without a target."""
    found = np.where(batch.promises.probabilities > 0, inverted, 1)
    patches = _unsettled(batch, found)
    for patch, service in zip(patches, serve(list(map(batch.workload, patches))), strict=True):
        own = found[batch.rows[patch], : service.in_time.shape[1]]
        np.copyto(own, service.in_time, where=np.isnan(own))
    return found


def verdict_on(batch: Batch, chances: Floats) -> tuple[Floats, Verdict]:
    """Each site's mean response, and whether it and these chances keep its contract."""
    loads = batch.loads[batch.patch_of]
    residual_hours = batch.residual_hours[batch.patch_of]
    return judge(batch.promises, chances, loads, residual_hours, batch.extra_hours)


def highest_loads(batch: Batch, inverted: Floats) -> Floats:
    """By patch, the highest load of the same mix that keeps all its contracts."""
    found = _tightest(batch, inverted, batch.residual_hours[batch.patch_of])
    patches = _unsettled(batch, found)
    services = serve(list(map(batch.workload, patches)), find_loads=True)
    for patch, service in zip(patches, services, strict=True):
        found[batch.rows[patch]] = service.highest_loads
    return np.minimum.reduceat(found, batch.starts)


def shares(batch: Batch, by_lattice: CalibratedShares, inverted: Floats | None = None) -> Floats:
    """Each site's calibrated share, which is infinite where no call rate is low enough."""
    if inverted is None:
        (inverted,) = invert(batch, Inversion.highest_loads_alone)
    hours = batch.service_hours
    highest = _tightest(
        batch, inverted, batch.service_second_moment / np.maximum(2 * hours, 1e-300)
    )
    with np.errstate(all="ignore"):
        found = batch.rates * hours / highest
    rows = np.flatnonzero(np.isnan(found)).tolist()
    workload_of = cache(batch.workload)
    places = [(workload_of(p := int(batch.patch_of[i])), i - batch.rows[p].start) for i in rows]
    found[rows] = by_lattice(
        Workload(
            [workload.rates[place] for workload, place in places],
            [workload.jobs[place] for workload, place in places],
            [workload.contracts[place] for workload, place in places],
        )
    )
    return np.asarray(found)


def tail_figures(
    batch: Batch, deltas: Floats, gammas: Floats, if_idle: Floats, bounds: Floats
) -> tuple[Floats, Floats]:
    """By site and target: the bound (8) and the estimate (5). NaN in a patch without a δ."""
    limits = batch.promises.within_hours
    has_tail = ~np.isnan(deltas[batch.patch_of, None]) & (limits < np.inf)
    lattice_of = cache(partial(Lattice, steps=_STEPS_FOR_BOUNDS))
    workload_of = cache(batch.workload)
    for row, column in np.argwhere(has_tail & np.isnan(if_idle + bounds)).tolist():
        patch = int(batch.patch_of[row])
        extra = workload_of(patch).extras[row - batch.rows[patch].start]
        lattice = lattice_of(limits[row, column] / TIE)
        if_idle[row, column] = lattice.within_limit(extra)
        bounds[row, column] = _after_exponential_wait(lattice, extra, deltas[patch])
    if_idle = np.clip(if_idle, 0, 1)
    bounds = np.where(has_tail, np.clip(bounds, 0, if_idle), np.nan)
    return bounds, np.maximum(if_idle - gammas[batch.patch_of, None] * (if_idle - bounds), 0)


def _after_exponential_wait(lattice: Lattice, extra: Duration, rate: float) -> float:
    if not extra.parts:
        return float(-np.expm1(-rate * max(lattice.limit_hours - extra.fixed, 0)))
    waits = lattice.transform(-np.expm1(-rate * lattice.nodes))
    return float(lattice.at_limit(waits * lattice.spectra(extra)[MASSES]))


def _tightest(batch: Batch, by_target: Floats, residual_hours: Floats) -> Floats:
    """The least of each site's highest loads, for its targets and for its limit on the mean."""
    by_targets = np.where(batch.promises.probabilities > 0, by_target, 1).min(axis=1, initial=1)
    by_mean = highest_loads_by_mean(batch.promises, residual_hours, batch.extra_hours)
    return np.asarray(np.minimum(by_targets, by_mean))


def _unsettled(batch: Batch, figures: Floats) -> list[int]:
    """The patches in which some site lacks a figure."""
    return list(np.unique(batch.patch_of[np.nonzero(np.isnan(figures))[0]]).tolist())
