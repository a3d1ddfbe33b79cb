"""The arrays of the simulator say the same as the firm's own, slow methods."""

import random

import numpy as np
import pytest

from solver_core.region.firm import Firm
from solver_core.region.models import Region
from solver_core.simulation.jobs import JobTable
from tests.simulation.plans import REPAIRS, TRAVELS, contract, site


@pytest.mark.parametrize("seed", range(12))
def test_jobs_and_eligibility_of_random_regions(seed):
    rng, travel = random.Random(seed), TRAVELS[seed % len(TRAVELS)]

    def person(place):
        skills = rng.sample("xy", rng.randrange(3))
        return {place: {"lat": 52 + rng.random(), "lon": 5}, "skills": skills}

    def pair(index, name):
        trips = [None] if travel["type"] == "none" else [None, 0, 0.4, *REPAIRS]
        return {
            "site": f"s{index}",
            "technician": name,
            "rule": rng.choice([None, "excluded", "required"]),
            "repair_hours": rng.choice([None, None, *REPAIRS]),
            "travel_hours": rng.choice(trips),
        }

    names = ["a", "a-2", "b", "c"]
    region = Region(
        contracts=[contract()],
        sites=[site(f"s{i}", 0.1, each, **person("location")) for i, each in enumerate(REPAIRS)],
        technicians=[
            {
                "id": name,
                "count": count,
                "repair_time_factor": rng.uniform(0.5, 2),
                **person("base"),
            }
            for name, count in [("a", 3), ("b", 1), ("c", 2)]
        ],
        pairs=[pair(i, name) for i in range(len(REPAIRS)) for name in rng.sample(names, 2)],
        travel=travel,
    )
    firm, sites, technicians = Firm(region), np.array([5, 0, 3, 2]), np.array([4, 1, 0, 3])
    table = JobTable(firm)
    jobs = table.block(sites, technicians)
    for at in np.ndindex(jobs.eligible.shape):
        both, laws, scales = (sites[at[0]], technicians[at[1]]), jobs.laws[at], jobs.scales[at]
        times = firm.trip(*both), firm.repair(*both)
        assert jobs.eligible[at] == firm.may_cover(*both)
        assert table.means[laws] * scales == pytest.approx([each.mean for each in times])
        squares = (table.variances[laws] + table.means[laws] ** 2) * scales**2
        assert squares == pytest.approx([each.second_moment for each in times])
