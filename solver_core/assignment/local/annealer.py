"""One thread's runs of the annealing: where each starts, and what it is told to minimise."""

import math
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.local.annealing import Best, Schedule, anneal, make_sides
from solver_core.assignment.local.pressure import make_workspace
from solver_core.assignment.local.rings import in_rings
from solver_core.assignment.local.tables import BY_LATTICE, Tables
from solver_core.assignment.local.working_plan import (
    MOVES,
    OVERLOADED,
    WorkingPlan,
    make_working_plan,
    place_sites,
    plan_on,
    settle,
)
from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import (
    CHANGES,
    MISSING,
    OBJECTIVE,
    UNEVENNESS,
    Plan,
    Problem,
    is_better,
    slack,
)
from solver_core.budget import Budget
from solver_core.region.firm import NOBODY

_WORK_BETWEEN_CLOCKS = 300_000
_LONG_WORK_A_SITE = 3_000
_NEVER = -1


class Task(NamedTuple):
    """A run is to beat these objectives at a stage, and to keep the earlier stages as they are."""

    objectives: Floats
    stage: int
    work: int
    budget: Budget


class Annealer:
    """Its plans are feasible by the quick model, and have yet to be checked."""

    def __init__(self, problem: Problem, tables: Tables, number: int) -> None:
        self._problem = problem
        self._tables = tables._replace(groups=tables.groups.copy())
        """With limits on utilization of its own, which each working plan sets."""
        self._rng = np.random.default_rng([problem.request.solver.seed, number])
        self._workspace, self._sides = make_workspace(problem.site_count), make_sides()
        self._cost_unit = _cost_unit(problem)
        by_wait = tables.rules[0]["model"] == BY_LATTICE
        is_free = not problem.trips.depend_on_patch and not problem.settled.any()
        self._may_regroup = by_wait and is_free
        loads = np.where(problem.allowed, problem.loads, np.inf).min(axis=1)[problem.servable]
        self._least_share = max(0.5 * float(np.minimum(loads, 1).mean()), 1e-4)
        """Stands in for a site's typical share while the plan serves few sites or none."""
        self._caution = 20.0 if number % 2 else 1.0
        """Scales the penalty. A low one roams further, but may never get rid of overloads."""
        self._prices = np.ones(problem.technician_count)
        """Of each technician's capacity, as the last attempt at a smaller crew left them."""

    def working_plan(self, plan: Plan, limits: Floats, most_load: float = 1.0) -> WorkingPlan:
        """The plan with its pressures measured, for a run in which no load may pass `most_load`."""
        most = np.minimum(self._problem.groups.max_utilization, most_load)
        self._tables.groups["max_utilization"] = most
        working = make_working_plan(self._problem, plan, limits)
        settle(self._tables, working, self._workspace)
        return working

    def trusted_plan(self, plan: Plan, limits: Floats, most_load: float = 1.0) -> WorkingPlan:
        """For a plan that the evaluator has accepted, whatever the quick model makes of it."""
        working = self.working_plan(plan, limits, most_load)
        working.patches["limit"] = np.maximum(limits, working.patches["pressure"] + 1e-12)
        working.objectives[OVERLOADED] = 0
        return working

    def place(
        self, working: WorkingPlan, sites: Ints, *, at_home: bool = False, only: Ints | None = None
    ) -> None:
        """Give each site in turn to whoever suits it and has room, or `only` to its one group."""
        tables = self._tables
        if only is not None:
            tables = tables._replace(pairs=tables.pairs.copy())
            tables.pairs["weight"][np.arange(len(tables.groups)) != only[:, None]] = np.inf
        sites = sites[working.places["owner"][sites] == NOBODY]
        place_sites(tables, working, self._workspace, sites, at_home, 1 / self._cost_unit)

    def improve(self, working: WorkingPlan, task: Task) -> Plan | None:
        """Run once, and give the best plan if it beats the task's objectives."""
        found = self._run(working, task, self._schedule(working, task))
        if task.stage != MISSING:
            is_stuck = found is None and working.objectives[OVERLOADED] > 0
            self._caution = min(max(self._caution * (5 if is_stuck else 0.6), 1), 500)
        return found

    def mend(self, working: WorkingPlan, task: Task) -> Plan | None:
        """As `improve`, from a slightly overloaded plan, changing as little as it can."""
        schedule = self._schedule(working, task)
        stage = task.stage
        schedule.caps[MISSING] = working.objectives[MISSING] + 1e-9 if stage != MISSING else np.inf
        if self._problem.crew_costs.any() and stage == OBJECTIVE:
            cost = working.objectives[OBJECTIVE]
            schedule.caps[OBJECTIVE] = cost + 1e-10 * abs(cost)
        penalty = 10 * schedule.least_penalty
        schedule = schedule._replace(hot=3 * schedule.cold, least_penalty=penalty, enough=stage)
        # The plan is lost unless this run ends, so the deadline does not hold for it.
        return self._run(working, task._replace(budget=Budget(stop=task.budget.stop)), schedule)

    def shrink(self, working: WorkingPlan, task: Task, closures: int) -> Plan | None:
        """A cheaper crew: send some technicians home, and fit their sites in elsewhere."""
        closed = self._least_useful(working, closures)
        costs = self._problem.crew_costs[working.patches["group"][closed]]
        plan = plan_on(working)
        if self._may_regroup and self._rng.random() < 0.5:
            plan = in_rings(self._problem, plan, self._tables.pairs["weight"])
        plan.owners[np.isin(plan.owners, closed)] = NOBODY
        # What the cheapest of them cost may be spent again, on anyone cheaper still.
        spared = costs.sum() - costs.min(initial=math.inf) if len(costs) else 0
        cost_cap = task.objectives[OBJECTIVE] - spared - 1e-9 * (1 + task.objectives[OBJECTIVE])
        working = self.working_plan(plan, working.patches["limit"])
        working.patches["price"] = np.sqrt(self._prices)
        return self.fit(working, task, cost_cap)

    def fit(self, working: WorkingPlan, task: Task, cost_cap: float) -> Plan | None:
        """Place every needed site and get rid of all overloads, with a crew within the cost cap."""
        schedule = self._schedule(working, task)
        schedule.caps[OBJECTIVE] = cost_cap
        schedule = schedule._replace(enough=OBJECTIVE)
        found = self._run(working, task, schedule)
        penalty = 2 * schedule.least_penalty
        schedule = schedule._replace(
            hot=2 * schedule.cold, least_penalty=penalty, work=task.work // 2
        )
        for _ in range(PARAMETERS.second_chances):
            has_room = working.patches["pressure"].sum() < np.count_nonzero(working.patches["size"])
            is_placed = working.objectives[MISSING] <= task.objectives[MISSING] + 1e-9
            if found is None and has_room and is_placed:
                found = self._run(working, task, schedule)
        self._prices = working.patches["price"].copy()
        return found

    def return_home(self, plan: Plan, limits: Floats, task: Task, most_load: float) -> Plan | None:
        """Fewer changes, sought from today's plan with the crew of the best one."""
        problem, owners = self._problem, plan.owners.copy()
        sites = np.flatnonzero(problem.settled & np.isin(problem.homes, owners))
        for site, home in zip(sites.tolist(), problem.homes[sites].tolist(), strict=True):
            patch, group = np.flatnonzero(owners == home), problem.groups.of_technician[home]
            is_alike = (plan.contracts[patch] == plan.contracts[site]).all()
            may_join = problem.model.mixes_contracts or is_alike
            has_room = len(patch) < problem.groups.max_sites[group]
            if problem.allowed[site, group] and may_join and has_room:
                owners[site] = home
        working = self.working_plan(Plan(owners, plan.contracts), limits, most_load)
        # Its highest load is not that of the best plan, and the annealing only counts the crew.
        working.objectives[OBJECTIVE] += problem.by_balance * (
            most_load - problem.utilizations(Plan(owners, plan.contracts)).max()
        )
        return self.improve(working, task)

    def _least_useful(self, working: WorkingPlan, count: int) -> Ints:
        """Technicians with little work for their cost, no two of them side by side."""
        problem, patches, owners = self._problem, working.patches, working.places["owner"]
        costs = problem.crew_costs[patches["group"]]
        crew = np.flatnonzero((patches["size"] > 0) & (costs > 0))
        if not len(crew):
            return crew
        use = (patches["pressure"][crew] + 1e-9) * self._prices[crew] / costs[crew]
        scores = np.log(use) + self._rng.normal(0, 0.005 + 0.5 * np.log(use).std(), len(crew))
        if problem.settled.any():
            at_home = problem.settled & (owners == problem.homes)
            stayers = np.bincount(owners[at_home], minlength=len(costs))
            scores += (stayers[crew] + self._rng.random(len(crew))) / (1 + stayers[crew].mean())
        able = problem.allowed @ problem.groups.counts
        scores[np.isin(crew, owners[(able == 1) & problem.needed])] += 100
        closed = []
        for _ in range(min(count, len(crew))):
            closed.append(crew[scores.argmin()])
            if self._tables.neighbours.size:
                scores[np.isin(crew, owners[self._tables.neighbours[owners == closed[-1]]])] += 0.1
            scores[crew == closed[-1]] = np.inf
        return np.array(closed, dtype=np.int64)

    def _schedule(self, working: WorkingPlan, task: Task) -> Schedule:
        objectives, stage, work, _ = task
        problem, patches = self._problem, working.patches
        served = max(patches["size"].sum(), 1)
        share = max(float(patches["pressure"].sum() / served), self._least_share)
        prices, caps = np.zeros(UNEVENNESS + 1), np.full(MOVES + 1, np.inf)
        caps[:stage] = [value + 1e3 * slack(value) for value in objectives[:stage]]
        caps[MOVES] = problem.max_moves
        heat, per_cost = self._rng.choice([0.5, 1, 2]), 1 / self._cost_unit
        if stage == UNEVENNESS:
            load = max(float(patches["load"].sum() / served), 1e-9)
            prices[:] = 1e3, per_cost, 1, 1, 1
            hot, cold = 0.03 * load * min(heat * 10 * load, 1), 1e-4 * load**2
            return Schedule(prices, caps, 0.0, 0.0, 1e3, hot, cold, work, _NEVER)
        if stage == MISSING or (stage == OBJECTIVE and (problem.by_crew or problem.by_balance)):
            # Capacity is all that counts, and the energy is in units of a full technician.
            prices[MISSING] = 3 + 10 * share
            # Short rounds keep sites at home. If that hinders them, the longer ones will not.
            is_first = work <= PARAMETERS.first_work * problem.site_count
            prices[CHANGES] = share * (
                0.3 if problem.moves_are_limited else 0.15 if is_first else 0.02
            )
            if stage == MISSING and problem.by_crew:
                prices[OBJECTIVE] = 1 / max(problem.crew_costs.max(), 1e-300)
            if stage == OBJECTIVE and problem.by_balance:
                prices[OBJECTIVE] = 1
            trade = 2 * per_cost if problem.by_crew else 0.0
            hot, cold = np.multiply(PARAMETERS.capacity_heat, [heat, 1]) * share
            enough = MISSING if stage == MISSING and objectives[MISSING] < 2 else _NEVER
            penalty, levelling = 0.15, self._rng.choice([0.03, 0.1])
            if self._tables.neighbours.size and self._rng.random() < 0.8:
                # Spare capacity has far to flow, and heat or a high penalty would lengthen trips.
                is_short = work < _LONG_WORK_A_SITE * problem.site_count
                hot *= 1 if problem.trips.depend_on_patch else 0.25 if is_short else 0.6
                cold, penalty, levelling = cold / 2, 0.04, 0.1 if is_short else 0.03
            return Schedule(prices, caps, 1.0, trade, penalty, hot, cold, work, enough, levelling)
        # MISSING has its cap and no price, which would only draw left-out sites into overloads.
        prices[stage] = per_cost if stage == OBJECTIVE else 1
        if stage == OBJECTIVE:
            prices[CHANGES] = 0.1 if problem.moves_are_limited else 1e-3
        elif not problem.by_crew:
            prices[OBJECTIVE] = 3 * per_cost
        spread = 0.0 if stage == OBJECTIVE else 0.1 / share
        penalty = 0.3 / share * self._caution * (1 if stage == OBJECTIVE else 3)
        hot, cold = np.multiply(PARAMETERS.cost_heat, [heat, 1])
        return Schedule(prices, caps, spread, 0.0, penalty, hot, cold, work, _NEVER)

    def _run(self, working: WorkingPlan, task: Task, schedule: Schedule) -> Plan | None:
        objectives = task.objectives
        start = plan_on(working)
        best = Best(objectives.copy(), start.owners, start.contracts)
        own = working.objectives[: UNEVENNESS + 1]
        if working.objectives[OVERLOADED] == 0 and is_better(own, objectives):
            best.objectives[:] = own
        done, state = 0, (self._tables, working, self._workspace, self._sides)
        budget = task.budget.part(1.0)
        while done < schedule.work and not budget.is_over():
            # A run that is cut off while hot gives nothing, so one that lags cools by the clock.
            seconds = max(0.95 * (budget.deadline - budget.start), 1e-9)
            part = min(budget.elapsed_seconds / seconds, 1)
            if 0 < done < part * schedule.work:
                done = int(part * schedule.work)
                budget.note_cut()
            done = anneal(*state, schedule, best, self._rng, done, done + _WORK_BETWEEN_CLOCKS)
            if objectives[MISSING] > 0 and best.objectives[MISSING] < 1e-9:
                break
        return Plan(best.owners, best.contracts) if is_better(best.objectives, objectives) else None


def _cost_unit(problem: Problem) -> float:
    """A difference in the objective that is typical of one change."""
    if problem.by_crew:
        differences = problem.crew_costs
    elif problem.request.objective == "max_revenue":
        differences = -0.5 * problem.offer_costs[problem.offered]
    else:
        cheapest = np.sort(np.where(problem.allowed, problem.pair_costs, np.nan), axis=1)[:, :6]
        differences = (cheapest - cheapest[:, :1]).ravel()
    differences = differences[differences > 0]
    return float(np.median(differences)) if len(differences) else 1.0
