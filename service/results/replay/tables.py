"""The tables of a replay: every call, and its figures by technician, by site and by time."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Any, TypeVar

from service.results.plans.handovers import cover_table
from service.results.plans.tables import PlanTables
from service.results.replay.answer import is_short, share_text
from service.results.table import Cell, Column, Row, Table
from service.results.wording import NOTHING, day_name, hours, month_name, percent
from solver_core.replay.models import (
    ReplayFigures,
    ReplayPart,
    ReplayRequest,
    ReplayResult,
    ReplayTechnician,
)

Part = TypeVar("Part", bound=ReplayPart)

FIGURES = ("calls", "late_calls", "promised", "steady", "replayed", "actual", "mean_response_hours")
_CALL = (
    *("site", "opened_at", "repair_hours", "technician", "arrived_at", "replayed_technician"),
    *("response_hours", "in_time", "actual_response_hours", "actual_in_time"),
)
_WORST_SHOWN = 10


def replay_sheets(
    request: ReplayRequest, result: ReplayResult, plan: PlanTables
) -> dict[str, Table[Any]]:
    """The calls, the figures of their parts, and the plan, which imports again."""
    overtime: Column[ReplayTechnician] = Column(
        "Overtime", lambda each: hours(each.overtime_hours) if request.calendar else NOTHING
    )
    lowest_first = sorted(result.technicians, key=_margin)
    most_late_first = sorted(result.sites, key=lambda site: -site.late_calls)
    served = {each.site for each in request.assignments}
    left_out = {site.id: "not in the plan" for site in request.sites if site.id not in served}
    promises_differ = len({round(each.promised, 9) for each in result.sites if each.promised}) > 1

    def parts(
        title: str,
        name: Callable[[str], str | Cell],
        records: Sequence[Part],
        featured: Sequence[Part] | None = None,
        *more: Column[Part],
    ) -> Table[Part]:
        columns: list[Column[Part]] = [
            Column(title, lambda part: name(part.id), "name"),
            Column("Calls", lambda part: f"{part.calls:,}"),
            Column("Late", _late),
            Column("Promised", lambda part: percent(part.promised if promises_differ else None)),
            Column("Predicted", lambda part: share_text(part.steady, part)),
            Column("Replayed", _replayed),
            Column("Actual", lambda part: share_text(part.actual, part)),
            Column("Mean response", lambda part: hours(part.mean_response_hours), detail=True),
            *more,
        ]
        return Table(records, columns, ("id", *FIGURES), lambda part: [dict(part)], featured)

    return {
        "calls": _calls(request, result),
        "technicians": parts(
            "Technician", plan.technician, result.technicians, lowest_first, overtime
        ),
        "sites": parts("Site", plan.site, result.sites, most_late_first),
        "call_types": parts("Type", str, result.call_types),
        "months": parts("Month", month_name, result.months),
        "days": parts("Day", _weekday_and_date, result.days, worst(result.days)),
        "hours_of_week": parts("Hour", str, result.hours_of_week, worst(result.hours_of_week)),
        "plan": plan.plan(request.assignments, left_out),
        "teams": plan.teams(request.teams),
        **(
            {"cover": cover_table(plan, request.assignments, request.teams)}
            if request.teams
            else {}
        ),
    }


def worst(parts: Sequence[ReplayPart]) -> list[ReplayPart]:
    """The few with the most late calls, of those that fall short of the promise."""
    short = [part for part in parts if is_short(part.replayed, part)]
    return sorted(short, key=lambda part: -part.late_calls)[:_WORST_SHOWN]


def _margin(figures: ReplayFigures) -> float:
    if figures.replayed is None or figures.promised is None:
        return 1
    return figures.replayed - figures.promised


def _late(figures: ReplayFigures) -> str:
    if figures.replayed is None:
        return NOTHING
    late = figures.late_calls
    return "<1" if 0 < late < 0.5 else f"{late:,.0f}"


def _replayed(figures: ReplayFigures) -> Cell:
    short = is_short(figures.replayed, figures)
    return Cell(share_text(figures.replayed, figures), tone="bad" if short else None)


def _weekday_and_date(day: str) -> str:
    return f"{date.fromisoformat(day):%a} {day_name(date.fromisoformat(day))}"


def _calls(request: ReplayRequest, result: ReplayResult) -> Table[int]:
    """Each call as it was given, which reads again as a call log, and then how it fared."""
    given, replayed = request.history.calls, result.calls

    def values(index: int) -> Iterator[Row]:
        call = given[index]
        arrived_at = call.get("arrived_at")
        yield {
            "site": call["site"],
            "opened_at": call["opened_at"].isoformat(),
            "repair_hours": call.get("repair_hours"),
            "technician": call.get("technician"),
            "arrived_at": arrived_at.isoformat() if arrived_at else None,
            "replayed_technician": replayed.technician[index],
            "response_hours": replayed.response_hours[index],
            "in_time": replayed.in_time[index],
            "actual_response_hours": replayed.actual_response_hours[index],
            "actual_in_time": replayed.actual_in_time[index],
            "call_type": call.get("call_type"),
        }

    fields = (*_CALL, "call_type") if request.call_types else _CALL
    return Table(range(len(given)), (), fields, values, is_regular=True)
