"""The table of jobs says the same as a plain reading of the request."""

import math
import random

import numpy as np
import pytest

from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.region.models import Region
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
    sites, technicians = np.array([5, 0, 3, 2]), np.array([4, 1, 0, 3])
    table = JobTable(Firm(region))
    jobs = table.block(sites, technicians)
    may_cover = table.firm.may_cover(sites, technicians)
    people = [(each, name) for each in region.technicians for name in each.member_ids()]
    for at in np.ndindex(may_cover.shape):
        laws, scales = jobs.laws[at], jobs.scales[at]
        eligible, *times = read_plainly(
            region, region.sites[sites[at[0]]], *people[technicians[at[1]]]
        )
        assert may_cover[at] == eligible
        assert table.means[laws] * scales == pytest.approx([mean for mean, _ in times])
        assert table.variances[laws] * scales**2 == pytest.approx([sd**2 for _, sd in times])


def read_plainly(region, site, technician, name):
    """Eligibility, and the mean and standard deviation of the trip and of the repair."""
    own = {}
    for wanted in (technician.id, name):
        for pair in region.pairs:
            if (pair.site, pair.technician) == (site.id, wanted):
                own |= {field: value for field, value in pair if value is not None}
    trip = own.get("travel_hours", getattr(region.travel, "hours", 0))
    if region.travel.type == "round_trip" and "travel_hours" not in own:
        km = 6371.0088 * math.radians(abs(site.location.lat - technician.base.lat))
        trip = km * region.travel.detour_factor / region.travel.speed_kmh
    if isinstance(trip, int | float):
        trip = trip, trip * getattr(region.travel, "cv", 0)
    else:
        trip = moments(trip)
    repair = moments(site.repair_hours) * technician.repair_time_factor
    if "repair_hours" in own:
        repair = moments(own["repair_hours"])
    return (
        set(site.skills) <= set(technician.skills) and own.get("rule") != "excluded",
        trip,
        repair,
    )


def moments(law):
    if law.type == "fixed":
        return np.array([law.value, 0])
    if law.type == "uniform":
        return np.array([(law.min + law.max) / 2, (law.max - law.min) / math.sqrt(12)])
    if law.type == "empirical":
        return np.array([np.mean(law.samples), np.std(law.samples)])
    return np.array([law.mean, getattr(law, "sd", law.mean)])
