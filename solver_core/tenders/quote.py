"""The entry for quotes, which are scenarios that add the same sites under different promises."""

import math
from collections.abc import Iterator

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


def _result(request: QuoteRequest, found: ScenarioComparisonResult) -> QuoteResult:
    employed = set(crew_of(found.base))
    return QuoteResult(
        base=found.base,
        base_payroll=found.base_cost,
        quotes=[_quote(request, each, employed) for each in found.scenarios],
        warnings=[_NO_BASE] * (not is_whole(found.base)) + found.warnings,
    )


def _quote(request: QuoteRequest, scenario: ScenarioResult, employed: set[str]) -> PromiseQuote:
    plan = scenario.result
    sites = list(_sites(request, scenario))

    def of_all(values: list[float | None]) -> list[float]:
        known = [value for value in values if value is not None]
        return known if is_whole(plan) and len(known) == len(values) else []

    costs = of_all([site.full_cost for site in sites])
    clients = {site.client or site.id for site in request.sites}
    reviewed = plan.evaluation.clients if plan.evaluation and is_whole(plan) else []
    own = [each for each in reviewed if each.id in clients and each.contract == scenario.name]
    return PromiseQuote(
        promise=scenario.name,
        can_be_kept=is_whole(plan),
        hires=[name for name in crew_of(plan) if name not in employed],
        crew_change=scenario.crew_change,
        headcount_change=scenario.headcount_change,
        marginal_cost=scenario.cost_change,
        full_cost=math.fsum(costs) if costs else None,
        payroll=scenario.cost,
        safe_within_hours=max(of_all([site.safe_within_hours for site in sites]), default=None),
        expected_penalty_per_year=penalty_per_year(own, request.promises),
        moved_sites=scenario.moved_sites,
        moves=scenario.moves,
        sites=sites,
        result=plan,
    )


def _sites(request: QuoteRequest, scenario: ScenarioResult) -> Iterator[QuotedSite]:
    plan = scenario.result
    owners = {each.site: each.technician for each in plan.assignments}
    served = {each.id: each for each in plan.evaluation.sites} if plan.evaluation else {}
    for site in request.sites:
        entry = served.get(site.id)
        yield QuotedSite(
            id=site.id,
            technician=owners.get(site.id),
            full_cost=entry.full_cost if entry else None,
            safe_within_hours=entry.targets[0].safe_within_hours
            if entry and entry.targets
            else None,
        )
