"""The paper's two queue models: Poisson calls at steady rates, served in order of arrival."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from solver_core.arrays import Ints
from solver_core.progress import OnProgress, Progress
from solver_core.queueing.bandwidth import bandwidth_used, exponential_tail
from solver_core.queueing.bounds.linear_limits import LinearLimits
from solver_core.queueing.evaluation import add_capacities, evaluation_of, finite, in_batches
from solver_core.queueing.lattice import Lattice
from solver_core.queueing.lone_sites import plainly_servable, unservable_sites, what_it_gets_alone
from solver_core.queueing.models import (
    EvaluationResult,
    SiteEvaluation,
    TargetEvaluation,
    TechnicianEvaluation,
)
from solver_core.queueing.protocol import Assessment, QueueModel, QuickMeasure, Relaxation
from solver_core.queueing.verdict import is_within
from solver_core.queueing.workload import CalibratedShares, Service, Workload, serve
from solver_core.region.firm import Firm, Patch, patches_of
from solver_core.region.jobs import JobTable
from solver_core.region.options import Options

SITE_TO_SITE_WARNING = (
    "With site-to-site travel successive jobs are not independent, so these M/G/1 figures are an "
    "approximation. Simulate the plan to check them."
)

_STEPS_FOR_BOUNDS = 512


class ExactQueues(QueueModel):
    """Each technician is an M/G/1 queue, whose response times are worked out to 1e-5."""

    def __init__(self, table: JobTable) -> None:
        self._table = table
        self._shares = CalibratedShares()
        self._evaluated: dict[Patch, tuple[TechnicianEvaluation, list[SiteEvaluation]]] = {}
        """The patches of the last plan, most of which the next one shares."""

    def assess(self, patches: Sequence[Patch]) -> list[Assessment]:
        return self._assess([Workload.of(self._table, patch) for patch in patches])

    def evaluate(
        self, owners: Ints, contracts: Ints, progress: OnProgress[EvaluationResult] | None = None
    ) -> EvaluationResult:
        firm = self._table.firm
        patches = patches_of(owners, contracts)
        known = self._evaluated
        self._evaluated = known = {patch: known[patch] for patch in patches if patch in known}
        lattices = cache(partial(Lattice, steps=_STEPS_FOR_BOUNDS))
        for batch in in_batches([patch for patch in patches if patch not in known]):
            workloads = [Workload.of(self._table, patch) for patch in batch]
            found = list(zip(batch, workloads, serve(workloads, find_loads=True), strict=True))
            entries = [list(_sites(firm, *each, lattices)) for each in found]
            add_capacities([site for each in entries for site in each], workloads, self._shares)
            for each, own_sites in zip(found, entries, strict=True):
                known[each[0]] = _technician(firm, *each), own_sites
            if progress is not None:
                done = sum(len(patch.sites) for patch in known)
                progress(Progress(len(known) / len(patches), f"Evaluated {done} sites"))
        technicians = {patch.technician: known[patch][0] for patch in patches}
        sites = {i: site for p in patches for i, site in zip(p.sites, known[p][1], strict=True)}
        warnings = [SITE_TO_SITE_WARNING] if self._table.trips.depend_on_patch else []
        return evaluation_of(firm, patches, technicians, sites, warnings)

    def quick_measure(self, options: Options, relaxation: Relaxation | None) -> QuickMeasure:
        """Where one row of shares says all, nothing is quicker."""
        used = options.contracts_by_strictness
        if relaxation is not None and relaxation.is_tight and len(used) == 1:
            rows = relaxation.rows(used[0])
            if len(rows) == 1:
                return QuickMeasure("shares", rows[0])
        return QuickMeasure("waiting" if self.mixes_contracts else "bandwidth")

    def relaxation(self, options: Options) -> Relaxation:
        return LinearLimits(options, by_bandwidth=False)

    def unservable_sites(self, options: Options) -> list[int]:
        return unservable_sites(options, np.flatnonzero(~plainly_servable(options)), self._assess)

    def why_unservable(self, options: Options, site: int, contract: int) -> str:
        return what_it_gets_alone(options, site, contract, by_bandwidth=False)

    def _assess(self, workloads: Sequence[Workload]) -> list[Assessment]:
        return [
            Assessment(each.queue.load, found.verdict.met, float(found.verdict.margins.min()))
            for each, found in zip(workloads, serve(workloads), strict=True)
        ]


class BandwidthQueues(ExactQueues):
    """A patch has one contract, and is allowed by (11) and (14)."""

    mixes_contracts = False

    def __init__(self, table: JobTable, evaluator: QueueModel) -> None:
        """Those limits are only safe, so a plan's true service comes from another model."""
        super().__init__(table)
        self._evaluator = evaluator

    def evaluate(
        self, owners: Ints, contracts: Ints, progress: OnProgress[EvaluationResult] | None = None
    ) -> EvaluationResult:
        return self._evaluator.evaluate(owners, contracts, progress)

    def relaxation(self, options: Options) -> Relaxation:
        return LinearLimits(options, by_bandwidth=True)

    def unservable_sites(self, options: Options) -> list[int]:
        return unservable_sites(options, np.arange(options.site_count), self._assess)

    def why_unservable(self, options: Options, site: int, contract: int) -> str:
        return what_it_gets_alone(options, site, contract, by_bandwidth=True)

    def _assess(self, workloads: Sequence[Workload]) -> list[Assessment]:
        found = []
        for each in workloads:
            used = math.inf if each.queue.overloaded else bandwidth_used(each)
            met = np.full(len(each.jobs), is_within(used, 1.0))
            found.append(Assessment(each.queue.load, met, 1 - used))
        return found


def _technician(
    firm: Firm, patch: Patch, workload: Workload, service: Service
) -> TechnicianEvaluation:
    load = workload.queue.load
    rate = math.fsum(workload.rates)
    most = firm.technicians[patch.technician].max_utilization or 1
    highest = min(float(service.highest_loads.min()), most)
    return TechnicianEvaluation(
        id=firm.technician_ids[patch.technician],
        sites=[firm.sites[site].id for site in patch.sites],
        calls_per_hour=rate,
        utilization=load,
        mean_wait_hours=workload.queue.mean_wait_hours,
        headroom_calls_per_hour=finite(highest * (rate / load) - rate) if load else None,
        met=bool(service.verdict.met.all()),
    )


def _sites(
    firm: Firm,
    patch: Patch,
    workload: Workload,
    service: Service,
    lattices: Callable[[float], Lattice],
) -> Iterator[SiteEvaluation]:
    tail = exponential_tail(workload.queue)
    for row, (site, contract) in enumerate(zip(patch.sites, workload.contracts, strict=True)):
        targets = []
        for column, target in enumerate(contract.targets):
            entry = TargetEvaluation(
                within_hours=target.within_hours,
                probability=target.probability,
                achieved=service.in_time[row, column],
                met=bool(service.verdict.targets_met[row, column]),
            )
            if tail is not None:
                figures = tail.in_time(workload.extras[row], lattices(target.within_hours))
                entry.kingman_bound, entry.asymptotic_estimate = figures
            targets.append(entry)
        yield SiteEvaluation(
            id=firm.sites[site].id,
            technician=firm.technician_ids[patch.technician],
            contract=contract.id,
            met=bool(service.verdict.met[row]),
            mean_response_hours=finite(service.mean_response_hours[row]),
            share=None,
            bandwidth=None,
            mean_bandwidth=None,
            rank=0,
            targets=targets,
        )
