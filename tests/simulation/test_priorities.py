"""The kernel's choice of the next job, against Cobham's means."""

import numpy as np
import pytest

from solver_core.budget import Budget
from solver_core.comparison.erlang import erlang_c
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.region.models import Region
from solver_core.simulation.engine import measure
from solver_core.simulation.group import Simulator
from solver_core.simulation.state import ALONE, POOL, Routing
from tests.simulation.plans import contract, site


def mean_waits(sites, routing):
    """Of sites whose priorities follow their order."""
    names = [each["id"] for each in sites]
    region = Region(
        contracts=[contract(name=name, response_to="departure") for name in names],
        sites=[each | {"contract": each["id"]} for each in sites],
        technicians=[{"id": "t"}],
    )
    order = np.arange(len(sites))
    group = Simulator(JobTable(Firm(region))).group([0], order * 0, order)
    group.work.priorities[:] = order
    measured = measure(group, routing, 1_000_000, [1], Budget())
    return measured.response_hours.value[group.profile_of_site]


def test_a_lone_technician_with_three_priorities():
    hours = [0.5, 2, 1]
    rates = np.array([0.4, 0.1, 0.3])
    sites = [site(f"s{i}", rates[i], {"type": "fixed", "value": hours[i]}) for i in range(3)]
    spare = 1 - np.r_[0, np.cumsum(rates * hours)]
    expected = rates @ np.square(hours) / 2 / (spare[:-1] * spare[1:])
    assert mean_waits(sites, Routing(ALONE, 1)) == pytest.approx(expected, rel=0.02)


def test_a_pool_with_two_priorities():
    first = erlang_c(3, 2.1) / 3 / (1 - 0.3)
    found = mean_waits([site("urgent", 0.9), site("routine", 1.2)], Routing(POOL, 3))
    assert found == pytest.approx([first, first / (1 - 0.7)], rel=0.03)
