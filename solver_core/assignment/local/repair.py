"""Mending a plan by the accurate measure, where the quick one is too rough to tell what will help.

Each refused patch tries to give away or swap sites. The quick measure's weights pick a promising
step, and the accurate measure decides whether it is kept. A patch's *fullness* is its load over the
load at which its contracts would just hold, as estimated from its margin.
"""

import math
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.assignment.checking import Candidate
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.local.tables import Tables
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import CHANGES, MISSING, OBJECTIVE, Plan, is_better, slack
from solver_core.budget import Budget
from solver_core.queueing.protocol import Assessment
from solver_core.region.firm import NOBODY

_STEPS_CONSIDERED = 192


def fullness(found: Assessment, max_utilization: float) -> float:
    """Late calls vary as ρ exp(−κ(1 − ρ)), which near a tenth is about this power of the load ρ."""
    load = min(found.utilization, 0.95)
    power = 1.2 + 1.7 * load / (1 - load)
    by_contracts = min(max(1 - found.margin, 0.02), 20.0) ** (1 / power)
    return min(max(by_contracts, found.utilization / max_utilization), 10.0)


def _strain(full: Floats) -> Floats:
    """What the repair minimises. It starts below the limit, so that room is used up evenly."""
    return np.asarray(np.maximum(full - 0.98, 0) ** 2 + 0.01 * np.maximum(full - 1, 0))


class _Step(NamedTuple):
    """Two technicians exchange sites. The taker may give none back."""

    giver: int
    taker: int
    given: Ints
    returned: Ints


class Repair:
    """The repair of one plan, which must stay better than the incumbent."""

    def __init__(
        self, incumbent: Incumbent, tables: Tables, plan: Plan, rng: np.random.Generator
    ) -> None:
        self._incumbent = incumbent
        self._problem = problem = incumbent.problem
        self._tables = tables
        self._rng = rng
        self.plan = Plan(plan.owners.copy(), plan.contracts)
        self._groups = problem.groups.of_technician
        self._weights: Floats = tables.pairs["weight"] * tables.sites["inflation"][:, None] + 1e-12
        self.fullness = np.zeros(problem.technician_count)
        self._refused: Bools = np.zeros(problem.technician_count, dtype=bool)
        self._totals = np.zeros(problem.technician_count)
        """Of each patch's weights."""
        self._note(np.unique(plan.owners[plan.owners != NOBODY]).tolist())

    def exchange_sites(self, budget: Budget) -> bool:
        """Whether every patch has come to be allowed."""
        fruitless = 0
        least = math.inf
        while self._refused.any() and fruitless < PARAMETERS.repair_patience:
            if budget.is_over() or not (steps := self._steps(fruitless)):
                return False
            self._keep_the_gains(steps)
            strain = float(_strain(self.fullness)[self._refused].sum())
            fruitless = 0 if strain < 0.9 * least else fruitless + 1
            least = strain if not fruitless else least
        return not self._refused.any()

    def drop_sites(self) -> bool:
        """Leave sites out of the refused patches. False once the plan is no better for it."""
        problem = self._problem
        while self._refused.any():
            refused = np.flatnonzero(self._refused).tolist()
            for technician in refused:
                sites = np.flatnonzero(self.plan.owners == technician)
                weights = self._weights[sites, self._groups[technician]]
                excess = self._totals[technician] * (1 - 1 / max(self.fullness[technician], 1))
                # The lightest site that is enough, or else the heaviest ones until they are.
                is_enough = weights >= excess
                by_weight = np.where(is_enough, weights, -weights)
                order = np.lexsort((by_weight, ~is_enough, problem.missing_costs[sites]))
                count = 1 + np.searchsorted(np.cumsum(weights[order]), excess)
                self.plan.owners[sites[order[:count]]] = NOBODY
            if not is_better(problem.objectives(self.plan), self._incumbent.objectives):
                return False
            self._note(refused)
        return True

    def _candidate(self, owners: Ints, technician: int) -> Candidate:
        sites = np.flatnonzero(owners == technician)
        contracts = tuple(self.plan.contracts[sites].tolist())
        return Candidate(int(self._groups[technician]), tuple(sites.tolist()), contracts)

    def _measure(self, owners: Ints, technicians: list[int]) -> tuple[Floats, Bools]:
        """The fullness of these technicians, and whether they are refused."""
        checker = self._incumbent.checker
        patches = {k: self._candidate(owners, each) for k, each in enumerate(technicians)}
        patches = {k: each for k, each in patches.items() if each.sites}
        most = self._problem.groups.max_utilization
        full = np.zeros(len(technicians))
        refused = np.zeros(len(technicians), dtype=bool)
        found = zip(patches.values(), checker.assess(list(patches.values())), strict=True)
        full[list(patches)] = [fullness(each, most[patch.group]) for patch, each in found]
        refused[list(patches)] = np.logical_not(checker.allows(list(patches.values())))
        return np.where(refused, np.maximum(full, 1.002), full), refused

    def _note(self, technicians: list[int]) -> None:
        owners = self.plan.owners
        self.fullness[technicians], self._refused[technicians] = self._measure(owners, technicians)
        sites = np.flatnonzero(owners != NOBODY)
        weights = self._weights[sites, self._groups[owners[sites]]]
        self._totals = np.bincount(owners[sites], weights, len(self._totals)).astype(float)

    def _keep_the_gains(self, steps: list[_Step]) -> None:
        """No two steps share a technician. A taker is measured only if the giver has gained."""
        owners = self.plan.owners.copy()
        for step in steps:
            owners[step.given] = step.taker
            owners[step.returned] = step.giver
        strain = _strain(self.fullness)
        givers = [step.giver for step in steps]
        gains = strain[givers] - _strain(self._measure(owners, givers)[0])
        steps = [step for step, gain in zip(steps, gains, strict=True) if gain > 0]
        takers = [step.taker for step in steps]
        gains = gains[gains > 0] + strain[takers] - _strain(self._measure(owners, takers)[0])
        kept = [step for step, gain in zip(steps, gains, strict=True) if gain > 0]
        for step in kept:
            self.plan.owners[step.given] = step.taker
            self.plan.owners[step.returned] = step.giver
        self._note([technician for step in kept for technician in (step.giver, step.taker)])

    def _steps(self, fruitless: int) -> list[_Step]:
        """One for each refused patch that finds a partner. None if the crew clearly lacks room."""
        problem = self._problem
        objectives = problem.objectives(self.plan)
        moves = np.count_nonzero(problem.moved(self.plan.owners))
        spare = np.append(self._spare(objectives), float(problem.max_moves - moves))
        is_idle = self._totals == 0
        capacities = self._totals / np.maximum(self.fullness, 0.5)
        is_short = capacities.sum() < (1 - PARAMETERS.repair_reach) * self._totals.sum()
        is_tight = capacities.sum() < (1 + PARAMETERS.repair_reach / 4) * self._totals.sum()
        capacities[is_idle] = np.median(capacities[~is_idle])
        # Someone new is called in only when the crew seems unable to do without.
        may_hire = is_tight or fruitless > PARAMETERS.repair_patience // 2
        is_free = ~is_idle | (problem.crew_costs[self._groups] <= (spare[0] if may_hire else 0))
        if is_short and not (is_idle & is_free).any():
            return []
        steps = []
        for giver in np.argsort(-self.fullness, kind="stable").tolist():
            if self._refused[giver] and is_free[giver]:
                is_free[giver] = False
                if (step := self._step(giver, is_free, capacities, spare)) is not None:
                    steps.append(step)
                    is_free[step.taker] = False
                    if is_idle[step.taker] and problem.crew_costs[self._groups[step.taker]]:
                        is_free &= ~is_idle
        return steps

    def _spare(self, objectives: Floats) -> Floats:
        """How much cost and how many changes may be added, for the plan to stay the better one."""
        to_beat = self._incumbent.objectives
        if is_better(objectives, to_beat, MISSING):
            return np.array([math.inf, math.inf])
        room = to_beat[OBJECTIVE] - objectives[OBJECTIVE]
        tolerance = 2 * slack(to_beat[OBJECTIVE])
        if room > tolerance:
            return np.array([room - tolerance, math.inf])
        return np.array([tolerance / 4, max(to_beat[CHANGES] - objectives[CHANGES] - 1, 0)])

    def _step(self, giver: int, is_free: Bools, capacities: Floats, spare: Floats) -> _Step | None:
        """The best of some random steps, by a forecast with chance added. It uses up `spare`."""
        problem = self._problem
        rng = self._rng
        own = np.flatnonzero(self.plan.owners == giver)
        sites = rng.choice(own, _STEPS_CONSIDERED)
        takers, others = self._partners(sites, is_free)
        givers = np.full_like(takers, giver)
        is_swap = others != NOBODY
        prices = self._prices(sites, givers, takers) + is_swap * self._prices(
            others, takers, givers
        )
        prices[0] += (self._totals[takers] == 0) * problem.crew_costs[self._groups[takers]]
        out, back = (self._weights[each, self._groups[giver]] for each in (sites, others))
        into, away = (self._weights[each, self._groups[takers]] for each in (sites, others))
        counts = np.bincount(self.plan.owners + 1, minlength=len(capacities) + 1)[1:]
        has_room = counts[takers] < problem.groups.max_sites[self._groups[takers]]
        usable = is_free[takers] & (takers != NOBODY) & (prices <= spare[:, None]).all(axis=0)
        usable &= np.isfinite(into) & np.where(is_swap, np.isfinite(back), has_room)
        if not usable.any():
            return None
        rise = -_strain(self.fullness[takers])
        back = np.where(is_swap, back, 0)
        away = np.where(is_swap, away, 0)
        for who, gained, lost in ((givers, back, out), (takers, into, away)):
            gained = np.where(usable, gained, 0) / capacities[who]
            lost = np.where(usable, lost, 0) / capacities[who]
            chance = (
                PARAMETERS.repair_chance * np.sqrt(gained + lost) * rng.standard_normal(len(who))
            )
            rise += _strain(self.fullness[who] + gained - lost + chance)
        unit = float(np.abs(prices[0]).mean()) or 1.0
        rise += 2e-4 * (prices[0] / unit + prices[1] + np.log(np.where(usable, into / out, 1)))
        best = int(np.where(usable, rise, np.inf).argmin())
        spare -= np.maximum(prices[:, best], 0)
        step = _Step(giver, int(takers[best]), sites[[best]], others[[best]][is_swap[[best]]])
        return step if is_swap[best] else self._with_more(step, own, capacities, spare)

    def _partners(self, sites: Ints, is_free: Bools) -> tuple[Ints, Ints]:
        """For each site a technician who might take it, and a site to get back or NOBODY."""
        rng = self._rng
        tables = self._tables
        count = len(sites)
        others = rng.integers(len(self.plan.owners), size=count)
        if tables.neighbours.size:
            near = tables.neighbours[sites, rng.integers(tables.neighbours.shape[1], size=count)]
            others = np.where(rng.random(count) < 0.8, near, others)
        takers = self.plan.owners[others]
        others[rng.random(count) < 0.4] = NOBODY
        emptiest = np.lexsort((np.where(is_free, self.fullness, np.inf), self._groups))
        emptiest = emptiest[tables.groups["first_member"]]
        ranks = (rng.random(count) ** 2 * tables.choices.shape[1]).astype(np.int64)
        by_choice = rng.random(count) < 0.25
        takers[by_choice] = emptiest[tables.choices[sites, ranks]][by_choice]
        others[by_choice] = NOBODY
        return takers, others

    def _prices(self, sites: Ints, givers: Ints, takers: Ints) -> Floats:
        """What handing over each site adds to the cost, to the changes and to the moves."""
        problem = self._problem
        costs = problem.pair_costs[sites, self._groups[takers]]
        costs = costs - problem.pair_costs[sites, self._groups[givers]]
        homes = problem.homes[sites]
        moves = (homes == givers).astype(float) - (homes == takers)
        return np.array([costs, moves, moves])

    def _with_more(self, step: _Step, own: Ints, capacities: Floats, spare: Floats) -> _Step:
        """Further sites for the same taker, until the two are about equally full."""
        giver, taker = step.giver, step.taker
        group = self._groups[taker]
        trips = self._problem.trips
        own = self._rng.permutation(own[(own != step.given[0]) & self._problem.allowed[own, group]])
        if self._tables.neighbours.size:
            own = own[np.argsort(trips.between(step.given, own)[0], kind="stable")]
        sites = np.append(step.given, own)
        room = self._problem.groups.max_sites[group] - np.count_nonzero(self.plan.owners == taker)
        left = (
            self.fullness[giver]
            - np.cumsum(self._weights[sites, self._groups[giver]]) / capacities[giver]
        )
        filled = self.fullness[taker] + np.cumsum(self._weights[sites, group]) / capacities[taker]
        prices = np.maximum(
            self._prices(own, np.full_like(own, giver), np.full_like(own, taker)), 0
        )
        fits = (left[:-1] > 0.97) & (filled[1:] < left[1:]) & (np.arange(len(own)) + 2 <= room)
        fits &= (prices.cumsum(axis=1) <= spare[:, None]).all(axis=0)
        count = int(np.append(fits, False).argmin())
        spare -= prices[:, :count].sum(axis=1)
        return step._replace(given=sites[: count + 1])
