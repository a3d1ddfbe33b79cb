"""The exact model of priorities and visits, against transforms, Cobham's means and Ciw."""

import copy
import math

import ciw
import mpmath
import numpy as np
import pytest

from solver_core.evaluation import evaluate
from solver_core.queueing.models import EvaluationRequest
from tests.queueing.priority_oracles import (
    NO_TIME,
    Stream,
    atoms,
    cobham_wait,
    in_time,
    time_of,
    wait_transform,
)

LAST = (math.inf, 0)


def gamma(mean, sd):
    return {"type": "gamma", "mean": mean, "sd": sd}


def fixed(value):
    return {"type": "fixed", "value": value}


def target(hours, call_type=None, probability=0.9):
    return {"within_hours": hours, "probability": probability, "call_type": call_type}


def evaluated(body):
    plan = [{"site": site["id"], "technician": "t"} for site in body["sites"]]
    request = {"technicians": [{"id": "t"}], "assignments": plan} | body
    return evaluate(EvaluationRequest.model_validate(request))


def two_types(urgent, routine, rate=0.4, hours=(4, 16), clock="arrival", **site):
    targets = [target(hours[0], "urgent"), target(hours[1], "routine")]
    return {
        "contracts": [{"id": "c", "targets": targets, "response_to": clock}],
        "call_types": [
            {"id": "urgent", "share": 0.3, "repair_hours": urgent},
            {"id": "routine", "share": 0.7, "priority": 2},
        ],
        "sites": [{"id": "s", "calls_per_hour": rate, "repair_hours": routine} | site],
    }


def random_region(rng, law):
    def time(mean):
        mean *= rng.uniform(0.6, 1.3)
        return {"type": law, "mean": mean, "sd": mean * rng.uniform(0.4, 1.2)}

    def mix():
        shares = rng.dirichlet(np.ones(3)).tolist()
        return [{"call_type": name, "share": x} for name, x in zip("abc", shares, strict=True)]

    targets = [target(3, "a"), target(12, "c"), target(7)]
    clocks = rng.permutation(["departure", "arrival", "completion"]).tolist()
    return {
        "call_types": [
            {"id": "a", "share": 0.2, "repair_hours": time(0.7)},
            {"id": "b", "share": 0.3, "priority": int(rng.integers(1, 4))},
            {"id": "c", "share": 0.5, "priority": 3, "repair_hours": time(1.5)},
        ],
        "contracts": [
            {"id": f"c{k}", "targets": targets, "response_to": clocks[k], "priority": 1 + k}
            for k in range(2)
        ],
        "sites": [
            {
                "id": f"s{i}",
                "contract": f"c{i}",
                "calls_per_hour": rng.uniform(0.05, 0.13),
                "repair_hours": time(1),
                "call_mix": mix(),
                "planned_work": {"visits_per_hour": 0.03, "hours": time(2), "interruptible": i > 0},
                "return_visits": {"probability": 0.2, "hours": time(1)},
            }
            for i in range(2)
        ],
        "travel": {"type": "uniform", "hours": gamma(0.4, 0.2)},
    }


@pytest.mark.parametrize(
    ("seed", "law"), [(1, "gamma"), (2, "gamma"), (3, "gamma"), (4, "lognormal")]
)
def test_mixes_contracts_and_visits_agree_with_the_transform_and_with_cobham(seed, law):
    body = random_region(np.random.default_rng(seed), law)
    trip = time_of(body["travel"]["hours"])
    streams = []
    calls = []
    for site, contract in zip(body["sites"], body["contracts"], strict=True):
        own = {}
        for kind, entry in zip(body["call_types"], site["call_mix"], strict=True):
            job = trip + time_of(kind.get("repair_hours", site["repair_hours"]))
            rank = kind.get("priority", 1), contract["priority"]
            streams.append(Stream(rank, site["calls_per_hour"] * entry["share"], job))
            extra = {"departure": NO_TIME, "arrival": trip, "completion": job}
            own[kind["id"]] = entry["share"], rank, extra[contract["response_to"]]
        calls.append(own)
        again = trip + time_of(site["return_visits"]["hours"])
        streams.append(Stream(LAST, 0.2 * site["calls_per_hour"], again))
    streams.append(Stream(LAST, 0.03, trip + time_of(body["sites"][0]["planned_work"]["hours"])))
    result = evaluated(body)
    for site, own in zip(result.sites, calls, strict=True):
        expected = [
            in_time(streams, own["a"][1], 3, own["a"][2]),
            in_time(streams, own["c"][1], 12, own["c"][2]),
            sum(share * in_time(streams, rank, 7, extra) for share, rank, extra in own.values()),
        ]
        assert [each.achieved for each in site.targets] == pytest.approx(expected, abs=3e-6)
        assert [each.call_type for each in site.targets] == ["a", "c", None]
        mean = sum(x * (cobham_wait(streams, rank) + e.mean) for x, rank, e in own.values())
        assert site.mean_response_hours == pytest.approx(mean, rel=1e-7)


def test_the_lower_class_agrees_with_mpmath():
    streams = [Stream(1, 0.18, time_of(gamma(0.75, 0.5))), Stream(2, 0.42, time_of(gamma(1.5, 1)))]
    expected = mpmath.invertlaplace(
        lambda s: wait_transform(streams, 2, s) / s, 16, method="dehoog"
    )
    result = evaluated(two_types(gamma(0.75, 0.5), gamma(1.5, 1), rate=0.6))
    assert result.sites[0].targets[1].achieved == pytest.approx(float(expected), abs=2e-6)


@pytest.mark.parametrize(
    ("urgent", "routine", "trip", "hours"),
    [
        (fixed(0.5), fixed(1), 0.5, (2, 3)),
        (fixed(0.37), fixed(1.003), 0.2501, (1.5, 2.13)),
        (fixed(1 / math.pi), fixed(1), 0.25, (0.5 + 1 / math.pi, 1.5)),
        ({"type": "empirical", "samples": [0, 0.25, 2]}, fixed(1.25), 0, (2, 1.25)),
        ({"type": "uniform", "min": 0.2, "max": 1}, gamma(1, 3), 0.3, (1, 5)),
    ],
)
def test_limits_on_and_beside_the_kinks_of_fixed_times(urgent, routine, trip, hours):
    body = two_types(urgent, routine, hours=hours)
    body["travel"] = {"type": "uniform", "hours": fixed(trip)}
    way = time_of(fixed(trip))
    streams = [Stream(1, 0.12, way + time_of(urgent)), Stream(2, 0.28, way + time_of(routine))]
    expected = [in_time(streams, k + 1, hours[k] - trip, terms=20_000) for k in range(2)]
    achieved = [each.achieved for each in evaluated(body).sites[0].targets]
    assert achieved == pytest.approx(expected, abs=7e-6)


def test_a_limit_of_a_thousand_jobs_at_a_load_near_one():
    body = two_types(gamma(0.01, 0.01), gamma(0.01, 0.005), rate=99.9, hours=(0.05, 10))
    streams = [
        Stream(1, 29.97, time_of(gamma(0.01, 0.01))),
        Stream(2, 69.93, time_of(gamma(0.01, 0.005))),
    ]
    achieved = [each.achieved for each in evaluated(body).sites[0].targets]
    assert achieved == pytest.approx([in_time(streams, 1, 0.05), in_time(streams, 2, 10)], abs=1e-5)


def test_round_trips_count_the_way_back_for_visits_too():
    planned = {"visits_per_hour": 0.05, "hours": gamma(2, 0.5)}
    body = two_types(gamma(0.5, 0.4), gamma(1, 1), 0.3, (4, 9), "completion", planned_work=planned)
    body["travel"] = {"type": "round_trip", "cv": 0.5}
    body["pairs"] = [{"site": "s", "technician": "t", "travel_hours": 0.4}]
    trip = time_of(gamma(0.4, 0.2))
    there = [trip + time_of(each) for each in (gamma(0.5, 0.4), gamma(1, 1), gamma(2, 0.5))]
    streams = [Stream(k, rate, there[k] + trip) for k, rate in enumerate([0.09, 0.21, 0.05])]
    result = evaluated(body)
    expected = [in_time(streams, 0, 4, there[0]), in_time(streams, 1, 9, there[1])]
    assert [each.achieved for each in result.sites[0].targets] == pytest.approx(expected, abs=3e-6)
    split = {"calls": 0.255, "planned_work": 0.1, "travel": 0.28, "slack": 0.365}
    assert result.technicians[0].time_split.model_dump() == pytest.approx(split)


def test_trips_from_site_to_site_start_where_calls_and_visits_end():
    body = two_types(gamma(0.5, 0.4), gamma(1, 1), rate=0.3)
    visits = {"visits_per_hour": 0.1, "hours": gamma(2, 1)}
    body["sites"].append(
        body["sites"][0] | {"id": "far", "calls_per_hour": 0, "planned_work": visits}
    )
    body["travel"] = {"type": "site_to_site", "matrix_hours": [[0.1, 0.8], [0.6, 0]]}
    home = atoms([0.1, 0.6], [3, 1])
    far = atoms([0.8, 0], [3, 1])
    streams = [
        Stream(1, 0.09, home + time_of(gamma(0.5, 0.4))),
        Stream(2, 0.21, home + time_of(gamma(1, 1))),
        Stream(3, 0.1, far + time_of(gamma(2, 1))),
    ]
    for site, trip in zip(evaluated(body).sites, [home, far], strict=True):
        expected = [in_time(streams, 1, 4, trip, 3000), in_time(streams, 2, 16, trip, 3000)]
        assert [each.achieved for each in site.targets] == pytest.approx(expected, abs=3e-6)


def test_ciw_finds_the_same_shares_in_time():
    planned = {"visits_per_hour": 0.1, "hours": fixed(2)}
    routine = {"type": "uniform", "min": 0.5, "max": 1.5}
    body = two_types(gamma(0.5, 0.5), routine, rate=0.5, hours=(1, 2), planned_work=planned)
    laws = [ciw.dists.Exponential(2), ciw.dists.Uniform(0.5, 1.5), ciw.dists.Deterministic(2)]
    rates = [0.15, 0.35, 0.1]
    network = ciw.create_network(
        arrival_distributions={str(k): [ciw.dists.Exponential(rates[k])] for k in range(3)},
        service_distributions={str(k): [laws[k]] for k in range(3)},
        priority_classes={str(k): k for k in range(3)},
        number_of_servers=[1],
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(60_000)
    records = simulation.get_all_records()
    for k, figures in enumerate(evaluated(body).sites[0].targets):
        waits = np.array([each.waiting_time for each in records if each.customer_class == str(k)])
        assert figures.achieved == pytest.approx((waits <= k + 1).mean(), abs=0.015)


def least_margin(body):
    result = evaluated(body)
    site = result.sites[0]
    margins = [each.achieved - each.probability for each in site.targets]
    margins.append(1 - result.technicians[0].utilization)
    most = body["contracts"][0].get("max_mean_hours") or math.inf
    return min(*margins, 1 - site.mean_response_hours / most)


@pytest.mark.parametrize("max_mean_hours", [None, 2.5])
@pytest.mark.parametrize("rate", [0.2, 0.55, 2])
def test_share_and_headroom_lead_to_where_the_contract_is_just_kept(rate, max_mean_hours):
    planned = {"visits_per_hour": 0.04, "hours": gamma(2, 0.5)}
    again = {"probability": 0.1, "hours": fixed(1)}
    body = two_types(
        gamma(0.75, 0.5), gamma(1.5, 1), rate, planned_work=planned, return_visits=again
    )
    body["contracts"][0]["max_mean_hours"] = max_mean_hours
    result = evaluated(body)
    more_calls = copy.deepcopy(body)
    more_calls["sites"][0]["calls_per_hour"] += result.technicians[0].headroom_calls_per_hour
    assert least_margin(more_calls) == pytest.approx(0, abs=1e-4)
    body["sites"][0]["calls_per_hour"] /= result.sites[0].share
    planned["visits_per_hour"] /= result.sites[0].share
    assert least_margin(body) == pytest.approx(0, abs=1e-4)


def test_a_target_over_calls_that_a_site_never_has_is_kept():
    mix = [{"call_type": "routine", "share": 1}]
    site = evaluated(two_types(fixed(1), gamma(1, 1), hours=(0.01, 4), call_mix=mix)).sites[0]
    assert site.met
    achieved = [each.achieved for each in site.targets]
    assert achieved == pytest.approx([1, 1 - 0.4 * math.exp(-0.6 * 4)], abs=1e-6)


def test_interruptible_visits_add_load_but_no_wait_until_they_overload():
    planned = {"visits_per_hour": 0.25, "hours": fixed(2), "interruptible": True}
    site = {"id": "s", "calls_per_hour": 0.4, "repair_hours": gamma(1, 1), "planned_work": planned}
    body = {"contracts": [{"id": "c", "targets": [target(4)]}], "sites": [site]}
    result = evaluated(body)
    assert result.technicians[0].utilization == pytest.approx(0.9)
    assert result.technicians[0].headroom_calls_per_hour == pytest.approx(0.1)
    assert result.sites[0].targets[0].achieved == pytest.approx(1 - 0.4 * math.exp(-2.4), abs=1e-6)
    planned["visits_per_hour"] = 0.6
    result = evaluated(body)
    assert not result.all_met
    assert "planned work alone takes 120%" in result.warnings[0]
