"""The tables of a plan's work: its types of call, and how each technician's time is spent."""

from collections.abc import Iterator
from functools import partial

from service.results.document import Chart, Section
from service.results.plans.tables import VERDICT_CELLS, PlanTables
from service.results.table import Cell, Column, Table
from service.results.verdicts import Standing
from service.results.wording import NOTHING, hours, percent
from service.results.workload import has_visits, type_shares
from solver_core.queueing.models import TechnicianEvaluation
from solver_core.region.durations import duration_of
from solver_core.region.work_models import CallType

_PARTS = {"calls": "Calls", "planned_work": "Planned work", "travel": "Travel", "slack": "Slack"}
_OUT_OF_HOURS = {"wait": "Waits", "on_call": "On-call crew"}


def work_sections(tables: PlanTables) -> Iterator[Section]:
    """The sections for which the request gives cause."""
    if tables.region.call_types:
        text = "Priority 1 goes first. The service is that of the worst served site."
        yield Section("Types of call", text, _call_types(tables))
    crew = [each for each in tables.evaluation.technicians if each.time_split]
    if crew and has_visits(tables.region.sites):
        text = "Calls and planned work count the time on site. Return visits are planned work."
        columns: list[Column[TechnicianEvaluation]] = [
            Column("Technician", lambda load: tables.technician(load.id), "name"),
            *(Column(title, partial(_part, name)) for name, title in _PARTS.items()),
        ]
        yield Section("How the time is spent", text, Table(crew, columns), partial(_draw, tables))


def _part(name: str, load: TechnicianEvaluation) -> str:
    return percent(getattr(load.time_split, name))


def _draw(tables: PlanTables) -> Iterator[Chart]:
    from service.results.charts.time_split import time_chart

    splits = {t.id: t.time_split for t in tables.evaluation.technicians if t.time_split}
    yield time_chart(splits, tables.technician_names)


def _call_types(tables: PlanTables) -> Table[CallType]:
    region = tables.region
    rates = {each.id: 0.0 for each in region.call_types}
    for site in region.sites:
        for name, share in type_shares(site, region.call_types).items():
            rates[name] += share * site.calls_per_hour
    total = sum(rates.values())
    standings = (each for site in tables.verdicts for each in site.standings if each.has_calls)
    best_first = sorted(standings, key=lambda each: (each.verdict, each.margin), reverse=True)
    worst: dict[str | None, Standing] = {each.promise.call_type: each for each in best_first}

    def repair(kind: CallType) -> str:
        return hours(duration_of(kind.repair_hours).mean) if kind.repair_hours else "the site's"

    def out_of_hours(kind: CallType) -> str:
        return _OUT_OF_HOURS[kind.out_of_hours] if region.calendar else NOTHING

    def service(kind: CallType) -> str | Cell:
        if (standing := worst.get(kind.id)) is None:
            return "no target of its own"
        return Cell(standing.shown(standing.value), f"for {standing.promise.terms}")

    def verdict(kind: CallType) -> str | Cell:
        return VERDICT_CELLS[worst[kind.id].verdict] if kind.id in worst else NOTHING

    columns: list[Column[CallType]] = [
        Column("Type", lambda kind: kind.id, "name"),
        Column("Priority", lambda kind: str(kind.priority)),
        Column("Share of calls", lambda kind: percent(rates[kind.id] / total if total else None)),
        Column("Mean repair", repair, detail=True),
        Column("Out of hours", out_of_hours, "term", detail=True),
        Column("Tightest service", service),
        Column("Verdict", verdict, "term"),
    ]
    return Table(sorted(region.call_types, key=lambda kind: kind.priority), columns)
