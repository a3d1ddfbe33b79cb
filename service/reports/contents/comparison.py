"""The report of a crew comparison."""

from collections.abc import Iterator

from service.reports.answers.comparison import leading_level
from service.reports.charts.crews import crew_by_budget_chart, crew_by_level_chart
from service.reports.contents import assumptions
from service.reports.document import Cell, Column, Document, KeyFigure, Section, Table
from service.reports.wording import NOTHING, exact_percent, figure, promise
from solver_core.comparison.models import CrewComparisonRequest, CrewComparisonResult, LevelCrews

_POOLED_BY = {"erlang_c": "exact (Erlang C)", "simulation": "simulated"}


def comparison_document(request: CrewComparisonRequest, result: CrewComparisonResult) -> Document:
    """Crews from strict dedication to full pooling, level by level."""
    sections = []
    if result.levels:
        charts = [crew_by_level_chart(result.levels), crew_by_budget_chart(result.levels)]
        text = (
            "Dedicated: every site has one technician, who takes all its calls. Pooled: whoever "
            "is free takes the next call."
        )
        if request.budgets:
            text += (
                " With cross-cover, every site keeps its technician, but colleagues in teams of "
                f"up to {request.team_size} take at most the budget's share of its calls."
            )
        drawn = [chart for chart in charts if chart]
        sections.append(Section("What each level takes", text, drawn, _table(request, result)))
    points = [
        f"Response times run {assumptions.CLOCKS[request.response_to]}.",
        "All technicians are alike, and any of them may serve any site.",
        *assumptions.of_work(request.sites, request.travel),
    ]
    if any(level.bandwidth_bound is not None for level in result.levels):
        points.append(
            "The bandwidth bound is the least that the cautious bandwidth method needs. The "
            "dedicated crew uses exact waiting times, and so may be smaller."
        )
    return Document(
        kind="Crew comparison",
        figures=list(_figures(result)),
        warnings=result.warnings,
        sections=[*sections, Section("What this rests on", points=points)],
    )


def _figures(result: CrewComparisonResult) -> Iterator[KeyFigure]:
    if level := leading_level(result):
        terms = promise(level.within_hours, level.probability)
        yield KeyFigure("Dedicated crew", _size(level.dedicated), terms)
        if crews := [crew for crew in level.cross_cover if crew.crew_size]:
            best = min(crews, key=lambda crew: (crew.crew_size, crew.budget))
            budget = f"for {exact_percent(best.budget)} of calls"
            yield KeyFigure("With cross-cover", _size(best.crew_size), budget)
        yield KeyFigure("Pooled crew", _size(level.pooled), terms)
    yield KeyFigure("Workload", figure(result.workload), "hours of work per hour")


def _table(request: CrewComparisonRequest, result: CrewComparisonResult) -> Table:
    budgets = sorted(set(request.budgets))
    bounds = any(level.bandwidth_bound is not None for level in result.levels)
    titles = [
        *(["Bandwidth bound"] if bounds else []),
        "Dedicated",
        *(f"Cross-cover {exact_percent(budget)}" for budget in budgets),
        "Pooled",
    ]
    rows: list[list[str | Cell]] = []
    for level in result.levels:
        covered = {crew.budget: crew.crew_size for crew in level.cross_cover}
        rows.append(
            [
                promise(level.within_hours, level.probability),
                *([_size(level.bandwidth_bound)] if bounds else []),
                _dedicated(level),
                *(_size(covered.get(budget)) for budget in budgets),
                Cell(_size(level.pooled), _POOLED_BY[level.pooled_method] if level.pooled else ""),
            ]
        )
    return Table([Column("Service level", "term"), *map(Column, titles)], rows)


def _dedicated(level: LevelCrews) -> Cell:
    if level.dedicated is None:
        return Cell(NOTHING, "impossible" if level.dedicated_proven else "none found")
    return Cell(_size(level.dedicated), "proven least" if level.dedicated_proven else "best found")


def _size(crew: int | None) -> str:
    return NOTHING if crew is None else f"{crew:,}"
