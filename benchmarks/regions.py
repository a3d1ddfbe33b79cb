"""Made-up regions, as assignment requests in the public format."""

import math
from typing import Any

import numpy as np

Request = dict[str, Any]

CENTRE = 52.0, 5.0
KM_PER_DEGREE = 111.195


def contract(
    within_hours: float = 4, response_to: str = "arrival", name: str = "standard"
) -> Request:
    """90% of calls within so many hours."""
    targets = [{"within_hours": within_hours, "probability": 0.9}]
    return {"id": name, "targets": targets, "response_to": response_to}


def sites(count: int, rng: np.random.Generator, repairs: str = "lognormal") -> list[Request]:
    """Sites with two to nine calls a week of 168 hours, and repairs of 0.8 to 2 hours."""
    means, spreads = rng.uniform(0.8, 2.0, count), rng.uniform(0.4, 0.8, count)
    return [
        {
            "id": f"s{index + 1}",
            "calls_per_hour": round(float(rng.uniform(0.012, 0.054)), 4),
            "repair_hours": {"type": repairs, "mean": round(mean, 2), "sd": round(mean * cv, 2)},
        }
        for index, (mean, cv) in enumerate(zip(means.tolist(), spreads.tolist(), strict=True))
    ]


def scatter(count: int, rng: np.random.Generator, side_km: float) -> list[Request]:
    """Locations spread evenly over a square."""
    north, east = rng.uniform(-side_km / 2, side_km / 2, (2, count)) / KM_PER_DEGREE
    east /= math.cos(math.radians(CENTRE[0]))
    return [
        {"lat": round(CENTRE[0] + y, 5), "lon": round(CENTRE[1] + x, 5)}
        for y, x in zip(north.tolist(), east.tolist(), strict=True)
    ]


def city(count: int, seed: int = 0, repairs: str = "lognormal", within_hours: float = 4) -> Request:
    """Interchangeable technicians in a dense district, where trips take about half an hour."""
    return {
        "objective": "min_crew",
        "contracts": [contract(within_hours)],
        "sites": sites(count, np.random.default_rng(seed), repairs),
        "technicians": [{"id": "tech", "count": count}],
        "travel": {"type": "uniform", "hours": {"type": "gamma", "mean": 0.5, "sd": 0.25}},
    }


def firm_with_bases(count: int, seed: int = 0) -> Request:
    """Round trips from a base for every 50 sites, each with 4 technicians and about 100 km²."""
    rng, bases = np.random.default_rng(seed), max(1, count // 50)
    side_km = 10 * math.sqrt(bases)
    made = sites(count, rng)
    for site, location in zip(made, scatter(count, rng, side_km), strict=True):
        site["location"] = location
        site["calls_per_hour"] = round(0.5 * site["calls_per_hour"], 4)
    return {
        "objective": "min_crew",
        "contracts": [contract()],
        "sites": made,
        "technicians": [
            {"id": f"base{index + 1}", "count": 4, "base": location}
            for index, location in enumerate(scatter(bases, rng, side_km))
        ],
        "travel": {"type": "round_trip", "speed_kmh": 40, "detour_factor": 1.3},
    }


def countryside(count: int, seed: int = 0) -> Request:
    """Site-to-site travel, with a site for every 2.5 km²."""
    rng = np.random.default_rng(seed)
    made = sites(count, rng)
    for site, location in zip(made, scatter(count, rng, math.sqrt(2.5 * count)), strict=True):
        site["location"] = location
    return {
        "objective": "min_crew",
        "contracts": [contract()],
        "sites": made,
        "technicians": [{"id": "tech", "count": count // 2}],
        "travel": {"type": "site_to_site", "speed_kmh": 40, "detour_factor": 1.3},
    }
