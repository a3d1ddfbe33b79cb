"""Small regions of M/M/1 queues, whose answers are known in closed form."""

import math

from scipy.optimize import brentq

HOUR = {"type": "exponential", "mean": 1}


def site(name, rate=0.1, **fields):
    return {"id": name, "calls_per_hour": rate, "repair_hours": HOUR} | fields


def contract(hours=4, name="standard", **fields):
    return {"id": name, "targets": [{"within_hours": hours, "probability": 0.9}]} | fields


def base(count=10, people=8, **fields):
    return {
        "objective": "min_crew",
        "contracts": [contract()],
        "sites": [site(f"s{number}") for number in range(count)],
        "technicians": [{"id": "tech", "count": people, "cost": 1000}],
    } | fields


def least_crew(count, rate, hours=4):
    """For like sites: P(wait > t) = ρ exp(−(1 − ρ) t)."""
    load = brentq(lambda load: load * math.exp(-(1 - load) * hours) - 0.1, 0, 1)
    return math.ceil(count / math.floor(load / rate))


def one_patch(sites, terms, **fields):
    plan = [{"site": each["id"], "technician": "t"} for each in sites]
    region = {"contracts": [terms], "sites": sites, "technicians": [{"id": "t"}]}
    return region | {"assignments": plan} | fields
