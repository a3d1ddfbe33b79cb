"""For each service level: bound (21), and the dedicated, cross-cover and pooled crews."""

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from solver_core.assignment.cover_models import CrossCover
from solver_core.assignment.dedicated import plan_dedicated
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.budget import Budget
from solver_core.comparison.erlang import smallest_erlang_crew
from solver_core.comparison.models import (
    CrewComparisonRequest,
    CrewComparisonResult,
    CrossCoverCrew,
    LevelCrews,
)
from solver_core.comparison.pooled import PooledCrew, simulated_pools
from solver_core.cross_cover.plan import add_cross_cover
from solver_core.cross_cover.result import is_full
from solver_core.progress import OnProgress, Progress
from solver_core.queueing.bandwidth import bandwidth
from solver_core.queueing.verdict import TOLERANCE
from solver_core.region.demand_models import DemandRequest
from solver_core.region.durations import Job
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.region.laws import Gammas
from solver_core.region.models import Contract, Site, Target, Technician
from solver_core.schema import UnsolvableError
from solver_core.simulation.group import Group, Simulator
from solver_core.simulation.threads import on_all_cores

_MOST_WORKLOAD = 100_000
_POOLED_PART = 0.3
"""The most of the time limit that the simulation of pools takes."""
_COVER_WEIGHT = 3
"""The time for a cross-cover plan, in times for a dedicated one."""
_SECONDS_BETWEEN_REPORTS = 0.2


def compare_crews(
    request: CrewComparisonRequest, progress: OnProgress[CrewComparisonResult] | None = None
) -> CrewComparisonResult:
    """Give the crews that each service level takes, from strict dedication to full pooling."""
    schedule = _Schedule(request, progress)
    region = _assignment(request)
    firm = Firm(region)
    nought = np.zeros(len(firm.sites), dtype=np.int64)
    group = Simulator(JobTable(firm)).group([0], nought, nought)
    if (workload := group.own_workload()) > _MOST_WORKLOAD:
        raise UnsolvableError(
            f"These sites would keep {workload:.3g} technicians busy, and crews are compared up to "
            f"{_MOST_WORKLOAD:,}. Check that rates are per hour and times in hours."
        )
    jobs = group.simulator.jobs.shortest(np.arange(len(firm.sites)), 0)
    demand = group.simulator.demand
    has_formulas = demand.is_plain and not group.trips.depend_on_patch
    mean_hours = _common_exponential_mean(jobs) if has_formulas else None
    pools = _pools(request, group, mean_hours, schedule)
    plans = [schedule.dedicated(region, level) for level in request.levels]
    found = [schedule.crews(region, *each) for each in zip(request.levels, plans, strict=True)]
    levels = [
        LevelCrews(
            within_hours=level.within_hours,
            probability=level.probability,
            bandwidth_bound=_bandwidth_bound(group, jobs, level) if has_formulas else None,
            dedicated=_smallest(request.levels, found, level, 0),
            dedicated_proven=plan.outcome in ("optimal", "infeasible"),
            steady_dedicated=plan.steady_crew_size,
            cross_cover=[
                CrossCoverCrew(budget=each, crew_size=_smallest(request.levels, found, level, each))
                for each in request.budgets
            ],
            pooled=pool.size,
            pooled_method="simulation" if mean_hours is None else "erlang_c",
        )
        for level, plan, pool in zip(request.levels, plans, pools, strict=True)
    ]
    warnings = [*_warnings(levels, plans, pools), *schedule.warnings, *demand.warnings]
    if demand.is_plain and group.trips.depend_on_patch:
        warnings.append("With site-to-site travel, dedicated crews rest on an approximation.")
    return CrewComparisonResult(
        basis=demand.basis, workload=workload, levels=levels, warnings=warnings
    )


class _Schedule:
    """Runs the searches. Each gets its part of the time that the earlier ones have left."""

    def __init__(
        self, request: CrewComparisonRequest, progress: OnProgress[CrewComparisonResult] | None
    ) -> None:
        self._request = request
        self._progress = progress
        self._budget = Budget(request.solver.time_limit_seconds)
        self._hand_over_limits = sorted(set(request.budgets) - {0})
        self._weight = len(request.levels) * (1 + _COVER_WEIGHT * len(self._hand_over_limits))
        self._weight_left = self._weight
        self._next_report = 0.0
        self.warnings: list[str] = []

    def report(self, message: str) -> None:
        if self._progress is not None and time.monotonic() > self._next_report:
            self._next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            used = self._budget.elapsed_seconds / self._budget.seconds
            done = max(used, 1 - (self._weight_left + 1) / self._weight)
            self._progress(Progress(min(done, 1.0), message))

    def pools(self, group: Group) -> list[PooledCrew]:
        part = self._budget.part(_POOLED_PART)
        search = partial(simulated_pools, seed=self._request.solver.seed, budget=part)
        report = partial(self.report, "Simulating pooled crews")
        return on_all_cores(search, [group], report, part)[0]

    def dedicated(self, region: AssignmentRequest, level: Target) -> AssignmentResult:
        message = f"Dedicated crew for {_name(level)}"
        request = _at_level(region, level, self._take(1))
        return plan_dedicated(request, lambda _: self.report(message))

    def crews(
        self, region: AssignmentRequest, level: Target, dedicated: AssignmentResult
    ) -> dict[float, int]:
        """The full plans found for a level, by budget. A dedicated plan has a budget of 0."""
        plans = {0.0: dedicated}
        # How thorough a search is must not depend on how fast the earlier ones happened to run.
        request = _at_level(region, level, self._budget.seconds * _COVER_WEIGHT / self._weight)
        message = f"Cross-cover crews for {_name(level)}"
        for budget in self._hand_over_limits:
            request.cross_cover = CrossCover(budget=budget, team_size=self._request.team_size)
            seconds, start = self._take(_COVER_WEIGHT), time.monotonic()
            plans[budget] = add_cross_cover(
                request, dedicated, seconds, lambda _: self.report(message)
            )
            if time.monotonic() - start > 0.9 * seconds and not self.warnings:
                self.warnings.append("Time ran out for cross-cover; more may give smaller crews.")
        return {budget: plan.crew_size for budget, plan in plans.items() if is_full(plan)}

    def _take(self, weight: int) -> float:
        seconds = self._budget.seconds_left * weight / self._weight_left
        self._weight_left -= weight
        return max(seconds, 1e-3)


def _assignment(request: CrewComparisonRequest) -> AssignmentRequest:
    """The sites with as many technicians as they could need, and every level in one contract."""
    needed = "id", "calls_per_hour", "repair_hours", "location"
    sites = [
        Site.model_construct(**{key: getattr(s, key) for key in needed}) for s in request.sites
    ]
    # There may be more levels than a contract of a request can have targets.
    contract = Contract.model_construct(
        id="level", targets=request.levels, response_to=request.response_to, clock=request.clock
    )
    return AssignmentRequest.model_construct(
        objective="min_crew",
        contracts=[contract],
        sites=sites,
        technicians=[Technician.model_construct(id="crew", count=len(sites), base=request.base)],
        travel=request.travel,
        solver=request.solver,
        **{field: getattr(request, field) for field in DemandRequest.model_fields},
    )


def _at_level(region: AssignmentRequest, level: Target, seconds: float) -> AssignmentRequest:
    contract = region.contracts[0].model_copy(update={"targets": [level]})
    solver = region.solver.model_copy(update={"time_limit_seconds": seconds})
    return region.model_copy(update={"contracts": [contract], "solver": solver})


def _common_exponential_mean(jobs: Sequence[Job]) -> float | None:
    """The mean if every job is the same exponential repair with no trip, as Erlang C assumes."""
    repair = jobs[0].repair
    law = repair.parts[0] if repair.parts else None
    alike = all(job.trip.mean == 0 and job.repair.key == repair.key for job in jobs)
    return repair.mean if alike and isinstance(law, Gammas) and law.shape == 1 else None


def _pools(
    request: CrewComparisonRequest, group: Group, mean_hours: float | None, schedule: _Schedule
) -> list[PooledCrew]:
    if mean_hours is None:
        return schedule.pools(group)
    workload, whole = group.own_workload(), request.response_to == "completion"
    return [
        PooledCrew(smallest_erlang_crew(workload, mean_hours, level, to_completion=whole), True)
        for level in request.levels
    ]


def _bandwidth_bound(group: Group, jobs: Sequence[Job], level: Target) -> int | None:
    """Bandwidths bound the wait alone."""
    clock = group.contracts[0].response_to
    if any(job.after_departure(clock).mean > 0 for job in jobs):
        return None
    rates = group.rates.tolist()
    total = sum(bandwidth(rate, job.service, level) for rate, job in zip(rates, jobs, strict=True))
    return math.ceil(total * (1 - TOLERANCE)) if total < 2**53 else None


def _smallest(
    levels: Sequence[Target], found: Sequence[dict[float, int]], level: Target, budget: float
) -> int | None:
    """A plan for a stricter level or a smaller budget serves here too."""
    return min(
        (
            size
            for other, sizes in zip(levels, found, strict=True)
            if other.within_hours <= level.within_hours and other.probability >= level.probability
            for used, size in sizes.items()
            if used <= budget
        ),
        default=None,
    )


def _warnings(
    levels: Sequence[LevelCrews], plans: Sequence[AssignmentResult], pools: Sequence[PooledCrew]
) -> Iterator[str]:
    for level, plan, pool in zip(levels, plans, pools, strict=True):
        if level.dedicated is None and plan.unassigned:
            first = plan.unassigned[0]
            yield f"No dedicated crew found for {_name(level)}. Site {first.site}: {first.detail}"
        if pool.size is None:
            why = (
                "trips or repairs alone are too long"
                if pool.certain
                else "simulation could not tell"
            )
            yield f"No pooled crew found for {_name(level)}: {why}."
        elif not pool.certain:
            yield f"For {_name(level)}, simulation could not rule out a pool below {pool.size}."


def _name(level: Target | LevelCrews) -> str:
    return f"{100 * level.probability:g}% in {level.within_hours:g} h"
