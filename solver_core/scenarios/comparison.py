"""The entry for scenario comparisons.

A search is not exact, so two searches may differ by luck. Three things keep that out of the answer.
Each variant begins from the base's plan, with the same seed. One that is no easier than the base
does not look for a better plan than the base's. And a variant's plan is offered to every variant
that asks no more and has a worse one, the base included.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations

from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.assignment.start import Effort
from solver_core.budget import Budget
from solver_core.planning import plan_service, with_risks
from solver_core.progress import OnProgress, Progress
from solver_core.scenarios.hardness import allows_no_more, asks_no_more, suits
from solver_core.scenarios.models import (
    ScenarioComparisonRequest,
    ScenarioComparisonResult,
    ScenarioResult,
)
from solver_core.scenarios.plans import (
    cost_of,
    is_at_estimate,
    is_whole,
    moves_from,
    owners_of,
    rank,
)
from solver_core.scenarios.scenario import Scenario
from solver_core.scenarios.variant import (
    Variant,
    plan_from,
    restated,
    settled_on,
    with_spare_technicians,
)
from solver_core.scenarios.variants import variant_of

_LIMITS_FOR_VARIANTS = 2.3
"""The variants share this many of the base's time limits, but each has a tenth of it at least."""
_PART_FOR_AN_OFFER = 0.5
"""Of a variant's time. The plan that is offered needs only a check, and fewer moves."""
_LEAST_SECONDS = 2.0
"""Any less would go on checking a first plan."""
_LEAST_WORK = 8_000_000
"""Half a second of annealing, so that a small region's variants are still searched well."""
_MOST_OFFERS_EACH = 3


def compare_scenarios(
    request: ScenarioComparisonRequest,
    progress: OnProgress[ScenarioComparisonResult] | None = None,
) -> ScenarioComparisonResult:
    """Plan a region and variants of it, so that every difference is due to a variant's changes."""
    return compare_variants(request.base, request.scenarios, progress)


def compare_variants(
    base: AssignmentRequest,
    scenarios: Sequence[Scenario],
    progress: OnProgress[ScenarioComparisonResult] | None,
    *,
    seeks_savings: bool = True,
) -> ScenarioComparisonResult:
    """As `compare_scenarios`, for scenarios that have been checked.

    Without `seeks_savings`, further technicians and moves serve only to take on further work.
    """
    comparison = _Comparison(base, scenarios, progress, seeks_savings=seeks_savings)
    for scenario in scenarios:
        comparison.add(scenario)
    comparison.exchange_plans()
    return comparison.finish()


class _Comparison:
    """The base and the variants that have a plan so far."""

    def __init__(
        self,
        base: AssignmentRequest,
        scenarios: Sequence[Scenario],
        progress: OnProgress[ScenarioComparisonResult] | None,
        *,
        seeks_savings: bool,
    ) -> None:
        self._seeks_savings = seeks_savings
        self._scenarios = scenarios
        self._progress = progress
        limit = base.solver.time_limit_seconds
        part = min(_LIMITS_FOR_VARIANTS / min(len(scenarios), 10), 1)
        self._seconds = max(part * limit, _LEAST_SECONDS)
        self._clock = Budget(limit + 1.15 * len(scenarios) * self._seconds)
        self._has_today = any(site.current_technician for site in base.sites)
        self._variants: list[Variant] = []
        self._warnings: list[str] = []
        effort = Effort()
        self._base = Variant("the base", base, plan_service(base, self._relay("the base"), effort))
        self._work = max(effort.work, _LEAST_WORK) * max(10 / len(scenarios), 1)
        """A base that was quickly planned has quick variants. Fewer than ten get more each."""
        self._report("Planned the base", self._result())

    def add(self, scenario: Scenario) -> None:
        """Plan a variant from the base's plan."""
        request = variant_of(self._base.request, scenario)
        is_tied = not self._has_today and scenario.max_moves is not None
        if not self._has_today and not is_tied:
            request.max_moves = None
        variant = Variant(scenario.name, request, self._base.plan, is_tied)
        variant.plan = self._from_base(variant, self._seconds)
        self._variants.append(variant)
        self._report(f"Planned {scenario.name}", self._result())

    def exchange_plans(self) -> None:
        """Offer plans to the easier variants, until none of those has a worse plan."""
        refused: set[tuple[str, str, tuple[int, float]]] = set()
        for _ in range(_MOST_OFFERS_EACH * (1 + len(self._variants))):
            offers = (
                each for each in self._offers() if (each[0].name, *_key(each[1])) not in refused
            )
            if (offer := next(offers, None)) is None:
                break
            easy, hard = offer
            seconds = max(_PART_FOR_AN_OFFER * self._seconds, _LEAST_SECONDS)
            found = self._plan(easy, hard.plan, seconds, rank(easy.request, hard.plan)[1])
            refused.add((easy.name, *_key(hard)))
            if rank(easy.request, found) >= easy.rank:
                continue
            kept = ("steady_crew_size", "steady_objective_value")
            easy.plan = found.model_copy(update={name: getattr(easy.plan, name) for name in kept})
            for variant in self._variants if easy is self._base else []:
                again = self._from_base(variant, seconds)
                if variant.is_tied_to_base or rank(variant.request, again) <= variant.rank:
                    variant.plan = again
        self._warnings += [
            f"The plan for {hard.name} is better than that for {easy.name}, which asks no more, "
            "but it did not pass the check there. Take the two as alike, or raise the time limit."
            for easy, hard in self._offers()
            if is_whole(hard.plan) and easy.request.max_moves is None
        ]

    def finish(self) -> ScenarioComparisonResult:
        """Add the spare technicians, and the risks of penalties."""
        before = self._base.plan
        self._warnings += [
            f"The plan for {variant.name} lies above its bound_estimate, which the base's reaches. "
            "Variants get a shorter search, so plan this one as an assignment before acting on it."
            for variant in self._variants
            if variant.request.max_moves is None
            and is_at_estimate(before)
            and is_at_estimate(variant.plan) is False
        ]
        self._base.plan = with_risks(self._base.request, before)
        for variant, scenario in zip(self._variants, self._scenarios, strict=True):
            self._report(f"Finishing {variant.name}")
            if scenario.spare_technicians:
                self._add_spare(variant, scenario.spare_technicians)
            is_base = variant.plan is before
            variant.plan = self._base.plan if is_base else with_risks(variant.request, variant.plan)
        return self._result()

    def _add_spare(self, variant: Variant, count: int) -> None:
        request = self._settled(variant).within(self._seconds)
        found = with_spare_technicians(
            request, variant.plan, count, self._relay(variant.name), self._work
        )
        if found is not None:
            variant.plan = restated(found, variant.request, request)
            return
        self._warnings.append(
            f"The plan for {variant.name} has no spare technicians: too few are idle, or no sites "
            "could be moved to them. Give add_technicians, or a higher max_moves."
        )

    def _from_base(self, variant: Variant, seconds: float) -> AssignmentResult:
        base = self._base
        apart = {"name": None} | ({} if self._has_today else {"max_moves": None})
        if dict(variant.request) | apart == dict(base.request) | apart:
            return base.plan
        is_no_easier = (
            is_whole(base.plan)
            and base.request.objective not in ("max_revenue", "balance")
            and asks_no_more(base.request, variant.request)
            and (not self._seeks_savings or allows_no_more(variant.request, base.request))
        )
        return self._plan(variant, base.plan, seconds, base.rank[1] if is_no_easier else -math.inf)

    def _plan(
        self, variant: Variant, source: AssignmentResult, seconds: float, good_enough: float
    ) -> AssignmentResult:
        request = self._settled(variant).within(seconds)
        found = plan_from(request, source, self._relay(variant.name), good_enough, self._work)
        return restated(found, variant.request, request)

    def _settled(self, variant: Variant) -> AssignmentRequest:
        """A variant keeps near the base's plan, unless its moves from today's are limited."""
        request = variant.request
        if variant is self._base or (self._has_today and request.max_moves is not None):
            return request
        return settled_on(request, self._base.plan)

    def _offers(self) -> Iterator[tuple[Variant, Variant]]:
        """Each variant with one whose plan is better and should suit it, the best plans first."""
        if self._base.request.objective == "balance":
            return  # Everyone is in the crew, whatever the search finds.
        for hard, easy in permutations(sorted([self._base, *self._variants], key=_by_rank), 2):
            is_better = rank(easy.request, hard.plan) < easy.rank
            is_open = is_better and easy.plan.outcome != "optimal"
            if is_open and suits(hard.plan, hard.request, easy.request):
                yield easy, hard

    def _relay(self, name: str) -> OnProgress[AssignmentResult] | None:
        if self._progress is None:
            return None
        return lambda report: self._report(f"Planning {name}: {report.message}")

    def _report(self, message: str, best: ScenarioComparisonResult | None = None) -> None:
        if self._progress is not None:
            fraction = min(self._clock.elapsed_seconds / self._clock.seconds, 0.99)
            self._progress(Progress(fraction, message, best))

    def _result(self) -> ScenarioComparisonResult:
        return ScenarioComparisonResult(
            base=self._base.plan,
            base_cost=cost_of(self._base.request, self._base.plan),
            scenarios=[_beside(variant, self._base) for variant in self._variants],
            warnings=self._warnings,
        )


def _by_rank(variant: Variant) -> tuple[int, float]:
    return variant.rank


def _key(variant: Variant) -> tuple[str, tuple[int, float]]:
    return variant.name, variant.rank


def _beside(variant: Variant, base: Variant) -> ScenarioResult:
    def figures(of: Variant) -> dict[str, float | None]:
        evaluation = of.plan.evaluation
        return {
            "crew_change": of.plan.crew_size,
            "headcount_change": of.plan.headcount,
            "cost_change": cost_of(of.request, of.plan),
            "objective_change": of.plan.objective_value,
            "penalty_change": evaluation.expected_penalty_per_year if evaluation else None,
        }

    before = figures(base)
    changes: dict[str, float | None] = dict.fromkeys(before)
    if is_whole(variant.plan) and is_whole(base.plan):
        for name, value in figures(variant).items():
            if value is not None and (earlier := before[name]) is not None:
                changes[name] = value - earlier
    moves = moves_from(owners_of(base.plan), variant.plan)
    fields = {"name": variant.name, "moved_sites": len(moves), "moves": moves}
    cost = cost_of(variant.request, variant.plan)
    return ScenarioResult.model_validate(fields | changes | {"cost": cost, "result": variant.plan})
