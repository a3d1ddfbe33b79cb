"""The paper's effective bandwidths, and the exponential tail of the wait behind them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from solver_core.queueing.lattice import MASSES, Lattice
from solver_core.queueing.waiting import Queue
from solver_core.queueing.workload import Workload
from solver_core.region.durations import Duration
from solver_core.region.models import Target

_LARGEST_EXPONENT = 600.0
_LEAST_DECAY_RATE = 1e-90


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


@dataclass(frozen=True)
class ExponentialTail:
    """P(W > w) is at most exp(−δw), by (8), and about γ exp(−δw), by (5)."""

    delta: float
    gamma: float

    def in_time(self, extra: Duration, lattice: Lattice) -> tuple[float, float]:
        """The bound and the estimate of the chance that W + extra is within the lattice's limit."""
        fits = lattice.within_limit(extra)
        if extra.parts:
            waits = lattice.transform(-np.expm1(-self.delta * lattice.nodes))
            bound = float(lattice.at_limit(waits * lattice.spectra(extra)[MASSES]))
        else:
            bound = -math.expm1(-self.delta * max(lattice.limit_hours - extra.fixed, 0))
        fits = min(max(fits, 0.0), 1.0)
        bound = min(max(bound, 0.0), fits)
        return bound, max(fits - self.gamma * (fits - bound), 0.0)


def exponential_tail(queue: Queue) -> ExponentialTail | None:
    """δ and γ from (6) and (7). None for an idle or overloaded queue, or a lognormal time."""
    if queue.overloaded or not queue.calls or math.isinf(_excess(queue, 1e-30)[0]):
        return None

    def surplus(delta: float) -> float:
        # Squeezed into a finite range, since the expectation diverges past a gamma time's pole.
        return math.atan(_excess(queue, delta)[0] / delta if delta else queue.load - 1)

    # The first two terms of the series of E[exp(δS)] put the root below half of this.
    high = 2 * (1 - queue.load) / max(queue.load * queue.residual_hours, 1e-200)
    if surplus(high) <= 0:
        return None
    delta = brentq(surplus, 0, high, xtol=1e-300, rtol=1e-13, maxiter=5000)
    slope = _excess(queue, delta)[1]
    return ExponentialTail(delta, min((1 - queue.load) / slope, 1.0) if slope > 0 else 1.0)


def _excess(queue: Queue, delta: float) -> tuple[float, float]:
    """Σ λ_i (E[exp(δ S_i)] − 1) − δ, which is 0 at the root of (6), and its derivative."""
    excess, slope = -delta, -1.0
    for rate, service in queue.calls:
        cumulant, cumulant_slope = service.cumulant(delta)
        if cumulant >= _LARGEST_EXPONENT:
            return math.inf, math.inf
        excess += rate * math.expm1(cumulant)
        slope += rate * math.exp(cumulant) * cumulant_slope
    return excess, slope
