"""The queue model for histories, weekly profiles and calendars, whose measure is a simulation.

It has no relaxation: more sites can help a patch whose own calls come in bursts, and nothing is
proven by a finite sample. Its quick measure is that of steady rates, which the search inflates.
"""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from solver_core.arrays import Ints
from solver_core.budget import Budget
from solver_core.demand.demand import Demand
from solver_core.demand.peers import calls_in_a_burst
from solver_core.progress import OnProgress, Progress
from solver_core.queueing.models import EvaluationResult
from solver_core.queueing.protocol import Assessment, QueueModel, QuickMeasure, Relaxation
from solver_core.queueing.verdict import level_against
from solver_core.region.firm import Patch, patches_of
from solver_core.region.jobs import REPAIR, JobTable
from solver_core.region.options import Options
from solver_core.simulation.engine import measure
from solver_core.simulation.evaluation import evaluate_measurements
from solver_core.simulation.group import Group, Simulator
from solver_core.simulation.measurement import Measurement
from solver_core.simulation.own_repairs import OwnRepairs
from solver_core.simulation.threads import on_all_cores

_CALLS_FOR_THE_REGION = 3e6
"""A patch gets this over the technicians that repairs keep busy, within the next limits."""
_CALLS_FOR_A_PATCH = 50_000, 120_000
_MORE_WITHOUT_A_HISTORY = 4
"""There the random numbers are the only doubt, and a promise must clear their interval."""
_FIRST_LOOK = 0.12
"""The part of the calls after which a patch is refused, if its margin is below the next number."""
_CLEAR_MISS = -0.4
_MOST_WEIGHT_OF_BURSTS = 4.0
_HIGHEST_USUAL_LOAD = 0.6
_FLATTERY = 0.015


class SimulatedQueues(QueueModel):
    """A patch's figures depend only on its sites and the seed, so they repeat in any plan."""

    def __init__(
        self, table: JobTable, demand: Demand, steady: QueueModel, seed: int, *, is_search: bool
    ) -> None:
        """In a search, a patch on a history must also hold when peers swap their calls.

        Its figures are then the worse of the two, since the recorded calls have chosen the plan.
        """
        self._simulator = Simulator(table, demand)
        self._firm = table.firm
        self._demand = demand
        self._steady = steady
        self._seed = seed
        self._is_guarded = is_search and demand.history is not None
        self._own_repairs: OwnRepairs | None = None
        if is_search and demand.history is not None:
            self._own_repairs = OwnRepairs(self._simulator, demand.history, seed)
        jobs = table.block(np.arange(len(self._firm.sites)), np.zeros(1, np.int64))
        busy = max(float(self._firm.rates @ table.means[jobs.laws[:, 0, REPAIR]]), 1.0)
        calls = np.clip(_CALLS_FOR_THE_REGION / busy, *_CALLS_FOR_A_PATCH)
        self._calls = int(calls * (_MORE_WITHOUT_A_HISTORY if demand.history is None else 1))

    def assess(self, patches: Sequence[Patch]) -> list[Assessment]:
        return on_all_cores(self._assess, patches, lambda: None, Budget())

    def evaluate(
        self, owners: Ints, contracts: Ints, progress: OnProgress[EvaluationResult] | None = None
    ) -> EvaluationResult:
        groups = [self._group(patch) for patch in patches_of(owners, contracts)]
        budget = Budget()
        total = self._calls * len(groups) * (1 if self._demand.history is None else 2)

        def report() -> None:
            if progress is not None:
                progress(Progress(min(budget.work / total, 1.0), "Simulating the plan"))

        def each(run: Callable[[Group], Measurement]) -> list[Measurement]:
            return on_all_cores(run, groups, report, budget)

        found = each(lambda group: self._measure(group, budget, own_calls=True))
        warnings = []
        if self._demand.history is not None:
            swapped = each(lambda group: self._measure(group, budget, reshuffled=True))
            if self._is_guarded:
                found = [one.or_worse(other) for one, other in zip(found, swapped, strict=True)]
            else:
                warnings = list(_flattery(found, swapped))
        evaluation = evaluate_measurements(self._firm, owners, contracts, found, self._seed)
        evaluation.warnings += warnings
        return evaluation

    def quick_measure(self, options: Options, relaxation: Relaxation | None) -> QuickMeasure:
        """Calls in bursts of 1 + b wait like single ones with 1 + 2b times the second moment."""
        inflation = None
        if self._demand.history is not None:
            bursts = calls_in_a_burst(self._demand.history.recorded)
            inflation = 1 + np.minimum(bursts, _MOST_WEIGHT_OF_BURSTS)
        steady = self._steady.quick_measure(options, None)
        return replace(steady, is_rough=True, site_inflation=inflation)

    def unservable_sites(self, options: Options) -> list[int]:
        """Those whose calls come when nobody works, or that miss by far even alone."""
        closed = [self._why_closed(options, each) for each in range(len(self._firm.contracts))]
        is_closed = ~(options.offered & [not why for why in closed]).any(axis=1) & options.servable
        quickest = options.quickest_groups
        is_heavy = options.loads[np.arange(options.site_count), quickest] > 0.1
        too_busy = set(self._steady.unservable_sites(options))
        is_heavy[list(too_busy)] = True
        doubtful = np.flatnonzero(is_heavy & ~is_closed & options.servable).tolist()
        alone = [self._alone(options, site, options.mildest_contracts[site]) for site in doubtful]
        hopeless = [
            site
            for site, found in zip(doubtful, self.assess(alone), strict=True)
            # Other sites' calls would water down the late ones, but only until the day is full.
            if not found.met.all()
            and (site in too_busy or (1 - found.margin) * found.utilization > _HIGHEST_USUAL_LOAD)
        ]
        return [*np.flatnonzero(is_closed).tolist(), *hopeless]

    def why_unservable(self, options: Options, site: int, contract: int) -> str:
        if why := self._why_closed(options, contract):
            return why
        patch = self._alone(options, site, contract)
        found = self._measure(self._group(patch), Budget())
        name = self._firm.technician_ids[patch.technician]
        if found.overloaded[0]:
            load = found.utilization.value[0]
            return f" It would take {load:.0%} of the time of {name!r}, so calls would pile up."
        level = level_against(
            self._firm.contracts[contract], found.in_time.value[0], found.response_hours.value[0]
        )
        return f" With {name!r} to itself it would get {level}. Split it, or relax its contract."

    def _why_closed(self, options: Options, index: int) -> str:
        """Empty unless more calls than a target allows must wait too long for the opening."""
        contract = self._firm.contracts[index]
        sites = np.flatnonzero(options.offered[:, index])
        if contract.clock == "working" or not len(sites):
            return ""
        waits = self._demand.timeline.hours_until_open(self._demand.typical_moments(sites))
        streams = self._simulator.jobs.streams
        is_on_call = streams.applies[index] @ streams.on_call[: streams.type_count]
        for target in compress(contract.targets, ~is_on_call):
            if (late := np.mean(waits > target.within_hours)) > 1 - target.probability:
                return (
                    f" Its contract counts elapsed hours, and {late:.0%} of such calls come more "
                    f"than {target.within_hours:g} h before work begins. Lengthen the working "
                    "hours, or count only those."
                )
        return ""

    def _alone(self, options: Options, site: int, contract: int) -> Patch:
        hours = options.timings.service_hours[site]
        if options.trips.start_at_home:
            commutes = self._firm.commute_hours(np.array([site]), options.groups.leaders)
            hours = hours + np.nan_to_num(commutes[0])
        group = np.where(options.groups.eligible[site], hours, np.inf).argmin()
        return Patch(int(options.groups.leaders[group]), (site,), (int(contract),))

    def _assess(self, patch: Patch) -> Assessment:
        """A patch is allowed only by the very simulations that `evaluate` runs."""
        group = self._group(patch)
        found = self._measure(group, Budget(), part=_FIRST_LOOK)
        if _may_hold(found):
            found = self._measure(group, Budget())
        verdict = found.verdict()
        met = verdict.met
        margins = verdict.margins
        load = float(found.utilization.value[0])
        if self._is_guarded and _may_hold(found):
            found = self._measure(group, Budget(), reshuffled=True)
            verdict = found.verdict()
            spare = verdict.margins - self._simulator.reserve(load)
            met = met & verdict.met & (spare >= np.minimum(verdict.margins, 0))
            margins = np.minimum(margins, spare)
            load = max(load, float(found.utilization.value[0]))
        if self._own_repairs is not None and _may_hold(found):
            replayed = self._own_repairs.margins(group, found.routing)[0]
            met = met & (replayed >= 0)
            margins = np.minimum(margins, replayed)
        return Assessment(load, met[group.profile_of_site], float(margins.min()))

    def _group(self, patch: Patch) -> Group:
        sites = np.array(patch.sites)
        technicians = np.array([patch.technician])
        return Group(self._simulator, technicians, sites, 0 * sites, np.array(patch.contracts))

    def _measure(
        self, group: Group, budget: Budget, part: float = 1.0, **options: bool
    ) -> Measurement:
        # By id, so that a patch gets the same random numbers in a region with other sites.
        first = zlib.crc32(self._firm.sites[group.sites[0]].id.encode())
        seed = [self._seed, first, options.get("reshuffled", False)]
        return measure(group, group.routing(None), int(part * self._calls), seed, budget, **options)


def _may_hold(found: Measurement) -> bool:
    """Whether a longer simulation could end well. One that is only too short to tell could."""
    if not found.settled.all():
        return not found.overloaded.any()
    return bool(found.verdict_at_best().margins.min() > _CLEAR_MISS)


def _flattery(recorded: list[Measurement], swapped: list[Measurement]) -> Iterator[str]:
    """Whether a given plan looks as if these very calls had chosen it."""
    rates = np.concatenate([each.group.rates for each in recorded])
    gains: list[float] = []
    for one, other in zip(recorded, swapped, strict=True):
        by_profile = (one.in_time.value - other.in_time.value).max(axis=1, initial=0)
        gains.extend(by_profile[one.group.profile_of_site])
    if rates.any() and (gain := np.average(gains, weights=rates)) > _FLATTERY:
        yield (
            f"If like sites had had each other's calls, {100 * gain:.1f} fewer in a hundred would "
            "have been in time. If this plan was chosen on this history, expect the lower figure."
        )
