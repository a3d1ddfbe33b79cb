"""The pooled crew as an M/M/c queue."""

import math
from bisect import bisect_left

from scipy.special import exprel, gammaincc

from solver_core.queueing.verdict import TOLERANCE
from solver_core.region.models import Target


def erlang_c(crew_size: int, workload: float) -> float:
    """The chance that a call finds everyone busy. The workload must be below the crew's size."""
    if workload == 0:
        return 0.0
    all_busy = math.exp(crew_size * math.log(workload) - workload - math.lgamma(crew_size + 1))
    erlang_b = all_busy / float(gammaincc(crew_size + 1, workload))
    return erlang_b / (1 - workload / crew_size * (1 - erlang_b))


def late_probability(crew_size: int, workload: float, jobs: float, *, to_completion: bool) -> float:
    """The chance of waiting longer than `jobs` mean repairs, perhaps with the repair itself."""
    waits = erlang_c(crew_size, workload)
    spare = crew_size - workload
    if not to_completion:
        return waits * math.exp(-spare * jobs)
    # The integral of exp(−s − spare (jobs − s)), in a form that also holds where spare is 1.
    overlap = jobs * math.exp(-min(spare, 1) * jobs) * float(exprel(-abs(spare - 1) * jobs))
    return math.exp(-jobs) + waits * overlap


def smallest_erlang_crew(
    workload: float, mean_hours: float, level: Target, *, to_completion: bool
) -> int | None:
    """None if the repair alone is too often too long."""
    least = math.floor(workload * (1 + 1e-12)) + 1
    jobs = level.within_hours / mean_hours
    sizes = range(least, least + 50 + int(20 * math.sqrt(workload)))  # Nobody waits in the last.

    def suffices(size: int) -> bool:
        late = late_probability(size, workload, jobs, to_completion=to_completion)
        return 1 - late >= level.probability - TOLERANCE

    position = bisect_left(sizes, True, key=suffices)
    return sizes[position] if position < len(sizes) else None
