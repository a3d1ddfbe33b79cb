"""The document of a flexibility study."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from service.results.document import Chart, Document, KeyFigure, Section
from service.results.flexibility.answer import (
    flexibility_answer,
    leading_point,
    rule_of,
    without_hand_overs,
)
from service.results.flexibility.tables import study_sheets
from service.results.table import fields_of
from service.results.wording import exact, exact_percent, hours, load, percent
from solver_core.dispatch import DispatchRequest
from solver_core.flexibility.models import (
    FlexibilityPoint,
    FlexibilityStudyRequest,
    FlexibilityStudyResult,
)

_MINIMIZED = {"calls_in_system": "the number of open calls", "late_calls": "late calls"}
_CALLS_DRAWN = (12, 40)
"""The least and the most open calls to which the axes of switching curves run."""


def flexibility_document(
    request: FlexibilityStudyRequest, result: FlexibilityStudyResult
) -> Document:
    """What each budget is worth, and the rules that deliver it."""
    sheets = study_sheets(result.points)
    text = (
        f"The best policy minimises {_MINIMIZED[result.minimize]} within the budget. "
        "It may draw lots, so it shows the limit and is no rule. The gain is the fall in that "
        "measure."
    )
    draw = partial(_gain_charts, result, request.response_limit_hours)
    sections = [Section("What each budget is worth", text, sheets["points"], draw)]
    if sheets["thresholds"].featured:
        text = (
            "The simple rule needs no software. The service's dispatch route applies the dispatch "
            "policy, or else the simple rule. "
            "Open calls are those waiting or in progress, without the new one."
        )
        draw_curves = partial(_switching_charts, result)
        sections.insert(0, Section("Rules to dispatch by", text, sheets["thresholds"], draw_curves))
    return Document(
        title="Flexibility study",
        answer=flexibility_answer(request, result),
        figures=list(_figures(request, result)),
        sections=sections,
        assumptions=list(_basis(request, result)),
        warnings=result.warnings,
        sheets=sheets,
        facts=fields_of(request, ("name", "response_limit_hours", "minimize", "method")),
    )


def _figures(
    request: FlexibilityStudyRequest, result: FlexibilityStudyResult
) -> Iterator[KeyFigure]:
    point = leading_point(result)
    if point is None or (after := rule_of(point)) is None:
        return
    before = without_hand_overs(result, point.utilization) if point.budget > 0 else None
    yield KeyFigure("Budget", exact_percent(point.budget), f"at load {load(point.utilization)}")
    yield KeyFigure("Handed over", percent(after.flexibility_ratio), "of calls, by the rule")
    yield KeyFigure(
        "Mean wait",
        hours(after.mean_wait_hours),
        f"{hours(before.mean_wait_hours)} without hand-overs" if before else "",
    )
    yield KeyFigure(
        f"Calls waiting over {exact(request.response_limit_hours)} h",
        percent(after.late_probability),
        f"{percent(before.late_probability)} without hand-overs" if before else "",
    )


def _gain_charts(result: FlexibilityStudyResult, limit_hours: float) -> list[Chart | None]:
    from service.results.charts.flexibility import gain_chart, lateness_chart

    return [gain_chart(result.points), lateness_chart(result.points, limit_hours)]


def _switching_charts(result: FlexibilityStudyResult) -> Iterator[Chart]:
    """For a pair, the leading case and the same load at a contrasting budget.

    The dispatcher is asked about every state, so the chart shows just what it would answer.
    """
    from service.results.charts.flexibility import switching_chart
    from solver_core.flexibility.dispatch import dispatcher

    lead, dispatch = leading_point(result), dispatcher(result)
    if len(result.technicians) != 2 or lead is None or dispatch is None:
        return
    pair = [technician.id for technician in result.technicians]
    cases = {
        point.budget: index
        for index, point in enumerate(result.points)
        if point.utilization == lead.utilization and point.deterministic and point.budget > 0
    }
    contrast = [min(cases) if min(cases) < lead.budget else max(cases)] if cases else []
    for budget in sorted(cases.keys() & {lead.budget, *contrast}):
        point = result.points[cases[budget]]
        size = _calls_to_draw(point) + 1
        takers = np.empty((2, size, size))
        for home, first, second in np.ndindex(takers.shape):
            calls = {pair[0]: first, pair[1]: second}
            question = DispatchRequest(home=pair[home], open_calls=calls, point=cases[budget])
            takers[home, first, second] = pair.index(dispatch(question).technician)
        yield switching_chart(point, pair, takers)


def _calls_to_draw(point: FlexibilityPoint) -> int:
    curves = point.deterministic.switching_curves if point.deterministic else None
    starts = [curve.hand_over_from[0] for curve in curves or [] if curve.hand_over_from]
    least, most = _CALLS_DRAWN
    return min(max(least, 2 * max(starts, default=0)), most)


def _basis(request: FlexibilityStudyRequest, result: FlexibilityStudyResult) -> Iterator[str]:
    for each in result.technicians:
        yield (
            f"{each.id} gets {exact(each.calls_per_hour)} calls per hour, and takes "
            f"{exact(each.mean_service_hours)} h on average for travel and repair."
        )
    if request.utilizations:
        yield "All call rates are scaled by one factor to reach each load."
    yield (
        "Calls come at random at a steady rate, jobs take exponential times, and each technician "
        "works first come, first served. A hand-over is decided when the call comes in."
    )
    limit = exact(request.response_limit_hours)
    yield f"A call is late if it waits more than {limit} h until a technician sets out."
    if errors := [point.truncation_error for point in result.points if point.truncation_error]:
        error = exact_percent(float(f"{max(max(errors), 1e-6):.1e}"))
        yield f"Very long queues are cut off, which changes the figures by about {error} at most."
