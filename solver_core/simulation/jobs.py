"""The table of jobs in the form that the simulator draws from."""

import math
from functools import cached_property

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.region import jobs
from solver_core.region.distributions import Empirical
from solver_core.region.laws import Gammas, LognormalLaw, UniformLaw
from solver_core.schema import UnsolvableError
from solver_core.simulation import laws as kernel

MOST_SITES_IN_A_MATRIX = 10_000


class JobTable(jobs.JobTable):
    """Adds the laws as arrays."""

    @property
    def legs(self) -> int:
        return 1 + self.trips.per_job

    @property
    def drives_on(self) -> bool:
        return self.trips.depend_on_patch

    def site_trip_hours(self, sites: Ints) -> Floats:
        """Mean trips between these sites, a row per origin. Empty under other travel models."""
        if not self.drives_on:
            return np.zeros((0, 0))
        if len(sites) > MOST_SITES_IN_A_MATRIX:
            raise UnsolvableError(
                f"Site-to-site travel can be simulated among {MOST_SITES_IN_A_MATRIX:,} sites that "
                f"share technicians, not {len(sites):,}. Split the region into districts."
            )
        return self.trips.between(sites, sites)

    @cached_property
    def drawn_laws(self) -> kernel.Laws:
        rows: list[tuple[int, float, float]] = []
        samples: list[float] = []
        for number, given in enumerate(self.laws):
            time = self.duration(number, 1.0)
            law = time.parts[0] if time.parts else None
            if isinstance(law, Gammas):
                rows.append((kernel.GAMMA, law.shape, time.mean / law.shape))
            elif isinstance(law, LognormalLaw):
                rows.append((kernel.LOGNORMAL, math.log(law.mean) - law.sigma**2 / 2, law.sigma))
            elif isinstance(law, UniformLaw):
                rows.append((kernel.UNIFORM, law.low, law.high - law.low))
            elif isinstance(given, Empirical):
                rows.append((kernel.EMPIRICAL, len(samples), len(given.samples)))
                samples += given.samples
            else:
                rows.append((kernel.FIXED, time.fixed, 0.0))
        table = np.array(rows)
        return kernel.Laws(
            table[:, 0].astype(np.int64), table[:, 1:].copy(), np.array(samples, float)
        )
