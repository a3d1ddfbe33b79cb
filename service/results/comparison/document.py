"""The document of a crew comparison."""

from collections.abc import Iterator
from functools import partial

from service.results import assumptions
from service.results.comparison.answer import comparison_answer, leading_level
from service.results.demand import demand_fields, describe_calendar, describe_calls
from service.results.document import Chart, Document, KeyFigure, Section
from service.results.table import Cell, Column, Row, Table, fields_of
from service.results.travel import describe_travel
from service.results.wording import NOTHING, exact_percent, figure, promise
from service.results.workload import describe_absence, describe_visits
from solver_core.comparison.models import CrewComparisonRequest, CrewComparisonResult, LevelCrews

_POOLED_BY = {"erlang_c": "Erlang C", "simulation": "simulated"}
_LEVEL = (
    *("within_hours", "probability", "bandwidth_bound", "dedicated", "dedicated_proven"),
    *("pooled", "pooled_method"),
)


def comparison_document(request: CrewComparisonRequest, result: CrewComparisonResult) -> Document:
    """Crews from strict dedication to full pooling, level by level."""
    text = (
        "Dedicated: every site has one technician, who takes all its calls. Pooled: whoever "
        "is free takes the next call."
    )
    if request.budgets:
        text += (
            " With cross-cover, every site keeps its technician, but colleagues in teams of "
            f"up to {request.team_size} take at most the budget's share of its calls."
        )
    levels = _table(request, result)
    section = Section("What each level takes", text, levels, partial(_charts, result))
    points = [
        f"Response times run {assumptions.span(request, request.response_to, request.clock)}.",
        "All technicians are alike, and any of them may serve any site.",
        *describe_calls(request, sum(site.calls_per_hour for site in request.sites)),
        describe_calendar(request.calendar),
        describe_absence(None),
        assumptions.of_repairs(request.sites),
        *describe_visits(request.sites),
        describe_travel(request.travel).sentence,
    ]
    if request.basis == "steady" and any(level.dedicated_proven for level in result.levels):
        points.append("What is proven of a crew holds at steady rates only.")
    if any(level.bandwidth_bound is not None for level in result.levels):
        points.append(
            "The bandwidth bound is the least that the cautious bandwidth method needs. The "
            "dedicated crew uses exact waiting times, and so may be smaller."
        )
    return Document(
        title="Crew comparison",
        answer=comparison_answer(request, result),
        figures=list(_figures(result)),
        sections=[section] if result.levels else [],
        assumptions=points,
        warnings=result.warnings,
        sheets={"levels": levels},
        facts=fields_of(request, ("name", "response_to"))
        | fields_of(result, ["workload"])
        | demand_fields(request),
    )


def _charts(result: CrewComparisonResult) -> list[Chart | None]:
    from service.results.charts.crews import crew_by_budget_chart, crew_by_level_chart

    return [crew_by_level_chart(result.levels), crew_by_budget_chart(result.levels)]


def _figures(result: CrewComparisonResult) -> Iterator[KeyFigure]:
    if level := leading_level(result):
        terms = promise(level.within_hours, level.probability)
        yield KeyFigure("Dedicated crew", _size(level.dedicated), terms)
        if level.steady_dedicated is not None:
            yield KeyFigure(
                "At steady rates", _size(level.steady_dedicated), "dedicated, if calls had no peaks"
            )
        if crews := [crew for crew in level.cross_cover if crew.crew_size]:
            best = min(crews, key=lambda crew: (crew.crew_size, crew.budget))
            budget = f"for {exact_percent(best.budget)} of calls"
            yield KeyFigure("With cross-cover", _size(best.crew_size), budget)
        yield KeyFigure("Pooled crew", _size(level.pooled), terms)
    yield KeyFigure("Workload", figure(result.workload), "hours of work per hour")


def _table(request: CrewComparisonRequest, result: CrewComparisonResult) -> Table[LevelCrews]:
    columns: list[Column[LevelCrews]] = [
        Column("Service level", lambda each: promise(each.within_hours, each.probability), "term"),
        Column("Bandwidth bound", lambda level: _size(level.bandwidth_bound)),
        Column("At steady rates", lambda level: _size(level.steady_dedicated)),
        Column("Dedicated", _dedicated),
        *(
            Column(f"Cross-cover {exact_percent(budget)}", partial(_covered, budget))
            for budget in sorted(set(request.budgets))
        ),
        Column("Pooled", _pooled),
    ]
    return Table(result.levels, columns, _LEVEL, _values)


def _values(level: LevelCrews) -> Iterator[Row]:
    crews = {f"cross_cover_{crew.budget!r}": crew.crew_size for crew in level.cross_cover}
    steady = [] if level.steady_dedicated is None else ["steady_dedicated"]
    yield fields_of(level, _LEVEL) | crews | fields_of(level, steady)


def _covered(budget: float, level: LevelCrews) -> str:
    return _size({crew.budget: crew.crew_size for crew in level.cross_cover}.get(budget))


def _pooled(level: LevelCrews) -> Cell:
    return Cell(_size(level.pooled), _POOLED_BY[level.pooled_method] if level.pooled else "")


def _dedicated(level: LevelCrews) -> Cell:
    if level.dedicated is None:
        return Cell(NOTHING, "impossible" if level.dedicated_proven else "none found")
    return Cell(_size(level.dedicated), "proven least" if level.dedicated_proven else "best found")


def _size(crew: int | None) -> str:
    return NOTHING if crew is None else f"{crew:,}"
