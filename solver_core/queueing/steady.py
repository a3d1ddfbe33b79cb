"""The paper's two queue models: Poisson calls at steady rates, served in order of arrival."""

import gc
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.progress import OnProgress, Progress
from solver_core.queueing import figures
from solver_core.queueing.bandwidth import bandwidth_used, bandwidths, exponential_tails
from solver_core.queueing.batch import Batch
from solver_core.queueing.bounds.linear_limits import LinearLimits
from solver_core.queueing.evaluation import (
    all_finite,
    evaluation_of,
    finite,
    in_batches,
    safe_hours,
)
from solver_core.queueing.inversion import Inversion, invert
from solver_core.queueing.lone_sites import plainly_servable, unservable_sites, what_it_gets_alone
from solver_core.queueing.models import (
    EvaluationResult,
    SiteEvaluation,
    TargetEvaluation,
    TechnicianEvaluation,
    TimeSplit,
)
from solver_core.queueing.protocol import Assessment, QueueModel, QuickMeasure, Relaxation
from solver_core.queueing.safe_limits import safe_limits
from solver_core.queueing.verdict import is_within
from solver_core.queueing.workload import CalibratedShares, Workload, serve
from solver_core.region.firm import Patch, patches_of
from solver_core.region.jobs import JobTable
from solver_core.region.options import Options

SITE_TO_SITE_WARNING = (
    "With site-to-site travel successive jobs are not independent, so these M/G/1 figures are an "
    "approximation. Simulate the plan to check them."
)


class ExactQueues(QueueModel):
    """Each technician is an M/G/1 queue, whose response times are worked out to 1e-5."""

    def __init__(self, table: JobTable) -> None:
        self._table = table
        self._shares = CalibratedShares()
        self._evaluated: dict[Patch, tuple[TechnicianEvaluation, list[SiteEvaluation]]] = {}
        """The patches of the last plan, most of which the next one shares."""

    def assess(self, patches: Sequence[Patch]) -> list[Assessment]:
        return [each for part in in_batches(patches) for each in _assess(self._table, part)]

    def evaluate(
        self, owners: Ints, contracts: Ints, progress: OnProgress[EvaluationResult] | None = None
    ) -> EvaluationResult:
        firm = self._table.firm
        patches = patches_of(owners, contracts)
        known = self._evaluated
        self._evaluated = known = {patch: known[patch] for patch in patches if patch in known}
        for part in in_batches([patch for patch in patches if patch not in known]):
            with _collector_paused():
                known.update(zip(part, _evaluate(self._table, part, self._shares), strict=True))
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
        doubtful = np.flatnonzero(~plainly_servable(options) & options.servable)
        groups = options.quickest_groups[doubtful]
        lone = [
            Patch(
                int(options.groups.leaders[group]), (site,), (int(options.mildest_contracts[site]),)
            )
            for site, group in zip(doubtful.tolist(), groups.tolist(), strict=True)
        ]
        # Most hold as a patch of their own, which is much quicker to see.
        holds = [
            found.met.all() and is_within(found.utilization, most)
            for found, most in zip(
                self.assess(lone), options.groups.max_utilization[groups], strict=True
            )
        ]
        return unservable_sites(options, doubtful[~np.array(holds, dtype=bool)], self._assess)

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

    def assess(self, patches: Sequence[Patch]) -> list[Assessment]:
        return self._assess([Workload.of(self._table, patch) for patch in patches])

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


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Thousands of new entries set off searches for garbage, which take a quarter of the time."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _assess(table: JobTable, patches: Sequence[Patch]) -> Iterator[Assessment]:
    batch = Batch.of(table, patches)
    (inverted,) = invert(batch, Inversion.in_time)
    _, verdict = figures.verdict_on(batch, figures.in_time(batch, inverted))
    margins = np.minimum.reduceat(verdict.margins, batch.starts).tolist()
    return map(
        Assessment, batch.loads.tolist(), [verdict.met[rows] for rows in batch.rows], margins
    )


def _evaluate(
    table: JobTable, patches: Sequence[Patch], by_lattice: CalibratedShares
) -> Iterator[tuple[TechnicianEvaluation, list[SiteEvaluation]]]:
    """The entries of each patch, as yet without ranks."""
    batch = Batch.of(table, patches)
    deltas, gammas = exponential_tails(batch)
    has_tails = not np.isnan(deltas).all()
    questions = [Inversion.in_time, Inversion.highest_loads, Inversion.highest_loads_alone]
    questions += [Inversion.safe_limits]
    questions += [Inversion.if_idle, Inversion.after_exponential_waits] * has_tails
    found = invert(batch, *questions, deltas=np.nan_to_num(deltas))
    inverted, in_patch, alone, near, *of_tail = found
    safe = safe_limits(batch, near)
    achieved = figures.in_time(batch, inverted)
    means, verdict = figures.verdict_on(batch, achieved)
    bounds = estimates = np.full(achieved.shape, np.nan)
    if has_tails:
        bounds, estimates = figures.tail_figures(batch, deltas, gammas, *of_tail)
    by_site = [means, figures.shares(batch, by_lattice, alone), *bandwidths(batch)]
    targets = _targets(batch, verdict.targets_met, achieved, safe, bounds, estimates)
    sites = list(_sites(batch, verdict.met, by_site, targets))
    technicians = _technicians(batch, verdict.met, figures.highest_loads(batch, in_patch))
    return zip(technicians, (sites[rows] for rows in batch.rows), strict=True)


def _technicians(batch: Batch, met: Bools, highest_loads: Floats) -> Iterator[TechnicianEvaluation]:
    firm = batch.table.firm
    by_patch = np.column_stack(
        [
            batch.loads,
            batch.residual_hours,
            highest_loads,
            batch.total(batch.repairs.mean),
            batch.total(batch.table.trips.per_job * batch.trips.mean),
        ]
    ).tolist()
    for number, (patch, rows) in enumerate(zip(batch.patches, batch.rows, strict=True)):
        load, residual_hours, highest, on_site, travel = by_patch[number]
        rate = math.fsum(batch.rates[rows].tolist())
        highest = min(highest, firm.technicians[patch.technician].max_utilization or 1)
        yield TechnicianEvaluation(
            id=firm.technician_ids[patch.technician],
            sites=[firm.sites[site].id for site in patch.sites],
            calls_per_hour=rate,
            utilization=load,
            time_split=TimeSplit(
                calls=on_site, planned_work=0, travel=travel, slack=max(1 - load, 0)
            ),
            mean_wait_hours=load * residual_hours / (1 - load) if batch.is_stable[number] else None,
            headroom_calls_per_hour=finite(highest * (rate / load) - rate) if load else None,
            met=bool(met[rows].all()),
        )


def _targets(batch: Batch, met: Bools, *by_target: Floats) -> Iterator[TargetEvaluation]:
    """Those of one site after another."""
    contracts = batch.table.firm.contracts
    promised = (target for each in batch.contracts.tolist() for target in contracts[each].targets)
    exists = batch.promises.probabilities > 0
    chances, limits, bounds, estimates = (each[exists] for each in by_target)
    columns = chances.tolist(), limits.tolist(), all_finite(bounds), all_finite(estimates)
    for target, is_met, achieved, safe, bound, estimate in zip(
        promised, met[exists].tolist(), *columns, strict=True
    ):
        yield TargetEvaluation(
            within_hours=target.within_hours,
            probability=target.probability,
            achieved=achieved,
            met=is_met,
            safe_within_hours=safe_hours(safe, target.within_hours, is_met),
            kingman_bound=bound,
            asymptotic_estimate=estimate,
        )


def _sites(
    batch: Batch, met: Bools, by_site: list[Floats], targets: Iterator[TargetEvaluation]
) -> Iterator[SiteEvaluation]:
    firm = batch.table.firm
    owners = (firm.technician_ids[each.technician] for each in batch.patches for _ in each.sites)
    places = batch.sites.tolist(), batch.contracts.tolist()
    for owner, site, contract, is_met, mean, share, alpha, beta in zip(
        owners, *places, met.tolist(), *map(all_finite, by_site), strict=True
    ):
        yield SiteEvaluation(
            id=firm.sites[site].id,
            technician=owner,
            contract=firm.contracts[contract].id,
            met=is_met,
            mean_response_hours=mean,
            share=share,
            bandwidth=alpha,
            mean_bandwidth=beta,
            rank=0,
            targets=list(islice(targets, len(firm.contracts[contract].targets))),
        )
