"""The response times of a batch of M/G/1 queues, from their Laplace transforms.

With R the transform of the time left of a job in progress, and X that of what the clock counts on
top of the wait, Pollaczek and Khinchine's formula gives the chance to be in time as

    (1 − ρ) (P(X ≤ t) + the inverse at t of ρ R X / (s (1 − ρ R))).

That takes microseconds a site, but converges only where the distribution is smooth near the limit.
Every figure whose estimated error is too large is NaN, and is left to the lattices of `waiting`.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solver_core.arrays import Floats
from solver_core.queueing.batch import Batch
from solver_core.queueing.contour import Contour
from solver_core.queueing.lattice import Spectrum
from solver_core.queueing.waiting import Curves

REACH = 0.4, 1.25
"""The parts of a contour's limit between which it also gives the distribution."""

_HALVINGS = 8
_ERROR_OF_A_LIMIT = 2e-3
_TERMS = 48, 192
_ERROR = 5e-7
_LEAST_JOB = 1e-5
"""As a part of the limit, times the share of idle time. Rounding would show in a shorter one."""


class Inversion:
    """The figures of a batch at one limit, for the sites whose `chances` are not NaN."""

    def __init__(self, batch: Batch, contour: Contour, chances: Floats, deltas: Floats) -> None:
        self._batch = batch
        self._deltas = deltas
        self._contour = contour
        self._chances = chances
        trips = batch.trips.transforms(contour)
        repairs = batch.repairs.transforms(contour)
        jobs = trips * repairs * (trips if batch.table.trips.from_base else 1)
        self._tails = (1 - jobs) / contour.points
        """The transform of each site's P(S > y)."""
        extras = np.where(batch.counts_trip[:, None], trips, 1)
        extras[batch.counts_repair] *= repairs[batch.counts_repair]
        self._extras = extras / contour.points
        """The transform of each site's P(X ≤ y)."""
        is_listed = batch.trips.are_listed & (batch.repairs.are_listed | ~batch.counts_repair)
        listed = batch.trips.within(contour.limit_hours, batch.counts_repair * batch.repairs.mean)
        if_idle = np.where(is_listed, listed, contour.at_limit(self._extras))
        self._if_idle = np.where(batch.counts_trip, np.clip(if_idle, 0, 1), 1)
        self._idle_error = np.where(is_listed | ~batch.counts_trip, 0, contour.error(self._extras))

    def in_time(self) -> Floats:
        """The chance of a response within the limit."""
        batch = self._batch
        loads = np.minimum(batch.loads, 1)[batch.patch_of]
        values = np.clip(self._in_patches.at(loads)[0], 0, 1)
        error = self._error(self._in_patches, loads, self._patch_job_hours)
        return np.where(
            batch.is_stable[batch.patch_of], np.where(error <= _ERROR, values, np.nan), 0
        )

    def highest_loads(self) -> Floats:
        """The load of the patch's mix at which each site just gets its chance."""
        guess = np.clip(self._batch.loads, 0.1, 0.9)[self._batch.patch_of]
        return self._solve(self._in_patches, guess, self._patch_job_hours)

    def highest_loads_alone(self) -> Floats:
        """The same if a site's own jobs were the only ones."""
        hours = self._batch.service_hours
        curves = self._curves(self._tails / np.maximum(hours, 1e-200)[:, None])
        return self._solve(curves, np.full(len(hours), 0.5), hours)

    def safe_limits(self) -> Floats:
        """The time within which each site just gets its chance; −inf or inf if out of REACH.

        Delaying a distribution by d multiplies its transform by exp(−sd), so no new one is needed.
        """
        batch = self._batch
        contour = self._contour
        limit = contour.limit_hours
        loads = np.minimum(batch.loads, 1)[batch.patch_of]
        is_listed = batch.trips.are_listed & (batch.repairs.are_listed | ~batch.counts_repair)
        is_smooth = batch.counts_trip & ~is_listed
        smooth = loads[:, None] * self._in_patches.waiting(loads)
        smooth = (1 - loads)[:, None] * (smooth + is_smooth[:, None] * self._extras)
        repairs = batch.counts_repair * batch.repairs.mean

        def at(hours: Floats) -> tuple[Floats, Floats, Spectrum]:
            """The excess over the chance, the part of it that jumps, and the rest's transform."""
            delayed = smooth * contour.of_fixed(limit - hours)
            listed = is_listed * batch.trips.within(limit, repairs + limit - hours)
            jumps = (1 - loads) * np.where(batch.counts_trip, listed, 1)
            return contour.at_limit(delayed) + jumps - self._chances, jumps, delayed

        ends = np.outer(REACH, np.full(len(loads), limit))
        excess, jumps, delayed = map(np.array, zip(*map(at, ends), strict=True))
        is_shorter = excess[0] > contour.error(delayed[0])
        is_longer = excess[1] < -contour.error(delayed[1])
        is_inside = (excess[0] < 0) & (excess[1] >= 0)
        rows = np.arange(len(loads))
        for _ in range(_HALVINGS):
            middle = ends.mean(axis=0)
            value, jump, transform = at(middle)
            side = (value >= 0).astype(np.int64)
            ends[side, rows] = middle
            excess[side, rows] = value
            jumps[side, rows] = jump
        slopes = (excess[1] - excess[0]) / (ends[1] - ends[0])
        hours = ends[1] - np.where(jumps[1] > jumps[0], 0, excess[1] / slopes)
        is_settled = is_inside & (contour.error(transform) <= _ERROR_OF_A_LIMIT * hours * slopes)
        is_at_once = ~batch.counts_trip & (1 - loads >= self._chances)
        cases = [~batch.is_stable[batch.patch_of] | is_at_once, is_settled, is_shorter, is_longer]
        return np.select(cases, [0, hours, -np.inf, np.inf], np.nan)

    def if_idle(self) -> Floats:
        """The chance to be in time without any wait."""
        return np.where(self._idle_error <= _ERROR, self._if_idle, np.nan)

    def after_exponential_waits(self) -> Floats:
        """The chance to be in time if the wait were exponential, at the rate δ of (6)."""
        rates = self._deltas
        sums = self._extras * (rates[:, None] / (rates[:, None] + self._contour.points))
        return np.where(self._contour.error(sums) <= _ERROR, self._contour.at_limit(sums), np.nan)

    @cached_property
    def _in_patches(self) -> Curves:
        batch = self._batch
        work = np.where(batch.rates[:, None] > 0, batch.rates[:, None] * self._tails, 0)
        residuals = np.add.reduceat(work, batch.starts) / np.maximum(batch.loads, 1e-200)[:, None]
        return self._curves(np.asarray(residuals[batch.patch_of], dtype=complex))

    @property
    def _patch_job_hours(self) -> Floats:
        batch = self._batch
        rates = np.add.reduceat(batch.rates, batch.starts)
        return (batch.loads / np.maximum(rates, 1e-200))[batch.patch_of]

    def _curves(self, residuals: Spectrum) -> Curves:
        source = residuals * self._extras
        return Curves(self._contour.at_limit, residuals, source, self._if_idle, 0.0)

    def _error(self, curves: Curves, loads: Floats, job_hours: Floats) -> Floats:
        error = self._idle_error + loads * self._contour.error(curves.waiting(loads))
        is_sharp = (1 - loads) * job_hours >= _LEAST_JOB * self._contour.limit_hours
        return np.where(is_sharp, (1 - loads) * error, np.nan)

    def _solve(self, curves: Curves, guess: Floats, job_hours: Floats) -> Floats:
        loads, slopes = curves.solve(self._chances, guess)
        allowed = 4 * _ERROR * np.abs(slopes) * loads
        allowed = np.where(loads > 0, allowed, (self._chances - self._if_idle) / 4)
        return np.where(self._error(curves, loads, job_hours) < allowed, loads, np.nan)


def invert(
    batch: Batch,
    *questions: Callable[[Inversion], Floats],
    deltas: Floats | None = None,
    limits: Floats | None = None,
) -> Floats:
    """By question, site and target; NaN where there is no target or the series does not settle.

    The `deltas` are by patch, and only `after_exponential_waits` needs them. `limits`
    stand in for the targets' own, and are infinite where nothing is asked.
    """
    limits = batch.promises.within_hours if limits is None else limits
    site_deltas = np.ones(len(limits)) if deltas is None else deltas[batch.patch_of]
    found = np.full((len(questions), *limits.shape), np.nan)
    for column in range(limits.shape[1]):
        for limit in np.unique(limits[:, column][limits[:, column] < np.inf]).tolist():
            is_open = np.tile(limits[:, column] == limit, (len(questions), 1))
            for terms in _TERMS:
                if not is_open.any():
                    break
                part, rows = batch.take(np.unique(batch.patch_of[is_open.any(axis=0)]))
                is_asked = is_open[:, rows].any(axis=0)
                chances = np.where(is_asked, batch.promises.probabilities[rows, column], np.nan)
                # Whatever overflows or is unknown ends as NaN, which no test of the error passes.
                with np.errstate(all="ignore"):
                    inversion = Inversion(part, Contour(limit, terms), chances, site_deltas[rows])
                    for answers, wanted, ask in zip(found, is_open, questions, strict=True):
                        if (new := wanted[rows]).any():
                            answers[rows[new], column] = ask(inversion)[new]
                is_open &= np.isnan(found[:, :, column]) & ~batch.has_recorded_times
    return found
