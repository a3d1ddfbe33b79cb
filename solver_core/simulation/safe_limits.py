"""The shortest limit that each target is kept at, from a short simulation with many limits.

Its curve is moved to pass through the figure by which the target itself was judged, so the two
agree, and the answer is the more exact the nearer it is to the target's own limit.
"""

import zlib
from collections.abc import Sequence

import numpy as np

from solver_core.arrays import Floats
from solver_core.budget import Budget
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.region.models import Contract
from solver_core.simulation.engine import measure
from solver_core.simulation.group import Group, Simulator
from solver_core.simulation.measurement import Measurement
from solver_core.simulation.threads import on_all_cores

_FACTORS = np.r_[0, 2.0 ** np.r_[-6, -5, -4, -3.5, np.arange(-15, 3) / 5, 0.7, 1, 1.5, 2, 3, 5, 8]]
"""Of a target's limit. Kept targets lie below 1, where the rungs are 15% apart."""
_OWN_RUNG = int(np.flatnonzero(_FACTORS == 1)[0])
_PART_OF_THE_CALLS = 0.12
_CALLS = 16_000, 100_000


def safe_limits(measurements: Sequence[Measurement], seed: int) -> list[Floats]:
    """For each measurement, by profile and target. Infinite where no rung is enough."""
    simulator = measurements[0].group.simulator
    region = simulator.firm.region
    laddered = region.model_copy(update={"contracts": list(map(_with_rungs, region.contracts))})
    shadow = Simulator(JobTable(Firm(laddered)), simulator.demand)
    budget = Budget()

    def run(measured: Measurement) -> Floats:
        own = measured.group
        limits = own.promises.within_hours
        if not limits.size or measured.overloaded.all():
            return np.full(limits.shape, np.inf)
        group = Group(shadow, own.technicians, own.sites, own.owners, own.contract_numbers)
        calls = int(np.clip(_PART_OF_THE_CALLS * measured.calls, *_CALLS))
        name = zlib.crc32(region.sites[own.sites[0]].id.encode())
        found = measure(group, measured.routing, calls, [seed, name, 4], budget)
        curves = found.in_time.value[group.profile_of_site[own.profiles.sites]]
        curves = curves.reshape(*limits.shape, len(_FACTORS))
        in_time = measured.in_time
        judged = in_time.value if measured.is_by_weeks else in_time.interval()[0]
        curves = curves + (judged - curves[..., _OWN_RUNG])[..., None]
        hours = np.where(np.isfinite(limits), limits, 1) * _factors(
            curves, own.promises.probabilities
        )
        return np.where(measured.settled[own.profile_owners, None], hours, np.inf)

    return on_all_cores(run, measurements, lambda: None, budget)


def _with_rungs(contract: Contract) -> Contract:
    rungs = [
        target.model_copy(update={"within_hours": target.within_hours * factor})
        for target in contract.targets
        for factor in _FACTORS.tolist()
    ]
    return contract.model_copy(update={"targets": rungs})


def _factors(curves: Floats, chances: Floats) -> Floats:
    """Where each curve reaches its chance. A straight line errs upwards on a falling tail."""
    is_kept = curves >= chances[..., None]
    upper = is_kept.argmax(axis=-1)
    lower = np.maximum(upper - 1, 0)
    low, high = (np.take_along_axis(curves, at[..., None], -1)[..., 0] for at in (lower, upper))
    # A steep rise is that of a fixed trip, which may lie anywhere between the rungs.
    part = np.where(high - low > 0.4, 1, (chances - low) / np.maximum(high - low, 1e-12))
    found = _FACTORS[lower] + np.clip(part, 0, 1) * (_FACTORS[upper] - _FACTORS[lower])
    return np.where(is_kept.any(axis=-1), found, np.inf)
