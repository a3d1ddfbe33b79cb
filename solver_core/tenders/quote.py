"""The entry for quotes, which are scenarios that add the same sites under different promises."""

import math
from collections.abc import Iterator

from solver_core.assignment.models import AssignmentResult
from solver_core.progress import OnProgress, Progress
from solver_core.risk.totals import penalty_per_year
from solver_core.scenarios.comparison import compare_variants
from solver_core.scenarios.models import ScenarioComparisonResult, ScenarioResult
from solver_core.scenarios.plans import crew_of, is_whole
from solver_core.tenders.models import PromiseQuote, QuotedSite, QuoteRequest, QuoteResult

_NO_BASE = (
    "No plan was found that serves all of the firm's own sites, so no marginal cost can be given. "
    "Add technicians to the base."
)


def quote(request: QuoteRequest, progress: OnProgress[QuoteResult] | None = None) -> QuoteResult:
    """Say what a prospect's sites would take and cost, under each promise."""

    def relay(report: Progress[ScenarioComparisonResult]) -> None:
        assert progress is not None
        best = None if report.best is None else _result(request, report.best)
        progress(Progress(report.fraction, report.message, best))

    found = compare_variants(
        request.base, request.scenarios(), progress and relay, seeks_savings=False
    )
    return _result(request, found)


def safe_limits(request: QuoteRequest, plan: AssignmentResult) -> list[float | None]:
    """By target of the promise, the tightest limit that the plan keeps at all the prospect's sites.

    It is None if one of them keeps no limit, or if none has calls under that target.
    """
    by_site = _own_safe_limits(request, plan) if is_whole(plan) else {}
    limits: list[float | None] = []
    for target in range(max((max(own, default=-1) for own in by_site.values()), default=-1) + 1):
        hours = [own[target] for own in by_site.values() if target in own]
        known = [each for each in hours if each is not None]
        limits.append(max(known) if known and len(known) == len(hours) else None)
    return limits


def _own_safe_limits(
    request: QuoteRequest, plan: AssignmentResult
) -> dict[str, dict[int, float | None]]:
    """By served site of the prospect, and by the number of each target that it has calls under."""
    sites = plan.evaluation.sites if plan.evaluation else []
    usual = [each.id for each in request.base.call_types if each.share]
    types = {
        site.id: [mix.call_type for mix in site.call_mix if mix.share] if site.call_mix else usual
        for site in request.sites
    }
    return {
        site.id: {
            number: target.safe_within_hours
            for number, target in enumerate(site.targets)
            if target.call_type in (None, *types[site.id])
        }
        for site in sites
        if site.id in types
    }


def _result(request: QuoteRequest, found: ScenarioComparisonResult) -> QuoteResult:
    return QuoteResult(
        base=found.base,
        base_payroll=found.base_cost,
        quotes=[_quote(request, each, found.base) for each in found.scenarios],
        warnings=[_NO_BASE] * (not is_whole(found.base)) + found.warnings,
    )


def _quote(request: QuoteRequest, scenario: ScenarioResult, base: AssignmentResult) -> PromiseQuote:
    employed = set(crew_of(base))
    plan = scenario.result
    sites = list(_sites(request, scenario))
    costs = [site.full_cost for site in sites if site.full_cost is not None]
    clients = {site.client or site.id for site in request.sites}
    reviewed = plan.evaluation.clients if plan.evaluation and is_whole(plan) else []
    new = [each for each in reviewed if each.id in clients and each.contract == scenario.name]
    penalties = penalty_per_year(new, request.promises)
    own_change = None
    if scenario.penalty_change is not None:
        own_change = round(scenario.penalty_change - (penalties or 0), 6)
    return PromiseQuote(
        promise=scenario.name,
        can_be_kept=is_whole(plan),
        hires=[name for name in crew_of(plan) if name not in employed],
        crew_change=scenario.crew_change,
        headcount_change=scenario.headcount_change,
        marginal_cost=scenario.cost_change,
        full_cost=math.fsum(costs) if is_whole(plan) and len(costs) == len(sites) else None,
        payroll=scenario.cost,
        safe_within_hours=next(iter(safe_limits(request, plan)), None),
        expected_penalty_per_year=penalties,
        own_penalty_change=own_change,
        moved_sites=scenario.moved_sites,
        moves=scenario.moves,
        sites=sites,
        result=plan,
    )


def _sites(request: QuoteRequest, scenario: ScenarioResult) -> Iterator[QuotedSite]:
    plan = scenario.result
    owners = {each.site: each.technician for each in plan.assignments}
    served = {each.id: each for each in plan.evaluation.sites} if plan.evaluation else {}
    limits = _own_safe_limits(request, plan)
    for site in request.sites:
        entry = served.get(site.id)
        yield QuotedSite(
            id=site.id,
            technician=owners.get(site.id),
            full_cost=entry.full_cost if entry else None,
            safe_within_hours=limits.get(site.id, {}).get(0),
        )
