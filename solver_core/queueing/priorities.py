"""The queue model for steady rates with priorities, planned visits and return visits.

More work of any class never shortens a wait: in `passage`, the work found and the work that then
goes ahead both grow with every rate and with the length of every job. So a site that fails alone,
with its shortest trip, is in no plan.
"""

import math
from collections.abc import Iterator, Sequence
from threading import Lock

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.progress import OnProgress, Progress
from solver_core.queueing.bounds.utilization import UtilizationLimit
from solver_core.queueing.curves import kept_lattices
from solver_core.queueing.evaluation import evaluation_of, finite, safe_hours, time_split
from solver_core.queueing.models import (
    EvaluationResult,
    SiteEvaluation,
    TargetEvaluation,
    TechnicianEvaluation,
)
from solver_core.queueing.plain_verdicts import plainly_in_time, planned_overload, quickest_first
from solver_core.queueing.priority_shares import PriorityShares
from solver_core.queueing.protocol import Assessment, QueueModel, QuickMeasure, Relaxation
from solver_core.queueing.ranked_service import (
    RankedService,
    highest_factor,
    safe_limits_by_rank,
    serve_by_rank,
)
from solver_core.queueing.ranked_work import RankedWork
from solver_core.queueing.steady import SITE_TO_SITE_WARNING
from solver_core.queueing.verdict import is_within, level_against
from solver_core.region.firm import Patch, patches_of
from solver_core.region.jobs import JobTable
from solver_core.region.options import Options

_GROUPS_TO_EXPLAIN = 3
_MOST_SITES_WITH_OFFERS = 10


class PriorityQueues(QueueModel):
    """Each technician finishes the job in hand, and then takes the oldest call of the best rank."""

    def __init__(self, table: JobTable) -> None:
        self._table = table
        self._lattices = kept_lattices()
        self._lock = Lock()
        """The lattices are for one thread at a time."""
        self._shares = PriorityShares(table)
        self._evaluated: dict[Patch, tuple[TechnicianEvaluation, list[SiteEvaluation]]] = {}
        """The patches of the last plan, most of which the next one shares."""

    def assess(self, patches: Sequence[Patch]) -> list[Assessment]:
        return [self._assess(RankedWork.of(self._table, patch)) for patch in patches]

    def evaluate(
        self, owners: Ints, contracts: Ints, progress: OnProgress[EvaluationResult] | None = None
    ) -> EvaluationResult:
        patches = patches_of(owners, contracts)
        known = self._evaluated
        self._evaluated = known = {patch: known[patch] for patch in patches if patch in known}
        for patch in [each for each in patches if each not in known]:
            work = RankedWork.of(self._table, patch)
            with self._lock:
                service = serve_by_rank(work, self._lattices, verdict_only=False)
                technician = self._technician(patch, work, service)
                safe = safe_limits_by_rank(work, self._lattices)
            known[patch] = technician, list(self._sites(patch, service, safe))
            if progress is not None:
                done = sum(len(each.sites) for each in known)
                progress(Progress(len(known) / len(patches), f"Evaluated {done} sites"))
        technicians = {patch.technician: known[patch][0] for patch in patches}
        sites = {i: site for p in patches for i, site in zip(p.sites, known[p][1], strict=True)}
        warnings = [text for patch in patches if (text := planned_overload(self._table, patch))]
        if self._table.trips.depend_on_patch:
            warnings.append(SITE_TO_SITE_WARNING)
        return evaluation_of(self._table.firm, patches, technicians, sites, warnings)

    def quick_measure(self, options: Options, relaxation: Relaxation | None) -> QuickMeasure:
        return QuickMeasure("priorities")

    def relaxation(self, options: Options) -> Relaxation | None:
        """None where a site's choice of offer changes who goes first.

        The integer programs also take a patch's strictest contract to decide for all of its sites,
        which targets by type do not. So with offers only a list of all patches proves anything.
        """
        has_offers = (options.offered.sum(axis=1) > 1).any()
        if has_offers and options.site_count > _MOST_SITES_WITH_OFFERS:
            return None
        ranks = self._table.streams.ranks[:, 0]
        if any(np.ptp(ranks[offered]) for offered in np.unique(options.offered, axis=0)):
            return None
        return UtilizationLimit(options, is_monotone=not options.trips.depend_on_patch)

    def unservable_sites(self, options: Options) -> list[int]:
        def is_served(site: int, group: int, contract: int) -> bool:
            found = self._assess(self._alone(options, site, group, contract))
            most = options.groups.max_utilization[group]
            return bool(found.met.all() and is_within(found.utilization, most))

        return [
            site
            for site in np.flatnonzero(options.servable & ~plainly_in_time(options)).tolist()
            if not any(
                is_served(site, group, contract)
                for group in quickest_first(options, site)
                for contract in np.flatnonzero(options.offered[site]).tolist()
            )
        ]

    def why_unservable(self, options: Options, site: int, contract: int) -> str:
        groups = quickest_first(options, site)[:_GROUPS_TO_EXPLAIN]
        patches = [Patch(int(options.groups.leaders[g]), (site,), (contract,)) for g in groups]
        overloads = [planned_overload(self._table, patch) for patch in patches]
        if all(overloads):
            return f" {overloads[0]} Plan fewer or shorter visits, or split the site."
        works = [self._alone(options, site, group, contract) for group in groups]
        caps = options.groups.max_utilization[groups].tolist()
        with self._lock:
            factors = [
                highest_factor(work, self._lattices, ~work.is_planned, cap)
                for work, cap in zip(works, caps, strict=True)
            ]
            best = int(np.argmax(factors))
            work = works[best]
            service = serve_by_rank(work, self._lattices, verdict_only=False)
        name = options.firm.technician_ids[patches[best].technician]
        if work.overloaded:
            text = f" It would take {work.load:.0%} of the time of {name!r}, so work would pile up."
        else:
            mean_hours = service.mean_response_hours[0]
            level = level_against(work.contracts[0], service.in_time[0], mean_hours)
            text = f" With {name!r} to itself it would get {level}."
        if service.verdict.met[0]:
            text += f" But its load of {work.load:.3g} is above max_utilization, {caps[best]:g}."
        if 0 < factors[best] < 1:
            share = math.floor(100 * factors[best])
            return (
                f"{text} Its contract can be kept with {share}% of its calls; "
                "split the site, or relax what limits it."
            )
        visits = ", less planned work" if work.loads[work.is_planned].any() else ""
        needs = f"shorter jobs{visits} or a milder contract"
        return f"{text} Fewer calls would not help: it needs {needs}."

    def _alone(self, options: Options, site: int, group: int, contract: int) -> RankedWork:
        patch = Patch(int(options.groups.leaders[group]), (site,), (contract,))
        return RankedWork.of(self._table, patch, shortest_trips=True)

    def _assess(self, work: RankedWork) -> Assessment:
        with self._lock:
            verdict = serve_by_rank(work, self._lattices, verdict_only=True).verdict
        return Assessment(work.load, verdict.met, float(verdict.margins.min()))

    def _technician(
        self, patch: Patch, work: RankedWork, service: RankedService
    ) -> TechnicianEvaluation:
        firm = self._table.firm
        rates = firm.rates[list(patch.sites)]
        rate = math.fsum(rates)
        most = firm.technicians[patch.technician].max_utilization or 1
        factor = highest_factor(work, self._lattices, ~work.is_planned, most, service)
        mean_wait = None
        if not work.overloaded:
            mean_wait = np.average(work.mean_waits(work.as_given), weights=rates if rate else None)
        return TechnicianEvaluation(
            id=firm.technician_ids[patch.technician],
            sites=[firm.sites[site].id for site in patch.sites],
            calls_per_hour=rate,
            utilization=work.load,
            time_split=time_split(self._table, patch),
            mean_wait_hours=mean_wait,
            headroom_calls_per_hour=finite((factor - 1) * rate) if rate else None,
            met=bool(service.verdict.met.all()),
        )

    def _sites(
        self, patch: Patch, service: RankedService, safe: Floats
    ) -> Iterator[SiteEvaluation]:
        firm = self._table.firm
        for row, share in enumerate(self._shares.of(patch)):
            contract = firm.contracts[patch.contracts[row]]
            yield SiteEvaluation(
                id=firm.sites[patch.sites[row]].id,
                technician=firm.technician_ids[patch.technician],
                contract=contract.id,
                met=bool(service.verdict.met[row]),
                mean_response_hours=finite(service.mean_response_hours[row]),
                share=finite(share),
                bandwidth=None,
                mean_bandwidth=None,
                rank=0,
                targets=[
                    TargetEvaluation(
                        within_hours=target.within_hours,
                        probability=target.probability,
                        achieved=service.in_time[row, column],
                        met=bool(service.verdict.targets_met[row, column]),
                        safe_within_hours=safe_hours(
                            safe[row, column],
                            target.within_hours,
                            service.verdict.targets_met[row, column],
                        ),
                    )
                    for column, target in enumerate(contract.targets)
                ],
            )
