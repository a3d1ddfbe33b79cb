"""The search for a dedicated plan: which method works on which stage, and when.

Every step counts its work instead of timing it, so a search that the clock never cuts short takes
the same steps each time. One that was cut short uses up all its time.
"""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

from solver_core.arrays import Floats
from solver_core.assignment.greedy import place_greedily
from solver_core.assignment.incumbent import Incumbent
from solver_core.assignment.lagrangian import (
    cost_step,
    missing_bound,
    objective_bound,
)
from solver_core.assignment.local.calibration import QuickModel
from solver_core.assignment.local.rounds import LocalSearch, warm_up
from solver_core.assignment.local.staffing import Staffing, suits_staffing
from solver_core.assignment.local.tables import Tables
from solver_core.assignment.naming import with_best_names
from solver_core.assignment.problem import (
    CHANGES,
    DECLINED,
    MISSING,
    OBJECTIVE,
    UNEVENNESS,
    Plan,
    is_better,
    slack,
)
from solver_core.assignment.programs.full_program import full_program, program_size, prove_stage
from solver_core.assignment.programs.neighbourhoods import Neighbourhoods
from solver_core.assignment.programs.partition import Partition
from solver_core.assignment.programs.stages import solve_stage
from solver_core.assignment.programs.subsets import MOST_SITES
from solver_core.assignment.reduction import Reduction
from solver_core.budget import Budget
from solver_core.queueing.protocol import Shares

# The annealing's work for each site in a round. It triples after a round that gains nothing.
_FIRST_WORK, _QUICK_WORK, _MOST_WORK = 500, 4_500, 45_000
_WORK_A_SECOND = 1_000_000
_FIRST_ROUNDS = 5
_COST_CAPS, _FIRST_COST_CAP = 4, 1.015
# Integer programs, in variables.
_SMALL_PROGRAM, _LARGEST_PROGRAM = 3_000, 60_000
_NODES = 300
_CUTS = 12
_FRUITLESS_NEIGHBOURHOODS = 4


class _Generous:
    """Calibrated shares less the 1% by which they may overstate a mix of jobs."""

    def __init__(self, shares: Shares) -> None:
        self._shares = shares

    def rows(self, contract: int) -> Floats:
        return self._shares.rows(contract) / 1.01


class Search:
    """Fills an incumbent, which other threads may read at any time."""

    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        self.incumbent, self._problem, self._budget = incumbent, incumbent.problem, budget
        self._is_auto = self._problem.request.solver.name == "auto"
        self.is_compiling = threading.Event()
        """Set while the annealing is loaded, which takes seconds the first time."""
        seconds = self._problem.request.solver.time_limit_seconds
        self._work_in_time = _WORK_A_SECOND * seconds / self._problem.site_count
        """For each site: about what fits into half the time limit."""
        self._hope = -math.inf
        """The objective below which the annealing is not expected to get."""
        assert self._problem.relaxation is not None
        self._relaxation = self._problem.relaxation
        self._quick = QuickModel(self._problem)

    def run(self) -> None:
        """Improve the incumbent until nothing is left to gain, or the time is up."""
        incumbent, problem, budget = self.incumbent, self._problem, self._budget
        if not problem.allowed.any():
            incumbent.bound = 0.0
            return
        if problem.site_count <= MOST_SITES and self._solve_outright():
            return
        self.is_compiling.set()
        warm_up()
        self.is_compiling.clear()
        self._local.start(0 if self._relaxation.is_tight else self._first_rounds(), _FIRST_WORK)
        if budget.stop.is_set():
            return
        self._find_bounds()
        shares = {MISSING: 0.75, OBJECTIVE: 0.97, CHANGES: 0.95, DECLINED: 0.97}
        if problem.settled.any() or problem.optional.any():
            shares[OBJECTIVE] = 0.7 if problem.settled.any() else 0.85
            shares[MISSING] = shares[OBJECTIVE] - 0.15
        for stage, share in shares.items():
            self._budget = budget.part(share)
            self._pursue(stage)
        self._budget = budget
        self._even_out()

    @cached_property
    def _tables(self) -> Tables:
        return self._quick.tables

    @cached_property
    def _local(self) -> LocalSearch:
        return LocalSearch(self.incumbent, self._tables, self._budget, annealers=range(2))

    @cached_property
    def _partition(self) -> Partition | None:
        return Partition.listed(self.incumbent, self._budget, self._relaxation)

    @cached_property
    def _shares(self) -> Shares:
        return self._quick.shares

    def _solve_outright(self) -> bool:
        """A few sites need no search. Whether every stage is settled."""
        if (
            not self._is_auto
            and self._relaxation.is_tight
            and not self._problem.model.mixes_contracts
        ):
            for stage in range(UNEVENNESS):
                if not self.incumbent.is_closed(stage):
                    program = full_program(self.incumbent, self._relaxation)
                    prove_stage(self.incumbent, self._budget, program, stage, None, 1_000)
        elif not self._is_auto and self._partition is not None:
            for stage in range(UNEVENNESS):
                self._partition.solve(stage, self._budget)
        # Even loads are beyond a linear program, so a named solver's plan is finished here too.
        return self._partition is not None and self._partition.solve_all_stages(self._budget)

    def _first_rounds(self) -> int:
        """How many rounds may come before the first check, if there is time to spare for them."""
        return min(_FIRST_ROUNDS, int(self._work_in_time // (4 * _FIRST_WORK)))

    def _find_bounds(self) -> None:
        incumbent, problem = self.incumbent, self._problem
        incumbent.bound = max(incumbent.bound, objective_bound(problem, self._relaxation))
        if math.isinf(incumbent.bound):
            incumbent.least_missing = missing_bound(problem, self._relaxation)
        if self._shares is not self._relaxation:
            incumbent.estimate = objective_bound(problem, self._shares)
            self._hope = objective_bound(problem, _Generous(self._shares))

    def _is_done(self, stage: int) -> bool:
        return self.incumbent.is_closed(stage) or self._budget.is_over()

    def _is_promising(self, stage: int) -> bool:
        """Whether heuristics may still gain, although no proof says that they cannot."""
        incumbent, objectives = self.incumbent, self._local.objectives()
        floor = incumbent.least_missing if stage == MISSING else 0.0
        if stage == OBJECTIVE:
            hopes = [each for each in (incumbent.bound, self._hope) if each < math.inf]
            floor = max(hopes, default=-math.inf) if incumbent.is_full else -math.inf
        return bool(objectives[stage] > floor + slack(objectives[stage])) and not self._is_done(
            stage
        )

    def _pursue(self, stage: int) -> None:
        """From the quick methods to the slow ones."""
        incumbent, problem = self.incumbent, self._problem
        if stage == CHANGES:
            incumbent.offer(with_best_names(problem, incumbent.plan))
        if stage == OBJECTIVE and incumbent.is_full and self._reduce(stage, if_exact=True):
            return
        # With most sites fixed the program is quicker than any search.
        is_proof_first = problem.fixed.mean() > 0.5
        if is_proof_first:
            self._try_to_prove(stage)
        # For costs the specialised search gains more than long rounds do, even by rough shares.
        is_for_costs = stage == OBJECTIVE and not problem.by_crew
        if is_for_costs:
            self._anneal(stage, _FIRST_WORK, _FIRST_WORK)
            self._reduce(stage, if_exact=False)
        elif stage == OBJECTIVE and suits_staffing(problem):
            self._anneal(stage, _FIRST_WORK, _FIRST_WORK)
            self._restaff()
        self._anneal(stage, _FIRST_WORK, _QUICK_WORK)
        if stage == MISSING and not self._is_done(stage):
            incumbent.offer(
                place_greedily(problem, incumbent.checker, incumbent.plan, self._budget)
            )
            self._reduce(stage, if_exact=True)
        if not is_proof_first:
            self._try_to_prove(stage)
        if stage == OBJECTIVE and incumbent.estimate is not None and incumbent.estimate < math.inf:
            # What shares may overstate is worth the quick methods, but not the slow ones.
            self._hope = max(self._hope, incumbent.estimate)
        if not is_for_costs:
            self._reduce(stage, if_exact=False)
        self._anneal(stage, 3 * _QUICK_WORK, 3 * _QUICK_WORK)
        self._search_neighbourhoods(stage)
        # A longer limit buys more patience, but a small region has little to gain from that.
        patience = min(self._work_in_time, 1_000 * problem.site_count) * (stage <= OBJECTIVE)
        self._anneal(stage, 9 * _QUICK_WORK, max(patience, _MOST_WORK))
        if not self._is_done(stage) and self._partition is not None:
            self._partition.solve(stage, self._budget)
        if not self._is_done(stage):
            self._finish(stage)
        while self._budget.has_cut and self._is_promising(stage):
            self._anneal(stage, _MOST_WORK, _MOST_WORK)

    def _anneal(self, stage: int, work: int, most_work: float) -> None:
        # A smaller crew is a yes or a no, while other gains grow with the work put in.
        is_gradual = not (self._problem.by_crew and stage == OBJECTIVE)
        while work <= most_work and self._is_promising(stage):
            if not self._local.improve(stage, work) or (is_gradual and 3 * work <= most_work):
                work *= 3
            if not self._is_promising(stage) and not self._local.submit(stage):
                work *= 3
        self._local.submit(stage)

    def _restaff(self) -> None:
        """Try crews from the transportation program, at caps between its cost and the plan's."""
        incumbent, problem = self.incumbent, self._problem
        if not incumbent.is_full or not self._is_promising(OBJECTIVE):
            return
        staffing = Staffing(problem, self._tables, self._budget)
        low, step = staffing.least_cost, cost_step(problem)
        wish = _FIRST_COST_CAP * low
        for _ in range(_COST_CAPS if 0 < low < math.inf else 0):
            wish = min(wish, incumbent.objectives[OBJECTIVE] * (1 - 1e-6))
            cost_cap = (math.floor(wish / step) * step if step else wish) * (1 + 1e-9)
            if not self._is_promising(OBJECTIVE):
                return
            plan = staffing.plan(cost_cap) if cost_cap > low else None
            if plan is None or not self._local.start_over(plan, cost_cap, _QUICK_WORK):
                low = max(low, cost_cap)
            wish = (low + incumbent.objectives[OBJECTIVE]) / 2

    def _reduce(self, stage: int, *, if_exact: bool) -> bool:
        """Hand over to a specialised search if one applies. Whether it has had the last word."""
        incumbent = self.incumbent
        infeasible = incumbent.bound == math.inf or (stage > MISSING and not incumbent.is_full)
        if not self._is_auto or stage > OBJECTIVE or infeasible or not self._is_promising(stage):
            return False
        reduction = Reduction(
            incumbent, self._budget, self._shares, proven=self._relaxation.is_tight
        )
        if not reduction.applies or reduction.is_exact != if_exact:
            return False
        before = incumbent.plan
        plan = reduction.search(1.0 if if_exact and incumbent.is_full else 0.6)
        if plan is not None and not incumbent.checker.refused(plan):
            self._settle_on(before, [plan])
        elif plan is not None:
            self._local.adopt(plan, stage)
        return self._is_done(stage)

    def _settle_on(self, before: Plan, plans: list[Plan]) -> None:
        """Unless time is short, drop what was recorded meanwhile, since that depends on timing."""
        if not self._budget.has_cut:
            self.incumbent.go_back_to(before)
        for plan in plans:
            self.incumbent.offer(plan)

    def _try_to_prove(self, stage: int) -> None:
        incumbent, budget = self.incumbent, self._budget
        if self._is_done(stage) or program_size(incumbent) > _SMALL_PROGRAM:
            return
        if self._problem.request.solver.name == "glpk":
            return  # It has no limit on nodes, so it would keep the other methods waiting.
        if self._is_promising(stage) and self._shares is not self._relaxation:
            program = full_program(incumbent, self._shares)
            earlier = program.start_from(incumbent.plan)[:stage]
            arguments = (
                incumbent,
                budget,
                program.model,
                program.variables,
                program.contributions,
                earlier,
            )
            if solve_stage(*arguments, nodes=_NODES, warm_start=True).value is not None:
                self._local.adopt(program.solution(), stage)
        if not self._is_done(stage):
            prove_stage(
                incumbent, budget, full_program(incumbent, self._relaxation), stage, _NODES, _CUTS
            )

    def _search_neighbourhoods(self, stage: int) -> None:
        incumbent, problem = self.incumbent, self._problem
        all_alike = problem.request.objective == "min_crew" and stage == OBJECTIVE
        if not self._is_auto or all_alike or problem.trips.depend_on_patch:
            return
        neighbourhoods = Neighbourhoods(incumbent, self._budget, self._shares, self._tables.choices)
        fruitless = 0
        while fruitless < _FRUITLESS_NEIGHBOURHOODS and self._is_promising(stage):
            before = incumbent.objectives
            for sites, part in neighbourhoods.propose(stage):
                plan = Plan(incumbent.plan.owners.copy(), incumbent.plan.contracts.copy())
                plan.owners[sites], plan.contracts[sites] = (
                    part.owners[sites],
                    part.contracts[sites],
                )
                incumbent.offer(plan)
            fruitless = 0 if is_better(incumbent.objectives, before, stage) else fruitless + 1

    def _finish(self, stage: int) -> None:
        """Where the gap can be closed, the solver gets one core and the annealing the other."""
        incumbent, budget = self.incumbent, self._budget
        if not self._relaxation.is_tight or program_size(incumbent) > _LARGEST_PROGRAM:
            if self._relaxation.is_tight and stage <= OBJECTIVE:
                self._anneal(stage, 3 * _MOST_WORK, math.inf)
            return
        before, program = incumbent.plan, full_program(incumbent, self._relaxation)
        beside_budget = Budget(budget.seconds_left)
        beside = LocalSearch(incumbent, self._tables, beside_budget, annealers=range(2, 3))

        def anneal_beside() -> None:
            while not beside_budget.is_over():
                beside.improve(stage, _MOST_WORK)

        with ThreadPoolExecutor(1) as pool:
            annealing = pool.submit(anneal_beside)
            try:
                plans, bound = prove_stage(incumbent, budget, program, stage, None, 1_000)
            finally:
                beside_budget.stop.set()
            annealing.result()
        self._settle_on(before, plans)
        incumbent.prove(stage, bound)

    def _even_out(self) -> None:
        for work in (_FIRST_WORK, _QUICK_WORK):
            if not self._is_done(UNEVENNESS):
                self._local.improve(UNEVENNESS, work)
        while self._budget.has_cut and not self._is_done(UNEVENNESS):
            self._local.improve(UNEVENNESS, _QUICK_WORK)
        self._local.submit(UNEVENNESS)
