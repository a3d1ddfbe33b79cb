"""Small random regions, and their best plans by trying every one."""

import itertools
import math
from functools import cache

import numpy as np

from solver_core.assignment.models import AssignmentRequest
from tests.assignment.plain_queue import Call, Time, fits_by_bandwidth, keeps_contracts

OBJECTIVES = ["min_cost", "min_crew", "min_crew_cost", "max_revenue"]
TRAVELS = ["none", "uniform", "round_trip", "site_to_site"]


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_time(rng, mean, method):
    spread = mean * rng.uniform(0.3, 1)
    times = [
        {"type": "fixed", "value": mean},
        {"type": "exponential", "mean": mean},
        {"type": "gamma", "mean": mean, "sd": spread},
        {"type": "uniform", "min": mean - spread, "max": mean + spread},
        {"type": "empirical", "samples": [mean - spread, mean, mean + spread]},
        {"type": "lognormal", "mean": mean, "sd": spread},
    ]
    return pick(rng, times if method == "exact" else times[:-1])


def random_place(rng):
    return {"lat": 52 + rng.uniform(0, 0.15), "lon": 5 + rng.uniform(0, 0.25)}


def random_contract(rng, name, hours, method):
    clock = pick(rng, ["departure", "arrival", "completion"]) if method == "exact" else "departure"
    hours += 2 * (clock == "completion") + 2 * (method == "bandwidth")
    first = {"within_hours": hours, "probability": 0.85}
    second = {"within_hours": 2.5 * hours, "probability": 0.99}
    promises = [
        {"targets": [first]},
        {"targets": [first, second]},
        {"targets": [first], "max_mean_hours": 0.45 * hours},
        {"max_mean_hours": 0.5 * hours},
    ]
    return {"id": name, "response_to": clock, **pick(rng, promises)}


def random_travel(rng, travel, method):
    if travel == "none":
        return {"type": "none"}
    if travel == "uniform":
        return {"type": "uniform", "hours": random_time(rng, 0.3, method)}
    return {"type": travel, "speed_kmh": 45, "cv": pick(rng, [0, 0.4])}


def random_request(seed, objective, method, travel, sites=5, solver="auto"):
    """About two technicians' worth of work for three, with each rule in some of the seeds."""
    rng = np.random.default_rng([seed, OBJECTIVES.index(objective), TRAVELS.index(travel)])
    contracts = [random_contract(rng, *each, method) for each in (("gold", 3), ("plain", 6))]
    offered = ["gold", "plain"] if rng.random() < 0.5 or objective == "max_revenue" else ["plain"]
    request = {
        "objective": objective,
        "method": method,
        "solver": {"name": solver, "seed": seed, "time_limit_seconds": 600},
        "contracts": contracts,
        "travel": random_travel(rng, travel, method),
        "technicians": [
            {"id": "a", "cost": 50, "base": random_place(rng), "skills": ["lifts"]},
            {"id": "b", "cost": pick(rng, [20, 30.5]), "base": random_place(rng), "count": 2},
        ],
        "sites": [
            {
                "id": f"s{index}",
                "calls_per_hour": rng.uniform(0.15, 1.1) / sites * (rng.random() > 0.04),
                "repair_hours": random_time(rng, rng.uniform(0.6, 1.5), method),
                "location": random_place(rng),
                "contract": pick(rng, offered),
                "skills": ["lifts"] * (rng.random() < 0.12),
                "optional": rng.random() < (0.4 if objective == "max_revenue" else 0.08),
            }
            for index in range(sites)
        ],
    }
    if rng.random() < 0.25:
        for site in request["sites"]:
            site["repair_hours"] = request["sites"][0]["repair_hours"]
    if travel == "site_to_site" and rng.random() < 0.4:
        request["travel"]["matrix_hours"] = rng.uniform(0, 0.9, (sites, sites)).tolist()
    add_rules(rng, request)
    return AssignmentRequest.model_validate(request)


def add_rules(rng, request):
    limits = {"repair_time_factor": 0.8, "max_utilization": 0.45}
    for technician in request["technicians"]:
        limits["max_sites"] = math.ceil(len(request["sites"]) / 2.5)
        technician.update({name: value for name, value in limits.items() if rng.random() < 0.25})
    replanning, request["pairs"] = rng.random() < 0.5, []
    if replanning and rng.random() < 0.5:
        request["max_moves"] = int(rng.integers(3))
    for site in request["sites"]:
        if replanning and rng.random() < 0.85:
            site["current_technician"] = pick(rng, ["a", "b-1", "b-2"])
        if request["objective"] == "max_revenue":
            revenues = {"gold": int(rng.integers(5, 12)), "plain": int(rng.integers(1, 6))}
            offers = [{"contract": name, "revenue": each} for name, each in revenues.items()]
            site["offers"] = offers[rng.random() < 0.2 :]
        pairs = [
            {"site": site["id"], "technician": name, "cost": int(rng.integers(1, 9))}
            for name in ["a", "b", "b-2"][: 2 + (rng.random() < 0.1)]
        ]
        special = pick(rng, pairs)
        if rng.random() < 0.15:
            special["rule"] = pick(rng, ["required", "excluded"])
        if rng.random() < 0.1:
            special["repair_hours"] = random_time(rng, 0.7, request["method"])
        if rng.random() < 0.1 and request["travel"]["type"] in ("uniform", "round_trip"):
            special["travel_hours"] = pick(rng, [0.1, random_time(rng, 0.2, request["method"])])
        request["pairs"] += pairs


def great_circle_km(one, other):
    """From the chord between two places."""
    lat, lon = np.radians([[one.lat, other.lat], [one.lon, other.lon]])
    ends = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return 2 * 6371.0088 * math.asin(np.linalg.norm(ends[:, 0] - ends[:, 1]) / 2)


class Enumeration:
    """Ranks plans by the documented order, using nothing of the planner.

    Sites, contracts and technicians are numbered in the order of the request, and -1 is nobody.
    """

    def __init__(self, request):
        self.request = request
        self.technicians = [each for each in request.technicians for _ in range(each.count)]
        self.names = [
            each.id if each.count == 1 else f"{each.id}-{number + 1}"
            for each in request.technicians
            for number in range(each.count)
        ]
        self.contract_ids = [each.id for each in request.contracts]
        self.homes = [
            self.names.index(site.current_technician) if site.current_technician else None
            for site in request.sites
        ]
        self.pair = cache(self._pair)
        self.posting = cache(self._posting)
        self.best_posting = cache(self._best_posting)

    def revenues(self, site):
        """By contract."""
        site = self.request.sites[site]
        if self.request.objective == "max_revenue" and site.offers:
            return {self.contract_ids.index(each.contract): each.revenue for each in site.offers}
        return {self.contract_ids.index(site.contract) if site.contract else 0: 0}

    def _pair(self, site, owner):
        """What the pairs say of the two: first that of the entry, then the member's own."""
        fields = {}
        for name in (self.technicians[owner].id, self.names[owner]):
            for pair in self.request.pairs:
                if (pair.site, pair.technician) == (self.request.sites[site].id, name):
                    fields |= {key: value for key, value in pair if value is not None}
        return fields

    def _may_own(self, site, owner):
        rules = [self.pair(site, each).get("rule") for each in range(len(self.names))]
        is_skilled = set(self.request.sites[site].skills) <= set(self.technicians[owner].skills)
        return is_skilled and rules[owner] == ("required" if "required" in rules else None)

    def _road_hours(self, one, other):
        travel = self.request.travel
        return great_circle_km(one, other) * travel.detour_factor / travel.speed_kmh

    def _trip(self, site, owner, patch):
        travel, sites = self.request.travel, self.request.sites
        if travel.type == "site_to_site":
            means = [
                travel.matrix_hours[origin][site]
                if travel.matrix_hours
                else self._road_hours(sites[origin].location, sites[site].location)
                for origin in patch
            ]
            rates = [sites[origin].calls_per_hour for origin in patch]
            return Time.of_trips(means, rates if any(rates) else [1] * len(patch), travel.cv)
        hours = self.pair(site, owner).get("travel_hours", getattr(travel, "hours", None))
        if hours is None and travel.type == "round_trip":
            hours = self._road_hours(self.technicians[owner].base, sites[site].location)
        if hours is None or isinstance(hours, float):
            return Time.of_trips([hours or 0], [1], getattr(travel, "cv", 0))
        return Time.of(hours)

    def _call(self, site, contract, owner, patch):
        described = self.request.sites[site]
        repair = Time.of(described.repair_hours, self.technicians[owner].repair_time_factor)
        if "repair_hours" in self.pair(site, owner):
            repair = Time.of(self.pair(site, owner)["repair_hours"])
        trip, contract = self._trip(site, owner, patch), self.request.contracts[contract]
        job = [trip, repair, trip] if self.request.travel.type == "round_trip" else [trip, repair]
        counted = job[: ["departure", "arrival", "completion"].index(contract.response_to)]
        return Call(described.calls_per_hour, job, counted, contract)

    def _posting(self, owner, sites, contracts):
        """The cost and the load of a patch, or None if it is not allowed."""
        technician, served = self.technicians[owner], list(zip(sites, contracts, strict=True))
        if technician.max_sites is not None and len(sites) > technician.max_sites:
            return None
        if not all(self._may_own(site, owner) for site in sites):
            return None
        calls = [self._call(site, contract, owner, sites) for site, contract in served]
        load = sum(call.load for call in calls)
        keeps = keeps_contracts if self.request.method == "exact" else fits_by_bandwidth
        if load > (technician.max_utilization or 1) or not keeps(calls):
            return None
        costs = {
            "min_cost": sum(self.pair(site, owner).get("cost", 0) for site in sites),
            "min_crew": 1,
            "min_crew_cost": technician.cost,
            "max_revenue": -sum(self.revenues(site)[contract] for site, contract in served),
        }
        return costs[self.request.objective], load

    def _best_posting(self, owner, sites):
        choices = itertools.product(*(self.revenues(site).items() for site in sites))
        for choice in sorted(choices, key=lambda each: -sum(revenue for _, revenue in each)):
            if found := self.posting(owner, sites, tuple(contract for contract, _ in choice)):
                return found
        return None

    def rank(self, owners, contracts=None):
        """Left out, current clients among them, cost, changes, declined, squared loads; or None."""
        pairs = list(zip(owners, self.homes, strict=True))
        moves = sum(owner >= 0 and home is not None and owner != home for owner, home in pairs)
        if self.request.max_moves is not None and moves > self.request.max_moves:
            return None
        found = []
        for owner in set(owners) - {-1}:
            sites = tuple(site for site, each in enumerate(owners) if each == owner)
            if contracts is None:
                found.append(self.best_posting(owner, sites))
            else:
                found.append(self.posting(owner, sites, tuple(contracts[i] for i in sites)))
            if found[-1] is None:
                return None
        out = [site for site, owner in zip(self.request.sites, owners, strict=True) if owner < 0]
        needed, declined = ([s for s in out if s.optional == flag] for flag in (False, True))
        return (
            len(needed),
            sum(bool(site.current_technician) for site in needed),
            round(sum(cost for cost, _ in found), 6),
            moves + sum(bool(site.current_technician) for site in declined),
            len(declined),
            sum(load**2 for _, load in found),
        )

    def best(self):
        plans = itertools.product(range(-1, len(self.names)), repeat=len(self.homes))
        return min(filter(None, map(self.rank, plans)))

    def rank_of(self, result):
        served = {each.site: each for each in result.assignments}
        entries = [served.get(site.id) for site in self.request.sites]
        owners = [self.names.index(each.technician) if each else -1 for each in entries]
        contracts = [each and self.contract_ids.index(each.contract) for each in entries]
        return self.rank(owners, contracts)
