"""The search for a dedicated plan: which method works on which stage of the tally, and when.

Every step counts its work instead of timing it, so a search that the clock never cuts short takes
the same steps each time. One that was cut short uses up all its time.
"""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

from solver_core.arrays import Floats
from solver_core.assignment.alone import unservable_sites
from solver_core.assignment.bounds.lagrangian import (
    Shares,
    cost_step,
    missing_bound,
    objective_bound,
)
from solver_core.assignment.bounds.relaxation import Relaxation
from solver_core.assignment.engines import Reduction
from solver_core.assignment.local.calibration import Calibration
from solver_core.assignment.local.search import LocalSearch, warm_up
from solver_core.assignment.local.staffing import Staffing, suits_staffing
from solver_core.assignment.local.tables import Tables, make_tables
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
from solver_core.assignment.programs.neighbourhoods import Neighbourhoods
from solver_core.assignment.programs.partition import Partition
from solver_core.assignment.programs.stages import solve_stage
from solver_core.assignment.programs.subsets import MOST_SITES
from solver_core.assignment.programs.whole import program_size, prove_stage, whole_program
from solver_core.assignment.record import Clock, Record
from solver_core.assignment.trial import place_by_trial

# The annealing's work for each site in a round. It triples after a round that gains nothing.
_FIRST_WORK, _QUICK_WORK, _MOST_WORK = 500, 4_500, 45_000
_WORK_A_SECOND = 1_000_000
_FIRST_ROUNDS = 5
_BUDGETS, _FIRST_BUDGET = 4, 1.015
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
    """Fills a record, which other threads may read at any time."""

    def __init__(self, record: Record, clock: Clock) -> None:
        self.record, self._problem, self._clock = record, record.problem, clock
        self._is_auto = self._problem.request.solver.name == "auto"
        self.is_compiling = threading.Event()
        """Set while the annealing is loaded, which takes seconds the first time."""
        seconds = self._problem.request.solver.time_limit_seconds
        self._work_in_time = _WORK_A_SECOND * seconds / self._problem.site_count
        """For each site: about what fits into half the time limit."""
        self._hope = -math.inf
        """The objective below which the annealing is not expected to get."""
        unservable = unservable_sites(self._problem, record.checker)
        record.give_up(unservable)
        self._relaxation = Relaxation(self._problem)

    def run(self) -> None:
        """Improve the record until nothing is left to gain, or the time is up."""
        record, problem, clock = self.record, self._problem, self._clock
        if not problem.allowed.any():
            record.bound = 0.0
            return
        if problem.site_count <= MOST_SITES and self._solve_outright():
            return
        self.is_compiling.set()
        warm_up()
        self.is_compiling.clear()
        self._local.start(0 if self._relaxation.is_tight else self._first_rounds(), _FIRST_WORK)
        if clock.stop.is_set():
            return
        self._find_bounds()
        shares = {MISSING: 0.75, OBJECTIVE: 0.97, CHANGES: 0.95, DECLINED: 0.97}
        if problem.settled.any() or problem.optional.any():
            shares[OBJECTIVE] = 0.7 if problem.settled.any() else 0.85
            shares[MISSING] = shares[OBJECTIVE] - 0.15
        for stage, clock.share in shares.items():
            self._pursue(stage)
        clock.share = 1.0
        self._even_out()

    @cached_property
    def _tables(self) -> Tables:
        return make_tables(self._problem, self._relaxation)

    @cached_property
    def _local(self) -> LocalSearch:
        return LocalSearch(self.record, self._tables, self._clock, lanes=range(2))

    @cached_property
    def _partition(self) -> Partition | None:
        return Partition.listed(self.record, self._clock, self._relaxation)

    @cached_property
    def _shares(self) -> Shares:
        """The best linear model at hand, whether or not it proves anything."""
        problem = self._problem
        if problem.exact and not self._relaxation.is_tight and self._relaxation.affordable:
            return Calibration(problem, self._tables)
        return self._relaxation

    def _solve_outright(self) -> bool:
        """A few sites need no search. Whether every stage is settled."""
        if not self._is_auto and self._relaxation.is_tight and not self._problem.exact:
            for stage in range(UNEVENNESS):
                if not self.record.is_closed(stage):
                    program = whole_program(self.record, self._relaxation)
                    prove_stage(self.record, self._clock, program, stage, None, 1_000)
        elif not self._is_auto and self._partition is not None:
            for stage in range(UNEVENNESS):
                self._partition.solve(stage)
        # Even loads are beyond a linear program, so a named solver's plan is finished here too.
        return self._partition is not None and self._partition.solve_all_stages()

    def _first_rounds(self) -> int:
        """How many rounds may come before the first check, if there is time to spare for them."""
        return min(_FIRST_ROUNDS, int(self._work_in_time // (4 * _FIRST_WORK)))

    def _find_bounds(self) -> None:
        record, problem = self.record, self._problem
        record.bound = max(record.bound, objective_bound(problem, self._relaxation))
        if math.isinf(record.bound):
            record.least_missing = missing_bound(problem, self._relaxation)
        if self._shares is not self._relaxation:
            record.estimate = objective_bound(problem, self._shares)
            self._hope = objective_bound(problem, _Generous(self._shares))

    def _is_done(self, stage: int) -> bool:
        return self.record.is_closed(stage) or self._clock.is_up()

    def _is_promising(self, stage: int) -> bool:
        """Whether heuristics may still gain, although no proof says that they cannot."""
        record, tally = self.record, self._local.tally()
        floor = record.least_missing if stage == MISSING else 0.0
        if stage == OBJECTIVE:
            hopes = [each for each in (record.bound, self._hope) if each < math.inf]
            floor = max(hopes, default=-math.inf) if record.is_full else -math.inf
        return bool(tally[stage] > floor + slack(tally[stage])) and not self._is_done(stage)

    def _pursue(self, stage: int) -> None:
        """From the quick methods to the slow ones."""
        record, problem = self.record, self._problem
        if stage == CHANGES:
            record.offer(with_best_names(problem, record.plan))
        if stage == OBJECTIVE and record.is_full and self._reduce(stage, if_exact=True):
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
            record.offer(place_by_trial(problem, record.checker, record.plan, self._clock))
            self._reduce(stage, if_exact=True)
        if not is_proof_first:
            self._try_to_prove(stage)
        if stage == OBJECTIVE and record.estimate is not None and record.estimate < math.inf:
            # What shares may overstate is worth the quick methods, but not the slow ones.
            self._hope = max(self._hope, record.estimate)
        if not is_for_costs:
            self._reduce(stage, if_exact=False)
        self._anneal(stage, 3 * _QUICK_WORK, 3 * _QUICK_WORK)
        self._search_neighbourhoods(stage)
        # A longer limit buys more patience, but a small region has little to gain from that.
        patience = min(self._work_in_time, 1_000 * problem.site_count) * (stage <= OBJECTIVE)
        self._anneal(stage, 9 * _QUICK_WORK, max(patience, _MOST_WORK))
        if not self._is_done(stage) and self._partition is not None:
            self._partition.solve(stage)
        if not self._is_done(stage):
            self._finish(stage)
        while self._clock.has_cut and self._is_promising(stage):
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
        """Try crews from the transportation program, at budgets between its cost and the plan's."""
        record, problem = self.record, self._problem
        if not record.is_full or not self._is_promising(OBJECTIVE):
            return
        staffing = Staffing(problem, self._tables, self._clock)
        low, step = staffing.least_cost, cost_step(problem)
        wish = _FIRST_BUDGET * low
        for _ in range(_BUDGETS if 0 < low < math.inf else 0):
            wish = min(wish, record.tally[OBJECTIVE] * (1 - 1e-6))
            budget = (math.floor(wish / step) * step if step else wish) * (1 + 1e-9)
            if not self._is_promising(OBJECTIVE):
                return
            plan = staffing.plan(budget) if budget > low else None
            if plan is None or not self._local.start_over(plan, budget, _QUICK_WORK):
                low = max(low, budget)
            wish = (low + record.tally[OBJECTIVE]) / 2

    def _reduce(self, stage: int, *, if_exact: bool) -> bool:
        """Hand over to a specialised search if one applies. Whether it has had the last word."""
        record = self.record
        infeasible = record.bound == math.inf or (stage > MISSING and not record.is_full)
        if not self._is_auto or stage > OBJECTIVE or infeasible or not self._is_promising(stage):
            return False
        reduction = Reduction(record, self._clock, self._shares, proven=self._relaxation.is_tight)
        if not reduction.applies or reduction.is_exact != if_exact:
            return False
        before = record.plan
        plan = reduction.search(1.0 if if_exact and record.is_full else 0.6)
        if plan is not None and not record.checker.refused(plan):
            self._settle_on(before, [plan])
        elif plan is not None:
            self._local.adopt(plan, stage)
        return self._is_done(stage)

    def _settle_on(self, before: Plan, plans: list[Plan]) -> None:
        """Unless time is short, drop what was recorded meanwhile, since that depends on timing."""
        if not self._clock.has_cut:
            self.record.go_back_to(before)
        for plan in plans:
            self.record.offer(plan)

    def _try_to_prove(self, stage: int) -> None:
        record, clock = self.record, self._clock
        if self._is_done(stage) or program_size(record) > _SMALL_PROGRAM:
            return
        if self._problem.request.solver.name == "glpk":
            return  # It has no limit on nodes, so it would keep the other methods waiting.
        if self._is_promising(stage) and self._shares is not self._relaxation:
            program = whole_program(record, self._shares)
            earlier = program.start_from(record.plan)[:stage]
            arguments = record, clock, program.model, program.variables, program.tallies, earlier
            if solve_stage(*arguments, nodes=_NODES, warm_start=True).value is not None:
                self._local.adopt(program.solution(), stage)
        if not self._is_done(stage):
            prove_stage(
                record, clock, whole_program(record, self._relaxation), stage, _NODES, _CUTS
            )

    def _search_neighbourhoods(self, stage: int) -> None:
        record, problem = self.record, self._problem
        all_alike = problem.request.objective == "min_crew" and stage == OBJECTIVE
        if not self._is_auto or all_alike or problem.timings.roaming:
            return
        neighbourhoods = Neighbourhoods(record, self._clock, self._shares, self._tables.choices)
        fruitless = 0
        while fruitless < _FRUITLESS_NEIGHBOURHOODS and self._is_promising(stage):
            before = record.tally
            for sites, part in neighbourhoods.propose(stage):
                plan = Plan(record.plan.owners.copy(), record.plan.contracts.copy())
                plan.owners[sites], plan.contracts[sites] = (
                    part.owners[sites],
                    part.contracts[sites],
                )
                record.offer(plan)
            fruitless = 0 if is_better(record.tally, before, stage) else fruitless + 1

    def _finish(self, stage: int) -> None:
        """Where the gap can be closed, the solver gets one core and the annealing the other."""
        record, clock = self.record, self._clock
        if not self._relaxation.is_tight or program_size(record) > _LARGEST_PROGRAM:
            if self._relaxation.is_tight and stage <= OBJECTIVE:
                self._anneal(stage, 3 * _MOST_WORK, math.inf)
            return
        before, program = record.plan, whole_program(record, self._relaxation)
        beside_clock = Clock(clock.start, clock.deadline)
        beside = LocalSearch(record, self._tables, beside_clock, lanes=range(2, 3))

        def anneal_beside() -> None:
            while not beside_clock.is_up():
                beside.improve(stage, _MOST_WORK)

        with ThreadPoolExecutor(1) as pool:
            annealing = pool.submit(anneal_beside)
            try:
                plans, bound = prove_stage(record, clock, program, stage, None, 1_000)
            finally:
                beside_clock.stop.set()
            annealing.result()
        self._settle_on(before, plans)
        record.prove(stage, bound)

    def _even_out(self) -> None:
        for work in (_FIRST_WORK, _QUICK_WORK):
            if not self._is_done(UNEVENNESS):
                self._local.improve(UNEVENNESS, work)
        while self._clock.has_cut and not self._is_done(UNEVENNESS):
            self._local.improve(UNEVENNESS, _QUICK_WORK)
        self._local.submit(UNEVENNESS)
