"""The document of a crew comparison."""

from collections.abc import Iterator
from functools import partial

from service.results import assumptions
from service.results.comparison.answer import (
    best_cover,
    comparison_answer,
    leading_level,
    promise_of,
)
from service.results.demand import demand_fields
from service.results.document import Chart, Document, KeyFigure, Section
from service.results.table import Cell, Column, Row, Table, fields_of
from service.results.wording import NOTHING, exact_percent, figure
from service.results.workload import headcount_figures, on_call_figures, staffing_fields
from solver_core.comparison.models import CrewComparisonRequest, CrewComparisonResult, LevelCrews

_POOLED_BY = {"erlang_c": "Erlang C", "simulation": "simulated"}
_LEVEL = (
    *("within_hours", "probability", "bandwidth_bound", "dedicated", "dedicated_proven"),
    *("pooled", "pooled_method"),
)
_WHERE_GIVEN = ("steady_dedicated", "call_type", "dedicated_headcount", "pooled_headcount")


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
    if request.absence is not None:
        text += " The headcount adds relief for those who are away."
    levels = _table(request, result)
    section = Section("What each level takes", text, levels, partial(_charts, result))
    region = request.assignment()
    crew = "All technicians are alike, and any of them may serve any site."
    if request.technicians:
        crew = "The crews are chosen from the technicians listed, with their skills and limits."
    points = [
        f"Response times run {assumptions.span(request, request.response_to, request.clock)}.",
        crew,
        *assumptions.of_work(region),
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
        terms = str(promise_of(level))
        yield from headcount_figures(level.dedicated_headcount, level.dedicated or 0)
        yield KeyFigure("Dedicated crew", _size(level.dedicated), terms)
        if level.steady_dedicated is not None:
            yield KeyFigure(
                "At steady rates", _size(level.steady_dedicated), "dedicated, if calls had no peaks"
            )
        if best := best_cover(level):
            budget = f"for {exact_percent(best.budget)} of calls"
            yield KeyFigure("With cross-cover", _size(best.crew_size), budget)
        yield KeyFigure("Pooled crew", _size(level.pooled), terms)
        yield from on_call_figures(level.on_call)
    yield KeyFigure("Workload", figure(result.workload), "hours of work per hour")


def _table(request: CrewComparisonRequest, result: CrewComparisonResult) -> Table[LevelCrews]:
    columns: list[Column[LevelCrews]] = [
        Column("Service level", lambda level: str(promise_of(level)), "term"),
        Column("Bandwidth bound", lambda level: _size(level.bandwidth_bound)),
        Column("At steady rates", lambda level: _size(level.steady_dedicated)),
        Column("Dedicated", _dedicated),
        *(
            Column(f"Cross-cover {exact_percent(budget)}", partial(_covered, budget))
            for budget in sorted(set(request.budgets))
        ),
        Column("Pooled", _pooled),
        Column("On call", _on_call),
    ]
    return Table(result.levels, columns, _LEVEL, _values)


def _values(level: LevelCrews) -> Iterator[Row]:
    """Beyond the crews, only what applies to this level."""
    row = fields_of(level, _LEVEL)
    row |= {f"cross_cover_{crew.budget!r}": crew.crew_size for crew in level.cross_cover}
    more = fields_of(level, _WHERE_GIVEN) | staffing_fields(None, level.on_call)
    finished = fields_of(level, ("dedicated_finished", "pooled_finished"))
    for crew in level.cross_cover:
        more[f"cross_cover_{crew.budget!r}_headcount"] = crew.headcount
        finished[f"cross_cover_{crew.budget!r}_finished"] = crew.finished
    row |= {name: value for name, value in more.items() if value is not None}
    yield row if all(finished.values()) else row | finished


def _crew(size: int | None, remark: str, headcount: int | None, finished: bool) -> Cell:
    remarks = [remark if finished else "cut short", headcount and f"headcount {headcount:,}"]
    text = ", ".join(str(each) for each in remarks if each)
    return Cell(_size(size), text, None if finished else "caution")


def _covered(budget: float, level: LevelCrews) -> Cell:
    crew = next((crew for crew in level.cross_cover if crew.budget == budget), None)
    return (
        Cell(NOTHING) if crew is None else _crew(crew.crew_size, "", crew.headcount, crew.finished)
    )


def _pooled(level: LevelCrews) -> Cell:
    method = _POOLED_BY[level.pooled_method] if level.pooled else ""
    return _crew(level.pooled, method, level.pooled_headcount, level.pooled_finished)


def _dedicated(level: LevelCrews) -> Cell:
    remark = "proven least" if level.dedicated_proven else "best found"
    if level.dedicated is None:
        remark = "impossible" if level.dedicated_proven else "none found"
    return _crew(level.dedicated, remark, level.dedicated_headcount, level.dedicated_finished)


def _on_call(level: LevelCrews) -> Cell:
    if (crew := level.on_call) is None:
        return Cell(NOTHING)
    if crew.crew_size is None:
        return Cell(NOTHING, "impossible", "bad")
    return Cell(_size(crew.crew_size), f"{figure(crew.calls_per_week, 2)} calls a week")


def _size(crew: int | None) -> str:
    return NOTHING if crew is None else f"{crew:,}"
