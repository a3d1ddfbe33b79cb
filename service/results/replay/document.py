"""The document of a replay."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from service.results import assumptions
from service.results.demand import describe_calendar, period_phrase
from service.results.document import Chart, Document, KeyFigure, Section
from service.results.plans.handovers import team_sections
from service.results.plans.tables import NO_EVALUATION, PlanTables
from service.results.replay.answer import promise_text, replay_answer, share_text
from service.results.replay.tables import FIGURES, replay_sheets, worst
from service.results.table import Table, fields_of, interval_fields
from service.results.wording import counted, figure, hours, percent
from service.results.workload import (
    describe_on_call,
    describe_order,
    describe_visits,
    on_call_figures,
    staffing_fields,
)
from solver_core.replay.models import ReplayRequest, ReplayResult


def replay_document(request: ReplayRequest, result: ReplayResult) -> Document:
    """Predicted, replayed and actual service side by side, and where and when calls were late."""
    plan = PlanTables(request, NO_EVALUATION)
    sheets = replay_sheets(request, result, plan)
    overall = result.overall
    facts = fields_of(request, ["name"]) | {"basis": "history"}
    facts |= {"crew_size": len(result.technicians)} | fields_of(overall, (*FIGURES, "actual_calls"))
    facts |= interval_fields("replayed", overall.replayed_interval)
    facts |= staffing_fields(None, result.on_call)
    return Document(
        title="Replay of a plan",
        answer=replay_answer(request, result),
        figures=list(_figures(request, result)) if overall.calls else [],
        sections=list(_sections(request, result, plan, sheets)) if overall.calls else [],
        assumptions=list(_assumptions(request, result)),
        warnings=result.warnings,
        sheets=sheets,
        facts=facts | fields_of(result, ("explanation", "draws", "seed")),
    )


def _figures(request: ReplayRequest, result: ReplayResult) -> Iterator[KeyFigure]:
    overall = result.overall
    if overall.replayed is not None:
        share, _, limit = promise_text(request, overall).partition(" ")
        yield KeyFigure("Promised", share, limit or "on average over the contracts")
        yield KeyFigure("Predicted", share_text(overall.steady, overall), "by steady rates")
        remark = f"of {counted(overall.calls, 'call')}"
        if ends := overall.replayed_interval:
            low, high = share_text(ends.low, overall), share_text(ends.high, overall)
            remark = f"{low} to {high}"
        yield KeyFigure("Replayed", share_text(overall.replayed, overall), remark)
        remark = "not recorded"
        if overall.actual is not None:
            remark = f"record of {counted(overall.actual_calls, 'call')}"
        yield KeyFigure("Actual", share_text(overall.actual, overall), remark)
    yield KeyFigure("Mean response", hours(overall.mean_response_hours), "in the replay")
    yield from on_call_figures(result.on_call)


def _sections(
    request: ReplayRequest, result: ReplayResult, plan: PlanTables, sheets: Mapping[str, Table[Any]]
) -> Iterator[Section]:
    def draw(subject: str) -> Iterator[Chart | None]:
        from service.results.charts import replay, replay_times

        if result.overall.replayed is None:
            return
        match subject:
            case "technicians":
                yield replay.technician_chart(result, plan.technician_names)
            case "months":
                yield replay_times.month_chart(result)
            case "days":
                yield replay_times.day_chart(result)
            case "hours_of_week":
                yield from replay_times.week_charts(result)

    def section(title: str, text: str, subject: str) -> Section:
        return Section(title, text, sheets[subject], partial(draw, subject))

    text = "Predicted is what steady rates give this plan, and replayed what it gives these calls."
    if result.overall.actual is not None:
        text += " Actual is what happened to the same calls, whoever took them at the time."
    yield section("In time by technician", text, "technicians")
    yield section("In time by month", "", "months")
    if worst(result.days):
        yield section("The worst days", _worst_days(result), "days")
    text = "A call counts in the hour in which it came."
    if hours_listed := worst(result.hours_of_week):
        text += " The table lists the hours with the most late calls."
    table = sheets["hours_of_week"] if hours_listed else None
    yield Section("In time by hour of the week", text, table, partial(draw, "hours_of_week"))
    if result.call_types:
        yield section("In time by type of call", "", "call_types")
    if request.teams:
        yield from team_sections(sheets["teams"], sheets["cover"])
    text = "Those with the most late calls come first. A few calls say little about a site."
    yield section("In time by site", text, "sites")


def _worst_days(result: ReplayResult) -> str:
    """How much of the lateness a few days hold, and how busy they were."""
    days, overall = worst(result.days), result.overall
    calls = sum(day.calls for day in days)
    late = sum(day.late_calls for day in days) / overall.late_calls
    subject = "This day has" if len(days) == 1 else f"These {len(days)} days have"
    text = f"{subject} {percent(calls / overall.calls, 0)} of the calls, and {percent(late, 0)} "
    text += "of the late ones."
    if others := len(result.days) - len(days):
        text += (
            f" That is {figure(calls / len(days), 2)} calls a day, against "
            f"{figure((overall.calls - calls) / others, 2)} on the other days with calls."
        )
    return text


def _assumptions(request: ReplayRequest, result: ReplayResult) -> Iterator[str]:
    calls = request.history.calls
    yield (
        f"The history has {counted(len(calls), 'call')} {period_phrase(request.history)}. They "
        "are replayed exactly as they came, from an empty queue."
    )
    yield describe_order(request)
    yield from assumptions.of_contracts(request)
    if any(len(each.targets) > 1 or each.max_mean_hours for each in request.contracts):
        yield "A call is judged by the first target that applies to it, and by no other."
    if result.overall.actual is not None and any(
        each.response_to == "departure" for each in request.contracts
    ):
        yield "A history has no departures, so the actual figure counts until the arrival."
    yield describe_calendar(request.calendar)
    yield from describe_on_call(request.call_types)
    yield "Nobody is on leave or sick in the replay."
    timed = sum(call.get("repair_hours") is not None for call in calls)
    if timed == len(calls):
        yield "Every repair takes the time that was recorded."
    elif timed:
        yield f"{timed:,} of the calls have a recorded repair time, and the others a drawn one."
    if timed < len(calls):
        yield assumptions.of_repairs(request.sites, request.call_types)
    yield from describe_visits(request.sites)
    yield from assumptions.of_trips_and_skill(request)
    if result.draws > 1:
        yield (
            f"Times that were not recorded were drawn {result.draws:,} times (seed {result.seed}), "
            "and the figures are the means. Shares in time are rounded down."
        )
    if result.overall.replayed_interval:
        yield (
            "The range under the replayed share is a 95% interval for the long run, judged by how "
            "the history's weeks differ."
        )
    yield "The prediction takes calls to come at random, at the sites' steady rates."
