"""What is learnt about the whole problem before the search: prices, a bound and likely pairs."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from solver_core.arrays import Bools, Floats, Ints
from solver_core.assignment.least_cost.tree import Tree
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.solution import CAPACITY
from solver_core.budget import Budget
from solver_core.region.firm import NOBODY


@dataclass(frozen=True)
class Root:
    """Matrices have a row per site and a column per technician."""

    costs: Floats
    """Infinite where a pair is not allowed."""
    shares: Floats
    prices: Floats
    """By site."""
    regrets: Floats
    """How much more a pair costs than the site's best, counting the price of capacity."""
    likely: Bools
    """The few pairs of each site with the least regret."""
    usage: Floats
    """The solution of the Lagrangian relaxation."""
    scale: float
    """What a site typically loses by going one place down its list of technicians."""
    bound: float
    dearest: float
    """No plan costs more."""
    unit: float
    """Two plans' costs are equal or differ by this much; a billionth of them if costs are real."""

    def cost(self, owners: Ints) -> float:
        """Of the sites that have a technician."""
        served = np.flatnonzero(owners != NOBODY)
        return math.fsum(self.costs[served, owners[served]].tolist())

    def loads(self, owners: Ints) -> Floats:
        """By technician, the sum of shares."""
        served = np.flatnonzero(owners != NOBODY)
        shares = self.shares[served, owners[served]]
        return np.bincount(owners[served], shares, self.costs.shape[1]).astype(float)

    def rank(self, owners: Ints) -> tuple[int, float]:
        """Lower is better: first the sites left out, then the cost."""
        return int(np.count_nonzero(owners == NOBODY)), self.cost(owners)

    @property
    def step(self) -> float:
        """What a better plan must save: the unit, less an allowance for rounding."""
        return 0.999 * self.unit


def study(costs: Floats, shares: Floats, budget: Budget, rng: np.random.Generator) -> Root:
    """Solve the linear relaxation roughly, and go on from its prices to the Lagrangian bound."""
    technicians = costs.shape[1]
    rents, scale = _rents(costs, shares, budget)
    charged = costs + rents * shares
    regrets = charged - charged.min(axis=1, keepdims=True)
    # Noise spreads the likely pairs over technicians who are alike.
    ranked = regrets + rng.random(costs.shape) * scale
    kept = min(PARAMETERS.likely_pairs, technicians) - 1
    likely = (ranked <= np.partition(ranked, kept, axis=1)[:, [kept]]) & np.isfinite(costs)
    rooms, prices = np.full(technicians, CAPACITY), charged.min(axis=1)
    dearest = float(np.where(np.isfinite(costs), costs, 0).max(axis=1).sum())
    usage = np.zeros(costs.shape)
    bound = float(max(costs.min(axis=1).sum(), prices.sum() - rents @ rooms))
    for pairs in (np.where(likely, costs, np.inf), costs):
        if budget.is_over():
            break
        tree = Tree(pairs, shares, rooms, prices)
        reached = tree.bound(
            scale, min(max(PARAMETERS.root_work // len(tree.sites), 1), 400), dearest + scale
        )
        if pairs is costs:
            bound = max(bound, reached)
        if reached <= dearest:
            prices = tree.prices
            if not usage.any():
                usage[tree.sites, tree.technicians] = tree.usage
    unit = _cost_unit(costs[np.isfinite(costs)], 1e-9 * (min(bound, dearest) or scale))
    return Root(costs, shares, prices, regrets, likely, usage, scale, bound, dearest, unit)


def _cost_unit(costs: Floats, resolution: float) -> float:
    """The greatest common divisor of costs with a few decimals, but at least `resolution`."""
    for decimals in range(5):
        scaled = costs * 10**decimals
        if abs(scaled - np.rint(scaled)).max() < 1e-8:
            divisor = float(np.gcd.reduce(np.rint(scaled).astype(np.int64))) or 1.0
            return max(divisor / 10**decimals, resolution)
    return resolution


def _rents(costs: Floats, shares: Floats, budget: Budget) -> tuple[Floats, float]:
    """The price of each technician's capacity, from ever less smoothed duals; and the scale."""
    finite = costs[np.isfinite(costs)]
    spread = float(finite.std()) or 1.0
    # At this rent the dearest choice pays if it saves a thousandth of a share, which is enough.
    highest_rent = 1000 * spread / float(shares[np.isfinite(costs)].mean())
    rents, scale = np.zeros(costs.shape[1]), spread

    def loss(scaled_rents: Floats, warmth: float) -> tuple[float, Floats]:
        charged = costs / warmth + scaled_rents * shares
        lowest = charged.min(axis=1, keepdims=True)
        weights = np.exp(np.maximum(lowest - charged, -50))
        totals = weights.sum(axis=1, keepdims=True)
        loads = np.einsum("ij,ij->j", weights / totals, shares)
        return float(scaled_rents.sum() - (lowest - np.log(totals)).sum()), 1 - loads

    def watch_clock(intermediate_result: OptimizeResult) -> None:
        if budget.is_over():
            raise StopIteration

    for sharpness in (0.2, 0.2, 0.1, 0.02):
        warmth = sharpness * scale
        found = minimize(
            loss,
            rents / warmth,
            args=(warmth,),
            method="L-BFGS-B",
            jac=True,
            bounds=[(0, highest_rent / warmth)] * len(rents),
            callback=watch_clock,
            options={
                "maxfun": min(max(10 * PARAMETERS.root_work // costs.size, 10), 100),
                "gtol": 1e-3,
            },
        )
        rents = found.x * warmth
        scale = max(_regret_of_a_rank(costs + rents * shares) or spread, 1e-3 * spread)
    return rents, scale


def _regret_of_a_rank(charged: Floats) -> float:
    """What a site typically loses by going one place down its list of technicians.

    It is read some way down, since with many technicians the first few are often as good as tied.
    """
    ranked = np.sort(charged, axis=1)[:, : PARAMETERS.likely_pairs]
    ranks = np.isfinite(ranked).sum(axis=1) - 1
    steps = (ranked[np.arange(len(ranked)), ranks] - ranked[:, 0]) / np.maximum(ranks, 1)
    steps = steps[steps > 0]
    return float(np.minimum(steps, 5 * np.median(steps)).mean()) if len(steps) else 0.0
