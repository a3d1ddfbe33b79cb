"""Regions whose answers follow from the M/M/1 queue, and the means to solve them."""

import math

import pytest
from scipy.optimize import brentq

from solver_core.assignment.dedicated import plan_dedicated
from solver_core.assignment.models import AssignmentRequest

NEVER_REACHED = 600
"""A time limit, so that the speed of the machine has no say."""

each_method = pytest.mark.parametrize("method", ["exact", "bandwidth"])


def exact_limit(within_hours=8, probability=0.9):
    """The load of one-hour exponential jobs at which P(wait > w) = ρ exp(−(1 − ρ) w) is 1 − p."""
    return brentq(lambda load: load * math.exp((load - 1) * within_hours) - 1 + probability, 0, 1)


LIMITS = {"exact": exact_limit(), "bandwidth": 1 - math.log(10) / 8}


def contract(name="standard", within_hours=8, **fields):
    return {"id": name, "targets": [{"within_hours": within_hours, "probability": 0.9}], **fields}


def region(shares, crew=3, method="exact", **fields):
    """Site `s<n>` takes the nth share of one of the technicians `t-1`, `t-2` and so on."""
    repair = {"type": "exponential", "mean": 1}
    return {
        "objective": "min_crew",
        "method": method,
        "contracts": [contract()],
        "sites": [
            {"id": f"s{n}", "calls_per_hour": share * LIMITS[method], "repair_hours": repair}
            for n, share in enumerate(shares)
        ],
        "technicians": [{"id": "t", "count": crew}],
        **fields,
    }


def set_on_sites(body, field, values):
    for site, value in zip(body["sites"], values, strict=False):
        site[field] = value
    return body


def solve(body, progress=None, **solver):
    solver = {"time_limit_seconds": NEVER_REACHED, **solver}
    return plan_dedicated(AssignmentRequest.model_validate({**body, "solver": solver}), progress)


def owners(result):
    return {each.site: each.technician for each in result.assignments}


def reasons(result):
    return {each.site: each.reason for each in result.unassigned}
