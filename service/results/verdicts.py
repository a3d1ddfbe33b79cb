"""Whether promises are kept. A simulation has a third answer: too close to call.

On a history the estimate decides, since no longer run could narrow its interval.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum

from service.results import wording
from service.results.workload import type_shares
from solver_core.queueing.models import EvaluationResult, Interval, SiteEvaluation, TargetEvaluation
from solver_core.region.models import Contract, Region
from solver_core.simulation.models import SimulationResult


class Verdict(IntEnum):
    """From worst to best."""

    MISSED = 0
    UNCONFIRMED = 1
    MET = 2


@dataclass(frozen=True)
class Promise:
    """A share of calls within a time or, if `probability` is None, a limit on the mean time."""

    hours: float
    probability: float | None
    call_type: str | None = None

    @property
    def terms(self) -> str:
        """The promise without the calls that it is over."""
        if self.probability is None:
            return f"mean within {wording.exact(self.hours)} h"
        return wording.promise(self.hours, self.probability)

    @property
    def calls(self) -> str:
        """What follows the terms, if they are for one type of call."""
        return "" if self.call_type is None else f" for “{self.call_type}”"

    def __str__(self) -> str:
        return self.terms + self.calls


@dataclass(frozen=True)
class Standing:
    """How one site fares against one promise. Only an endless wait has no value."""

    site: SiteEvaluation
    promise: Promise
    value: float | None
    interval: Interval | None
    verdict: Verdict
    target: TargetEvaluation | None = None
    """None for the limit on the mean."""
    has_calls: bool = True
    """False for a target over a type of call that the site never has."""

    @property
    def margin(self) -> float:
        """The share of the allowed lateness that is left unused; negative for a miss."""
        if self.value is None:
            return float("-inf")
        if self.promise.probability is None:
            return 1 - self.value / self.promise.hours
        return 1 - (1 - self.value) / (1 - self.promise.probability)

    def shown(self, value: float | None) -> str:
        """The value, or an end of its interval, rounded so that it keeps its side of the limit."""
        # Only the value itself can be met within the evaluator's tolerance.
        met = self.verdict is Verdict.MET and value == self.value
        if value is None:
            return "endless"
        if self.promise.probability is None:
            return wording.hours_against(value, self.promise.hours, met)
        return wording.achieved_percent(value, self.promise.probability, met)


@dataclass(frozen=True)
class SiteVerdict:
    """A site's standings, and the verdict over all of them."""

    site: SiteEvaluation
    standings: list[Standing]
    verdict: Verdict

    @property
    def tightest(self) -> Standing:
        return min(self.standings, key=lambda standing: (standing.verdict, standing.margin))


def is_simulated(evaluation: EvaluationResult) -> bool:
    """Whether the figures are estimates with intervals, as those of a cross-cover plan are."""
    return isinstance(evaluation, SimulationResult) or any(
        [
            *(technician.utilization_interval for technician in evaluation.technicians),
            *(target.achieved_interval for site in evaluation.sites for target in site.targets),
        ]
    )


def promises_of(contract: Contract) -> list[Promise]:
    """Everything that a contract promises."""
    targets = [
        Promise(target.within_hours, target.probability, target.call_type)
        for target in contract.targets
    ]
    return targets + ([Promise(contract.max_mean_hours, None)] if contract.max_mean_hours else [])


def judge(region: Region, evaluation: EvaluationResult) -> list[SiteVerdict]:
    """The verdict on every site of a plan, the worst served first."""
    limits = {contract.id: contract.max_mean_hours for contract in region.contracts}
    by_interval = evaluation.basis != "history"
    shares = {site.id: type_shares(site, region.call_types) for site in region.sites}
    verdicts = [
        _judge_site(site, limits[site.contract], shares[site.id], by_interval)
        for site in evaluation.sites
    ]
    return sorted(verdicts, key=lambda each: (each.verdict, each.tightest.margin, each.site.rank))


def count(verdicts: Iterable[SiteVerdict], verdict: Verdict) -> int:
    """How many sites have this verdict."""
    return sum(each.verdict is verdict for each in verdicts)


def _judge_site(
    site: SiteEvaluation,
    max_mean_hours: float | None,
    shares: Mapping[str, float],
    by_interval: bool,
) -> SiteVerdict:
    standings = []
    for target in site.targets:
        interval = target.achieved_interval
        possible = by_interval and interval is not None and interval.high >= target.probability
        promise = Promise(target.within_hours, target.probability, target.call_type)
        verdict = _verdict(target.met, possible)
        has_calls = target.call_type is None or shares[target.call_type] > 0
        standings.append(
            Standing(site, promise, target.achieved, interval, verdict, target, has_calls)
        )
    if max_mean_hours is not None:
        mean, interval = site.mean_response_hours, site.mean_response_interval
        highest = interval.high if interval and by_interval else mean
        met = site.met or (highest is not None and highest <= max_mean_hours)
        possible = by_interval and interval is not None and interval.low <= max_mean_hours
        promise = Promise(max_mean_hours, None)
        standings.append(Standing(site, promise, mean, interval, _verdict(met, possible)))
    possible = by_interval and all(standing.verdict is not Verdict.MISSED for standing in standings)
    return SiteVerdict(site, standings, _verdict(site.met, possible))


def _verdict(met: bool, possible: bool) -> Verdict:
    if met:
        return Verdict.MET
    return Verdict.UNCONFIRMED if possible else Verdict.MISSED
