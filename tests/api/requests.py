"""Small requests whose answers are known in closed form."""

import math


def site(name, calls_per_hour=0.25):
    repair = {"type": "exponential", "mean": 1}
    return {"id": name, "calls_per_hour": calls_per_hour, "repair_hours": repair}


def region(*rates):
    return {
        "contracts": [{"id": "standard", "targets": [{"within_hours": 8, "probability": 0.9}]}],
        "sites": [site(f"s{number}", rate) for number, rate in enumerate(rates, start=1)],
        "technicians": [{"id": "tech", "count": 5}],
    }


def assignment(**changes):
    """A load of 2.1, of which one technician can carry 0.748: it takes three, and three will do."""
    return region(0.5, 0.2, 0.4, 0.3, 0.25, 0.25, 0.2) | {"objective": "min_crew"} | changes


def evaluation(**changes):
    """One M/M/1 queue at a load of 0.5."""
    plan = [{"site": name, "technician": "tech-1"} for name in ("s1", "s2")]
    return region(0.25, 0.25) | {"assignments": plan} | changes


EVALUATION_ACHIEVED = 1 - 0.5 * math.exp(-(1 - 0.5) * 8)


def flexibility_study(**changes):
    """Two like technicians. With a budget of 0, each is an M/M/1 queue at a load of 0.5."""
    team = [{"id": name, "calls_per_hour": 0.5, "mean_service_hours": 1} for name in ("ana", "ben")]
    return {"technicians": team, "response_limit_hours": 8, "budgets": [0, 0.2]} | changes


def crew_comparison():
    """The sites of `assignment`. Pooled, they need three too, as their load is above 2."""
    return {"sites": assignment()["sites"], "levels": [{"within_hours": 8, "probability": 0.9}]}


def simulation():
    return evaluation(calls=200_000, seed=1)


def replay():
    """Three jobs of 5 hours come at once, so they wait 0, 5 and 10: two are in time."""
    calls = [{"site": "s1", "opened_at": "2026-03-02T08:00:00Z", "repair_hours": 5}] * 3
    period = {"from": "2026-03-02T00:00:00Z", "to": "2026-03-03T00:00:00Z"}
    return evaluation(history=period | {"calls": calls})


def scenario_comparison():
    """A fifth more calls are a load of 2.52, which is too much for three."""
    return {"base": assignment(), "scenarios": [{"name": "growth", "demand_factor": 1.2}]}


def quote():
    """Three technicians have no room for a further load of 0.6."""
    promise = {"id": "offer", "targets": [{"within_hours": 8, "probability": 0.9}]}
    return {"base": assignment(), "sites": [site("new", 0.6)], "promises": [promise]}
