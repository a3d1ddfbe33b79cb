"""The paper's effective bandwidths, and the exponential tail of the wait behind them."""

import math

import numpy as np

from solver_core.arrays import Floats
from solver_core.queueing.batch import Batch
from solver_core.queueing.verdict import TIE
from solver_core.queueing.workload import Workload
from solver_core.region.durations import Duration
from solver_core.region.models import Target

_LARGEST_EXPONENT = 600.0
_LEAST_DECAY_RATE = 1e-90
_MOST_STEPS = 1_000
"""Enough to halve the bracket of a root from the largest number down to the usual ones."""


def decay_rate(target: Target) -> float:
    """θ = −ln(1 − p) / w, the rate at which the tail of the wait must fall to meet the target."""
    return max(-math.log1p(-target.probability) / target.within_hours, _LEAST_DECAY_RATE)


def growth(duration: Duration, target: Target) -> float:
    """The bandwidth of one call an hour, capped so that tables of it stay finite."""
    return min(bandwidth(1.0, duration, target), 1e100)


def bandwidth(rate: float, service: Duration, target: Target) -> float:
    """α of (10): λ (E[exp(θS)] − 1) / θ. It may be infinite."""
    theta = decay_rate(target)
    if rate == 0 or theta <= _LEAST_DECAY_RATE:
        return rate * service.mean
    cumulant = service.cumulant(theta)[0]
    return rate * math.expm1(cumulant) / theta if cumulant < _LARGEST_EXPONENT else math.inf


def mean_bandwidth(rate: float, service: Duration, max_mean_wait_hours: float) -> float:
    """β of (13). Infinite if the limit leaves no time to wait."""
    if max_mean_wait_hours <= 0:
        return math.inf
    return rate * (service.mean + service.second_moment / (2 * max_mean_wait_hours))


def bandwidth_used(workload: Workload) -> float:
    """The largest left-hand side of (11) and (14), for sites under one contract."""
    contract = workload.contracts[0]
    calls = [(rate, job.service) for rate, job in zip(workload.rates, workload.jobs, strict=True)]
    sums = [math.fsum(bandwidth(*call, target) for call in calls) for target in contract.targets]
    if contract.max_mean_hours is not None:
        sums.append(math.fsum(mean_bandwidth(*call, contract.max_mean_hours) for call in calls))
    return max(sums)


def bandwidths(batch: Batch) -> tuple[Floats, Floats]:
    """By site: the largest α over its targets, and β. Infinite where it has no such promise."""
    promises = batch.promises
    rates = batch.rates
    thetas = (-np.log1p(-promises.probabilities) / promises.within_hours * TIE).max(1, initial=0)
    thetas = np.maximum(thetas, _LEAST_DECAY_RATE)
    cumulants = batch.service_cumulants(thetas)[0]
    with np.errstate(over="ignore"):
        alphas = rates * np.expm1(np.minimum(cumulants, _LARGEST_EXPONENT)) / thetas
    alphas[cumulants >= _LARGEST_EXPONENT] = np.inf
    is_slight = (rates == 0) | (thetas <= _LEAST_DECAY_RATE)
    alphas = np.where(is_slight, rates * batch.service_hours, alphas)
    contracts = [batch.table.firm.contracts[k] for k in batch.contracts.tolist()]
    spare = np.array([each.max_mean_hours or 0.0 for each in contracts]) - batch.extra_hours
    waiting = batch.service_second_moment / (2 * np.where(spare > 0, spare, 1))
    betas = np.where(spare > 0, rates * (batch.service_hours + waiting), np.inf)
    return np.where(promises.probabilities.any(axis=1), alphas, np.inf), betas


def exponential_tails(batch: Batch) -> tuple[Floats, Floats]:
    """By patch, δ and γ from (6) and (7). NaN for an idle or overloaded one, or a lognormal time.

    P(W > w) is at most exp(−δw), by (8), and about γ exp(−δw), by (5).
    """
    loads = batch.loads
    with np.errstate(all="ignore"):
        # The first two terms of the series of E[exp(δS)] put the root below half of this.
        high = 2 * (1 - loads) / np.maximum(loads * batch.residual_hours, 1e-200)
        exists = batch.is_stable & (loads > 0) & np.isfinite(_growths(batch, 0 * loads + 1e-30)[0])
        if exists.any():
            exists &= _growths(batch, np.where(exists, high, 1))[0] > high
        low = np.zeros(len(loads))
        deltas = np.where(exists, high / 4, 1)
        gammas = np.full(len(loads), np.nan)
        is_open = exists.copy()
        for _ in range(_MOST_STEPS):
            if not is_open.any():
                break
            growths, slopes = _growths(batch, deltas)
            low = np.where(growths < deltas, deltas, low)
            high = np.where(growths < deltas, high, deltas)
            # The logarithm of the summed bandwidths is convex in δ, and almost straight.
            newton = deltas - np.log(growths / deltas) / (slopes / growths - 1 / deltas)
            following = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
            gammas[is_open] = np.where(slopes > 1, (1 - loads) / (slopes - 1), 1)[is_open]
            is_open &= abs(following - deltas) > 1e-12 * deltas
            deltas = np.where(is_open, following, deltas)
    return np.where(exists, deltas, np.nan), np.minimum(gammas, 1)


def _growths(batch: Batch, deltas: Floats) -> tuple[Floats, Floats]:
    """By patch: Σ λ_i (E[exp(δ S_i)] − 1), which is δ at the root of (6), and its derivative."""
    cumulants, slopes = batch.service_cumulants(deltas[batch.patch_of])
    cumulants[cumulants >= _LARGEST_EXPONENT] = np.inf
    return batch.total(np.expm1(cumulants)), batch.total(np.exp(cumulants) * slopes)
