"""Trips and repairs in the form in which the kernel draws them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Floats, Ints
from solver_core.compiled import inner
from solver_core.region.distributions import Empirical
from solver_core.region.jobs import JobTable
from solver_core.region.laws import Gammas, LognormalLaw, UniformLaw

FIXED, GAMMA, LOGNORMAL, UNIFORM, EMPIRICAL = range(5)


class Laws(NamedTuple):
    """Probability laws, by index."""

    families: Ints
    parameters: Floats
    """Two for each: shape and scale, μ and σ, start and width, or a slice of `samples`."""
    samples: Floats


def laws_of(jobs: JobTable) -> Laws:
    """The laws of the table, under the same numbers."""
    rows: list[tuple[int, float, float]] = []
    samples: list[float] = []
    for number, given in enumerate(jobs.laws):
        time = jobs.duration(number, 1.0)
        law = time.parts[0] if time.parts else None
        if isinstance(law, Gammas):
            rows.append((GAMMA, law.shape, time.mean / law.shape))
        elif isinstance(law, LognormalLaw):
            rows.append((LOGNORMAL, math.log(law.mean) - law.sigma**2 / 2, law.sigma))
        elif isinstance(law, UniformLaw):
            rows.append((UNIFORM, law.low, law.high - law.low))
        elif isinstance(given, Empirical):
            rows.append((EMPIRICAL, len(samples), len(given.samples)))
            samples += given.samples
        else:
            rows.append((FIXED, time.fixed, 0.0))
    table = np.array(rows)
    return Laws(table[:, 0].astype(np.int64), table[:, 1:].copy(), np.array(samples, float))


@inner
def draw(random: Generator, laws: Laws, law: int) -> float:
    """One time from a law."""
    family = laws.families[law]
    first = laws.parameters[law, 0]
    second = laws.parameters[law, 1]
    if family == FIXED:
        hours = first
    elif family == GAMMA and first == 1:
        hours = second * random.standard_exponential()
    elif family == GAMMA:
        hours = second * random.standard_gamma(first)
    elif family == LOGNORMAL:
        hours = np.exp(first + second * random.standard_normal())
    else:
        hours = first + second * random.random()
        if family == EMPIRICAL:
            hours = laws.samples[min(int(hours), int(first + second) - 1)]
    return float(hours)
