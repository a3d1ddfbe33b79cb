"""Calls as they came, against a crew that is followed tick by tick, and against Ciw."""

import random
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import ciw
import numpy as np
import pytest

from solver_core.queueing.models import EvaluationRequest
from solver_core.simulation.models import HandOverRule
from solver_core.simulation.replay import replay_calls
from solver_core.simulation.state import POOL, Routing
from tests.simulation.plans import contract, group_of, history, plan, site
from tests.simulation.ticks import Call, follow

TICK = timedelta(minutes=15)
START = datetime(2026, 3, 21, 7, tzinfo=UTC)  # A week before summer time.
HOLIDAY = date(2026, 3, 30)
WORKING_HOURS = {
    "Mon-Fri 09:00-17:00": lambda t: t.weekday() < 5 and 9 <= t.hour < 17,
    "Mon-Sat 08:00-12:00; Mon-Sat 13:00-16:00": lambda t: (
        t.weekday() < 6 and 8 <= t.hour < 16 and t.hour != 12
    ),
    "24/7": lambda t: True,
}


def replayed(group, routing, ticks, sites, repair_ticks):
    arrays = np.array(ticks) / 4, np.array(sites), np.array(repair_ticks) / 4
    return replay_calls(group, routing, *arrays, np.random.default_rng(0)).records


@pytest.mark.parametrize("seed", range(54))
def test_every_call_of_a_random_region(seed):
    rng = random.Random(seed)
    crew = ["alone", "team", "pool"][seed % 3]
    hours = list(WORKING_HOURS)[seed // 3 % 3]
    size = 1 if crew == "alone" else 3
    overtime = rng.choice([0, 2, 8])
    rule = {"min_difference": rng.choice([1, 2])} if crew == "team" else None
    trips = [[rng.randrange(6) * (a != b) for b in range(6)] for a in range(6)]
    travel = rng.choice(["uniform", "round_trip", "site_to_site"][: 2 if crew == "pool" else 3])
    priorities = [rng.randrange(3) * (seed >= 27) for _ in range(6)]
    owners = [index // 2 if crew == "team" else 0 for index in range(6)]
    clocks = [
        (a, b) for a in ("departure", "arrival", "completion") for b in ("working", "elapsed")
    ]
    sites = [site(f"s{i}", 0.1, contract=f"c{i}") for i in range(6)]
    patches = {f"t{m}": [s for s, o in zip(sites, owners, strict=True) if o == m] for m in owners}
    request = plan(
        patches,
        contracts=[contract(4, 0.9, a, f"c{i}", clock=b) for i, (a, b) in enumerate(clocks)],
        travel={
            "uniform": {"type": travel, "hours": {"type": "fixed", "value": 0.75}},
            "round_trip": {"type": travel},
            "site_to_site": {"type": travel, "matrix_hours": (np.array(trips) / 4).tolist()},
        }[travel],
        pairs=[
            {"site": each["id"], "technician": name, "travel_hours": 0.75}
            for each in sites
            for name in patches
            if travel == "round_trip"
        ],
        history=history([("s0", 0)], 336, START),
        calendar={
            "timezone": "Europe/Dublin",
            "working_hours": hours,
            "holidays": [HOLIDAY.isoformat()],
            "max_overtime_hours": overtime / 4,
        },
    )

    def is_open(tick):
        wall = (START + tick * TICK).astimezone(ZoneInfo("Europe/Dublin"))
        return wall.date() != HOLIDAY and WORKING_HOURS[hours](wall)

    ticks = sorted(rng.randrange(0, 1344, rng.choice([1, 48])) for _ in range(25 * size))
    calls = [
        Call(tick, s, owners[s], rng.choice([1, 2, 4, 5, 8, 11, 90 // size]), priorities[s])
        for tick in ticks
        for s in [rng.randrange(6)]
    ]
    trip = (lambda a, b: trips[a][b]) if travel == "site_to_site" else (lambda a, b: 3)
    follow(calls, size, is_open, overtime, trip, travel == "round_trip", rule, crew == "pool")

    group = group_of(EvaluationRequest.model_validate(request))
    group.work.priorities[:] = priorities
    routing = Routing(POOL, 3) if crew == "pool" else group.routing(rule and HandOverRule(**rule))
    records = replayed(group, routing, ticks, [c.site for c in calls], [c.repair for c in calls])
    for index, call in enumerate(calls):
        stop = [call.start, call.arrival, call.end][call.site // 2]
        counted = [tick for tick in range(call.opened, stop) if call.site % 2 or is_open(tick)]
        expected = [call.start, call.arrival, call.end, len(counted), call.overtime]
        assert [4 * each[index] for each in records[1:]] == pytest.approx(expected)
        assert crew == "pool" or records.takers[index] == call.taker


def test_a_job_of_many_months():
    """Five days of 8 hours and 2 of overtime make 50 hours a week."""
    calendar = {"timezone": "UTC", "working_hours": "Mon-Fri 09:00-17:00"}
    request = plan({"t": [site("s", 0.1)]}, history=history([("s", 9)], 168), calendar=calendar)
    group = group_of(EvaluationRequest.model_validate(request))
    records = replayed(group, group.routing(None), [4 * 9], [0], [4 * (50 * 200 + 9)])
    assert (records.ends[0], records.overtime_hours[0]) == pytest.approx((168 * 200 + 18, 2001))


def test_repairs_that_were_not_recorded_are_drawn():
    request = plan({"t": [site("s", 0.1, {"type": "fixed", "value": 2})]})
    group = group_of(EvaluationRequest.model_validate(request))
    records = replayed(group, group.routing(None), [0, 0, 0], [0, 0, 0], [np.nan, 2, np.nan])
    assert records.ends.tolist() == [2, 2.5, 4.5]


def test_a_pool_on_bursts_of_calls_waits_as_in_ciw():
    rng = np.random.default_rng(2)
    gaps = rng.exponential(np.where(rng.random(600) < 0.8, 0.05, 2.5))
    repairs = rng.lognormal(0, 0.6, 600)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([*gaps.tolist(), 1e9])],
        service_distributions=[ciw.dists.Sequential(repairs.tolist())],
        number_of_servers=[3],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(1e6)
    served = sorted(simulation.get_all_records(), key=lambda each: each.id_number)
    group = group_of(EvaluationRequest.model_validate(plan({"t": [site("s", 1)]})))
    records = replayed(group, Routing(POOL, 3), 4 * gaps.cumsum(), [0] * 600, 4 * repairs)
    assert records.response_hours == pytest.approx([each.waiting_time for each in served], abs=1e-9)
