"""Made-up histories, and a replay of them that shares no code with the planner."""

from datetime import UTC, datetime, timedelta

import numpy as np

MONDAY = datetime(2024, 1, 1, tzinfo=UTC)
WEEK = 168
HOUR = {"type": "exponential", "mean": 1}
CONTRACT = {"id": "c", "targets": [{"within_hours": 4, "probability": 0.9}]}


def at(hours):
    return (MONDAY + timedelta(hours=float(hours))).isoformat()


def calls(seed, site_count, weeks, per_hour, storms=False):
    """Moments in order, and their sites. A storm triples the rate for a day in every week."""
    rng = np.random.default_rng(seed)
    rate = np.ones(weeks * WEEK)
    for week in range(weeks * storms):
        rate[week * WEEK + rng.integers(WEEK - 24) :][:24] *= 3
    counts = rng.poisson(rate / rate.mean() * per_hour)
    moments = np.sort(np.repeat(np.arange(len(rate)), counts) + rng.random(counts.sum()))
    return moments, rng.integers(site_count, size=len(moments))


def region(moments, sites, hours, site_count=None, repair=HOUR, crew=30):
    """Each site has the rate that its calls show."""
    counts = np.bincount(sites, minlength=site_count or 0).tolist()
    listed = [{"site": f"s{i}", "opened_at": at(t)} for t, i in zip(moments, sites, strict=True)]
    return {
        "contracts": [CONTRACT],
        "sites": [
            {"id": f"s{i}", "calls_per_hour": count / hours, "repair_hours": repair}
            for i, count in enumerate(counts)
        ],
        "technicians": [{"id": "t", "count": crew}],
        "history": {"from": at(0), "to": at(hours), "calls": listed},
    }


def plan_of(owners):
    return [{"site": f"s{i}", "technician": f"t-{j + 1}"} for i, j in enumerate(owners)]


def owners_of(plan):
    return np.array([int(each.technician[2:]) - 1 for each in plan.assignments])


def in_time(moments, sites, owners, runs=200):
    """By technician, the share of calls that wait at most 4 hours for repairs of mean 1."""
    rng = np.random.default_rng(0)
    shares = {}
    for owner in np.unique(owners[sites]):
        own = moments[owners[sites] == owner]
        free, hits = np.zeros(runs), 0
        for moment in own:
            hits += np.mean(free - moment <= 4)
            free = np.maximum(free, moment) + rng.exponential(1, runs)
        shares[int(owner)] = hits / len(own)
    return shares
