"""The exact service of calls that wait by priority, and the highest load that keeps it.

The lattice of `passage` is refined until three in a row agree, as they stand or after Richardson's
extrapolation. The error is below 1e-5, and typically 1e-7.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len
from scipy.optimize import brentq

from solver_core.arrays import Bools, Floats, Ints
from solver_core.queueing.curves import Curve, Lattices
from solver_core.queueing.ranked_work import RankedWork
from solver_core.queueing.safe_limits import STEPS, on_lattices
from solver_core.queueing.verdict import TOLERANCE, Verdict
from solver_core.schema import UnsolvableError

_FIRST_STEPS = 64
_GROWTH = 2.07
"""The nodes do not nest, so a kink that hides near a node of one lattice shows on the next."""
_MOST_STEPS = 30_000
_MOST_STEPS_IF_FIRST = 2_000_000
"""A class that has none ahead of it takes time in proportion to the steps, not to their square."""
_MOST_UNITS = 400
_ATOMS_TO_ALIGN = 24
_AGREEMENT = 3e-6
_CLEAR_MARGIN = 0.01
_STEPS_FOR_LOADS = 32
_NEARLY_FULL = 1 - 1e-9


class RankedService(NamedTuple):
    """What the sites of a patch get, a row for each."""

    in_time: Floats
    """The chance of a response within the limit, by target."""
    mean_response_hours: Floats
    """Infinite if the technician is overloaded."""
    verdict: Verdict


def serve_by_rank(work: RankedWork, lattices: Lattices, *, verdict_only: bool) -> RankedService:
    """With `verdict_only`, chances that are far from their promises are left less exact."""
    in_time = np.ones(work.promises.probabilities.shape)
    means = judged_means = np.full(len(in_time), np.inf)
    if work.overloaded:
        in_time[work.promises.probabilities > 0] = 0
    else:
        for limit_hours in work.calls_by_limit:
            places, chances = _refined(work, limit_hours, lattices, verdict_only)
            in_time.flat[places] = chances
        means = work.mean_waits(work.as_given) + work.mean_extras
        # A limit on the mean is a limit on the load, and has the tolerance of a capacity.
        judged_means = work.mean_waits(work.as_given / (1 + TOLERANCE)) + work.mean_extras
    is_stable = np.full(len(in_time), not work.overloaded)
    return RankedService(in_time, means, work.promises.judge(in_time, judged_means, is_stable))


def safe_limits_by_rank(work: RankedWork, lattices: Lattices) -> Floats:
    """By site and target, the shortest limit that is kept. It is 0 for a target without calls."""
    chances = work.promises.probabilities
    found = np.full(chances.shape, np.inf if work.overloaded else 0.0)

    def distributions(limit_hours: float, hours: float) -> Floats:
        return Curve(work, lattices(hours, STEPS), limit_hours).distributions()

    for limit, calls in [] if work.overloaded else work.calls_by_limit.items():
        places = calls.places
        found.flat[places] = on_lattices(partial(distributions, limit), chances.flat[places], limit)
    return found


def highest_factor(
    work: RankedWork,
    lattices: Lattices,
    grows: Bools,
    most_load: float = 1.0,
    service: RankedService | None = None,
) -> float:
    """The largest factor on the rates of the levels in `grows` that keeps contracts and load.

    It is 0 if none is small enough. It comes from two coarse lattices, and is good to about 0.1%.
    Those are made to agree with the `service` at the factor 1, so that both give the same verdict.
    """
    growing_load = float(work.loads @ grows)
    room = min(most_load, _NEARLY_FULL) - float(work.loads @ ~grows)
    if room <= 0 or growing_load == 0:
        return 0.0 if room <= 0 else math.inf
    promised = work.promises.probabilities.ravel()
    has_means = bool(np.isfinite(work.promises.max_mean_hours).any())

    def scales_at(load: float) -> Floats:
        return np.where(grows, load / growing_load, 1.0)

    def margin_at(limit_hours: float, coarse: Curve) -> Callable[[Floats], float]:
        fine = Curve(work, lattices(limit_hours, 2 * _STEPS_FOR_LOADS))

        def in_time(scales: Floats) -> Floats:
            return (4 * fine.in_time(scales) - coarse.in_time(scales)) / 3

        needed = promised[fine.places]
        if service is not None and not work.overloaded:
            needed = needed + in_time(work.as_given) - service.in_time.flat[fine.places]
        return lambda scales: float((in_time(scales) - needed).min())

    def margin_of_means(scales: Floats) -> float:
        means = work.mean_waits(scales) + work.mean_extras
        return math.atan((1 - means / work.promises.max_mean_hours).min())

    def lowered(load: float, margin: Callable[[Floats], float]) -> float:
        at = cache(lambda growing: margin(scales_at(growing)))
        if load == 0 or at(load) >= 0:
            return load
        return float(brentq(at, 0, load, xtol=1e-12, rtol=1e-5)) if at(0) > 0 else 0.0

    highest = lowered(room, margin_of_means) if has_means else room
    for limit_hours in sorted(work.calls_by_limit):
        coarse = Curve(work, lattices(limit_hours, _STEPS_FOR_LOADS))
        if (coarse.in_time(scales_at(highest)) < promised[coarse.places] + 2 * _CLEAR_MARGIN).any():
            highest = lowered(highest, margin_at(limit_hours, coarse))
    return highest / growing_load


def _refined(
    work: RankedWork, limit_hours: float, lattices: Lattices, verdict_only: bool
) -> tuple[Ints, Floats]:
    """The places of the targets at this limit, and their chances."""
    latest = best = change = np.array(np.nan)
    last_steps = 0
    for steps in _step_counts(work, limit_hours):
        curve = Curve(work, lattices(limit_hours, steps))
        values = curve.in_time(work.as_given)
        before = change
        change = abs(values - latest)
        better = values + (values - latest) * last_steps**2 / (steps**2 - last_steps**2)
        is_settled = (change <= _AGREEMENT) & (before <= 5 * _AGREEMENT)
        is_settled |= (abs(better - best) <= _AGREEMENT / 6) & (change <= 30 * _AGREEMENT)
        if verdict_only:
            promised = work.promises.probabilities.flat[curve.places]
            is_settled |= abs(better - promised) > _CLEAR_MARGIN + 10 * change
        latest = values
        best = better
        last_steps = steps
        if is_settled.all():
            break
    if (change[~is_settled] > 1e-5).any():
        raise UnsolvableError(
            f"The chance of a response within {limit_hours:g} hours cannot be computed to 1e-5: "
            "the times of one patch differ in scale many thousand-fold. Check their units."
        )
    return curve.places, np.clip(best, 0, 1)


def _step_counts(work: RankedWork, limit_hours: float) -> Iterator[int]:
    is_first = not work.loads[: work.calls_by_limit[limit_hours].levels[-1]].any()
    units = _units(work, limit_hours)
    per_unit = max(_FIRST_STEPS / units, 1.5)
    while units * per_unit <= (_MOST_STEPS_IF_FIRST if is_first else _MOST_STEPS):
        yield units * next_fast_len(math.ceil(per_unit))
        per_unit *= _GROWTH


def _units(work: RankedWork, limit_hours: float) -> int:
    """Into how many equal parts to cut the limit, so that the likeliest fixed times end on a cut.

    Fixed jobs put kinks in the wait, and with round numbers a fixed trip lands just on one. A
    lattice blurs such a kink by a whole step, unless it has a node there.
    """
    rates, services = work.services
    jobs = zip(rates.sum(axis=0).tolist(), services, strict=True)
    listed = [(rate, job.atoms) for rate, job in jobs if job.atoms is not None]
    extras = work.calls_by_limit[limit_hours].extras
    fixed_extras = [(1.0, each.atoms) for each in extras if each.atoms is not None]
    if not listed or not fixed_extras:
        return 1
    values = np.concatenate([atoms.values for _, atoms in listed + fixed_extras]) / limit_hours
    weights = np.concatenate([rate * atoms.weights for rate, atoms in listed + fixed_extras])
    units = 1
    for value in values[np.argsort(-weights, kind="stable")[:_ATOMS_TO_ALIGN]].tolist():
        near = Fraction(value).limit_denominator(_MOST_UNITS)
        finer = math.lcm(units, near.denominator)
        if value < 1 and abs(near - value) < 1e-9 and finer <= _MOST_UNITS:
            units = finer
    return units
