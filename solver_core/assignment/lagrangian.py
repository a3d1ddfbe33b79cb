"""Bounds on the objective from shares: the paper's (21), and prices on technicians' capacity."""

import math
from collections.abc import Iterator

import numpy as np

from solver_core.arrays import Floats
from solver_core.assignment.problem import Problem
from solver_core.queueing.protocol import Shares
from solver_core.queueing.verdict import CAPACITY
from solver_core.queueing.waiting import FULL_LOAD

_ENTRIES_TO_VISIT = 60_000_000
_MOST_ROUNDS = 200


def objective_bound(problem: Problem, shares: Shares) -> float:
    """No plan within these shares that serves every needed site costs less; infinite if none."""
    sites, contracts = np.nonzero(problem.offered & problem.servable[:, None])
    if not len(sites):
        return 0.0
    rows = list(_offer_rows(problem, shares))
    usable = problem.allowed[sites] & (np.max(rows, axis=0) <= CAPACITY)
    costs = problem.pair_costs[sites] + problem.offer_costs[sites, contracts][:, None]
    offers = _Offers(problem, np.where(usable, costs, np.inf))
    smallest = np.array([offers.least(np.where(usable, row, np.inf)) for row in rows])
    smallest[:, ~offers.needed] = 0
    if np.isinf(smallest).any():
        return math.inf
    crew = max(_crew_bound(problem, smallest), int(offers.needed.any()))
    salaries = np.sort(problem.crew_costs[problem.groups.of_technician])
    if crew > len(salaries):
        return math.inf
    if problem.by_balance:
        return min(least_highest_load(problem), FULL_LOAD) - most_crew(problem)
    cheapest_crew = math.fsum(salaries[:crew]) if problem.by_crew else -math.inf
    if problem.by_crew and len(problem.groups) == 1:
        return cheapest_crew
    priced, _ = offers.priced_bound(np.where(usable, rows[int(smallest.sum(axis=1).argmax())], 0))
    return round_up(problem, max(priced, cheapest_crew))


def capacity_prices(problem: Problem, shares: Floats) -> Floats:
    """By group: what a technician's whole time is worth, given shares by site and group."""
    sites, _ = np.nonzero(problem.offered & problem.servable[:, None])
    usable = problem.allowed[sites] & np.isfinite(shares[sites])
    offers = _Offers(problem, np.where(usable, 0, np.inf))
    return offers.priced_bound(np.where(usable, shares[sites], 0))[1]


def most_crew(problem: Problem) -> int:
    """No plan has work for more technicians."""
    by_group = np.minimum(problem.groups.counts, problem.allowed.sum(axis=0))
    return int(min(by_group.sum(), problem.servable.sum()))


def least_highest_load(problem: Problem) -> float:
    """In a plan that serves every needed site, someone's utilization is at least this."""
    loads = np.where(problem.allowed, problem.loads, np.inf).min(axis=1)[problem.needed]
    return float(max(math.fsum(loads) / max(most_crew(problem), 1), loads.max(initial=0)))


def missing_bound(problem: Problem, shares: Shares) -> float:
    """At least so many needed sites are left out: even the smallest ones fill the whole crew."""
    sites, _ = np.nonzero(problem.offered & problem.servable[:, None])
    offers, most = _Offers(problem, np.zeros((len(sites), 1))), problem.site_count
    for row in _offer_rows(problem, shares):
        smallest = offers.least(np.where(problem.allowed[sites], row, np.inf))[offers.needed]
        fitting = np.cumsum(np.sort(smallest)) <= problem.technician_count * CAPACITY
        most = min(most, int(fitting.sum()))
    return float(problem.needed.sum() - most)


def round_up(problem: Problem, bound: float) -> float:
    """Where all costs are multiples of one step, so is the objective."""
    step = cost_step(problem)
    if not step or not math.isfinite(bound) or abs(bound) > 1e9 * step:
        return bound
    return round(math.ceil(bound / step - 1e-5) * step, 6)


def cost_step(problem: Problem) -> float:
    """The largest number of hundredths that divides every cost, or 0 if there is none."""
    parts = problem.pair_costs[problem.allowed], problem.offer_costs[problem.offered]
    cents = 100 * np.abs(np.concatenate([*parts, problem.crew_costs]))
    if problem.by_balance or (np.abs(cents - np.round(cents)) > 1e-14 * cents).any():
        return 0.0
    return int(np.gcd.reduce(np.round(cents).astype(np.int64))) / 100


def _offer_rows(problem: Problem, shares: Shares) -> Iterator[Floats]:
    """Limits that hold whatever a patch's contracts are, by offer of a servable site and group."""
    sites, contracts = np.nonzero(problem.offered & problem.servable[:, None])
    order = problem.contracts_by_strictness
    for row in range(max(len(shares.rows(contract)) for contract in order)):
        by_offer, lowest = np.empty((len(sites), len(problem.groups))), np.inf
        for contract in reversed(order):
            own = shares.rows(contract)
            own = own[min(row, len(own) - 1)]
            # Where contracts mix, the row that binds is that of the patch's strictest contract.
            lowest = np.minimum(lowest, own) if problem.model.mixes_contracts else own
            by_offer[contracts == contract] = lowest[sites[contracts == contract]]
        yield by_offer
    yield problem.loads[sites] / problem.groups.max_utilization
    yield np.ones((len(sites), 1)) / np.maximum(problem.groups.max_sites, 1)


def _crew_bound(problem: Problem, smallest: Floats) -> int:
    """(21), or its sum over the contracts if they share no technician."""

    def crew(shares: Floats) -> int:
        return math.ceil(float(shares.sum(axis=1).max()) / CAPACITY)

    if problem.model.mixes_contracts:
        return crew(smallest)
    offered = problem.offered[problem.servable]
    bound_to = offered & (offered.sum(axis=1) == 1)[:, None]
    return max(crew(smallest), sum(crew(smallest[:, sites]) for sites in bound_to.T))


class _Offers:
    """The ways to serve each servable site: a row for each of its offers, a column per group."""

    def __init__(self, problem: Problem, costs: Floats) -> None:
        servable = problem.servable
        counts = problem.offered[servable].sum(axis=1)
        self._problem, self._costs = problem, costs
        self._first = np.cumsum(counts) - counts
        self._site_of_row = np.repeat(np.arange(len(counts)), counts)
        self.needed = problem.needed[servable]

    def least(self, values: Floats) -> Floats:
        """By site."""
        return np.minimum.reduceat(values.min(axis=1), self._first)

    def priced_bound(self, shares: Floats) -> tuple[float, Floats]:
        """Charge for capacity instead of limiting it. Any prices give a bound; seek good ones."""
        problem = self._problem
        prices = problem.crew_costs.copy()
        finite = np.abs(self._costs[np.isfinite(self._costs)])
        best, usage = self._at_prices(shares, prices)
        # Aim this far above the best bound, and less far whenever that leads nowhere.
        ambition = 0.1 * (float(finite.sum()) / len(problem.groups) + float(prices.sum()))
        value, failures = best, 0
        best_prices = prices
        for _ in range(min(_MOST_ROUNDS, _ENTRIES_TO_VISIT // shares.size)):
            excess = usage - problem.groups.counts * CAPACITY
            excess[(prices <= problem.crew_costs) & (excess < 0)] = 0
            if excess @ excess < 1e-12:
                break
            step = (best + ambition - value) / (excess @ excess)
            prices = np.maximum(prices + step * excess, problem.crew_costs)
            value, usage = self._at_prices(shares, prices)
            best_prices = prices if value > best else best_prices
            failures = 0 if value > best else failures + 1
            best, ambition = max(best, value), ambition / (2 if failures % 4 == 3 else 1)
        return best, best_prices

    def _at_prices(self, shares: Floats, prices: Floats) -> tuple[float, Floats]:
        problem, charged = self._problem, self._costs + shares * prices
        groups = charged.argmin(axis=1)
        by_row = charged[np.arange(len(groups)), groups]
        rows = np.lexsort((by_row, self._site_of_row))[self._first]
        rows = rows[self.needed | (by_row[rows] < 0)]
        usage = np.bincount(groups[rows], shares[rows, groups[rows]], len(prices))
        refund = (prices * CAPACITY - problem.crew_costs) @ problem.groups.counts
        return math.fsum(by_row[rows]) - float(refund), usage.astype(float)
