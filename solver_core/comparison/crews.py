"""For each service level: bound (21), and the dedicated, cross-cover and pooled crews."""

import math
from collections.abc import Iterator, Sequence

from solver_core.assignment.models import AssignmentRequest
from solver_core.comparison.erlang import smallest_erlang_crew
from solver_core.comparison.models import (
    CrewComparisonRequest,
    CrewComparisonResult,
    CrossCoverCrew,
    LevelCrews,
)
from solver_core.comparison.pooled import PooledCrew, pool_of, simulated_pools
from solver_core.comparison.schedule import Cell, Schedule, level_name
from solver_core.progress import OnProgress, Progress
from solver_core.queueing.bandwidth import bandwidth
from solver_core.queueing.verdict import TOLERANCE
from solver_core.region.absence import headcount
from solver_core.region.durations import Job
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.region.laws import Gammas
from solver_core.region.models import Target
from solver_core.schema import UnsolvableError
from solver_core.simulation.group import Simulator
from solver_core.simulation.threads import on_all_cores
from solver_core.simulation.warm_up import await_kernels

_MOST_WORKLOAD = 100_000
_POOLED_PART = 0.25
"""The most of the time limit that the simulation of pools takes."""
_IDEAL_POOL = (
    "The pooled crew is an ideal: each of its members may go to any site, and takes as long there "
    "as the quickest of the technicians listed."
)


def compare_crews(
    request: CrewComparisonRequest, progress: OnProgress[CrewComparisonResult] | None = None
) -> CrewComparisonResult:
    """Give the crews that each service level takes, from strict dedication to full pooling."""
    return _Comparison(request, progress).run()


class _Comparison:
    """Holds the crews found so far, from which a result can be made at any time."""

    def __init__(
        self, request: CrewComparisonRequest, progress: OnProgress[CrewComparisonResult] | None
    ) -> None:
        self._request = request
        self._progress = progress
        region = request.assignment()
        self._pool = pool = pool_of(Simulator(JobTable(Firm(region))))
        self._workload = pool.own_workload()
        if self._workload > _MOST_WORKLOAD:
            raise UnsolvableError(
                f"These sites would keep {self._workload:.3g} technicians busy, and crews are "
                f"compared up to {_MOST_WORKLOAD:,}. Check that rates are per hour and "
                "times in hours."
            )
        self._are_alike = _are_alike(region)
        table = pool.simulator.jobs
        is_plain = pool.simulator.demand.is_plain and table.streams.is_plain
        has_formulas = is_plain and self._are_alike and not table.trips.depend_on_patch
        jobs = table.shortest(pool.sites, 0) if has_formulas else []
        self._mean_hours = _common_exponential_mean(jobs)
        self._bounds = [
            _bandwidth_bound(request, pool.rates.tolist(), jobs, each) for each in request.levels
        ]
        self._pools = [PooledCrew(None, certain=False, finished=False)] * len(request.levels)
        if self._mean_hours is None or request.budgets:
            await_kernels(lambda message: progress(Progress(0, message)) if progress else None)
        self._schedule = Schedule(request, region, self._report)

    def run(self) -> CrewComparisonResult:
        """Pools come first, since they take the least time."""
        self._pools = self._find_pools()
        self._schedule.run()
        return self._result()

    def _report(self, fraction: float, message: str, has_news: bool) -> None:
        if self._progress is not None:
            self._progress(Progress(fraction, message, self._result() if has_news else None))

    def _find_pools(self) -> list[PooledCrew]:
        request = self._request
        if self._mean_hours is not None:
            whole = request.response_to == "completion"
            sizes = (
                smallest_erlang_crew(self._workload, self._mean_hours, level, to_completion=whole)
                for level in request.levels
            )
            return [PooledCrew(size, certain=True) for size in sizes]
        budget = self._schedule.budget.part(_POOLED_PART)
        return on_all_cores(
            lambda pool: simulated_pools(pool, request.solver.seed, budget),
            [self._pool],
            lambda: self._schedule.report("Simulating pooled crews"),
            budget,
        )[0]

    def _result(self) -> CrewComparisonResult:
        levels = [self._level(index) for index in range(len(self._request.levels))]
        demand = self._pool.simulator.demand
        return CrewComparisonResult(
            basis=demand.basis,
            workload=self._workload,
            levels=levels,
            warnings=[*self._warnings(levels), *demand.warnings],
        )

    def _level(self, index: int) -> LevelCrews:
        schedule = self._schedule
        level = self._request.levels[index]
        plan = schedule.plans.get(Cell(index, 0))
        pool = self._pools[index]

        def size(budget: float) -> int | None:
            best = schedule.best(Cell(index, budget))
            return None if best is None else best.crew_size

        def to_employ(crew_size: int | None) -> int | None:
            return None if crew_size is None else headcount(self._request.absence, crew_size)

        return LevelCrews(
            within_hours=level.within_hours,
            probability=level.probability,
            call_type=level.call_type,
            bandwidth_bound=self._bounds[index],
            dedicated=size(0),
            dedicated_proven=plan is not None and plan.outcome in ("optimal", "infeasible"),
            dedicated_finished=Cell(index, 0) in schedule.finished,
            dedicated_headcount=to_employ(size(0)),
            steady_dedicated=schedule.steady_crew_sizes.get(index),
            on_call=plan and plan.on_call,
            cross_cover=[
                CrossCoverCrew(
                    budget=each,
                    crew_size=size(each),
                    finished=Cell(index, each) in schedule.finished,
                    headcount=to_employ(size(each)),
                )
                for each in self._request.budgets
            ],
            pooled=pool.size,
            pooled_method="simulation" if self._mean_hours is None else "erlang_c",
            pooled_finished=pool.finished,
            pooled_headcount=to_employ(pool.size),
        )

    def _warnings(self, levels: Sequence[LevelCrews]) -> Iterator[str]:
        for index, (level, pool) in enumerate(zip(levels, self._pools, strict=True)):
            name = level_name(self._request.levels[index])
            plan = self._schedule.plans.get(Cell(index, 0))
            if level.dedicated is None and plan is not None and plan.unassigned:
                first = plan.unassigned[0]
                yield f"No dedicated crew found for {name}. Site {first.site}: {first.detail}"
            if pool.size is None and pool.certain:
                yield f"No pooled crew found for {name}: trips or repairs alone are too long."
            elif pool.size is None:
                yield f"No pooled crew found for {name}: simulation could not tell."
            elif not pool.certain:
                yield f"For {name}, simulation could not rule out a pool below {pool.size}."
        if unfinished := len(self._schedule.cells) - len(self._schedule.finished):
            yield (
                f"{unfinished} of the {len(self._schedule.cells)} searches for dedicated or "
                "cross-cover crews did not finish, so those may be too large. A longer limit or "
                "fewer levels would settle them."
            )
        if not self._are_alike:
            yield _IDEAL_POOL
        if self._pool.simulator.demand.is_plain and self._pool.trips.depend_on_patch:
            yield "With site-to-site travel, dedicated crews rest on an approximation."


def _are_alike(region: AssignmentRequest) -> bool:
    """Whether anyone can do any job, and as quickly as the others."""
    kinds = {
        (each.base and (each.base.lat, each.base.lon), each.repair_time_factor)
        for each in region.technicians
    }
    has_rules = region.pairs or any(site.skills for site in region.sites)
    return len(kinds) == 1 and not has_rules


def _common_exponential_mean(jobs: Sequence[Job]) -> float | None:
    """The mean if every job is the same exponential repair with no trip, as Erlang C assumes."""
    if not jobs:
        return None
    repair = jobs[0].repair
    law = repair.parts[0] if repair.parts else None
    alike = all(job.trip.mean == 0 and job.repair.key == repair.key for job in jobs)
    return repair.mean if alike and isinstance(law, Gammas) and law.shape == 1 else None


def _bandwidth_bound(
    request: CrewComparisonRequest, rates: Sequence[float], jobs: Sequence[Job], level: Target
) -> int | None:
    """Bandwidths bound the wait alone."""
    if not jobs or any(job.after_departure(request.response_to).mean > 0 for job in jobs):
        return None
    total = sum(bandwidth(rate, job.service, level) for rate, job in zip(rates, jobs, strict=True))
    return math.ceil(total * (1 - TOLERANCE)) if total < 2**53 else None
