"""The tables of flexibility studies and crew comparisons."""

from service.exports.sheet import Row, Sheet, fields_of, summary_sheet
from solver_core.comparison.models import CrewComparisonRequest, CrewComparisonResult
from solver_core.flexibility.models import (
    FlexibilityPoint,
    FlexibilityStudyRequest,
    FlexibilityStudyResult,
    PolicyMeasures,
)

_PLACE = ("utilization", "budget")
_POINT = (*_PLACE, "stable", "share_of_gain")
_POLICIES = ("optimal", "deterministic", "threshold")
_NOTES = ("stability_budget", "truncation_error", "detail")
_RULE = ("home", "colleague", "own_above", "colleague_below")
_CURVE = ("home", "colleague", "colleague_open_calls", "hand_over_from", "slope_beyond")
_LEVEL = (
    *("within_hours", "probability", "bandwidth_bound", "dedicated", "dedicated_proven"),
    *("pooled", "pooled_method"),
)


def flexibility_sheets(
    request: FlexibilityStudyRequest, result: FlexibilityStudyResult
) -> dict[str, Sheet]:
    facts = fields_of(request, ("name", "response_limit_hours", "minimize", "method"))
    rules = [row for point in result.points for row in _rules(point)]
    curves = [row for point in result.points for row in _curves(point)]
    return {
        "points": Sheet(_POINT, [_point(point) for point in result.points]),
        "thresholds": Sheet((*_PLACE, *_RULE, "longer_by"), rules),
        "curves": Sheet((*_PLACE, *_CURVE), curves),
        "summary": summary_sheet(facts, result.warnings),
    }


def _point(point: FlexibilityPoint) -> Row:
    cells = fields_of(point, _POINT)
    for policy in _POLICIES:
        measures = fields_of(getattr(point, policy), PolicyMeasures.model_fields)
        cells |= {f"{policy}_{name}": value for name, value in measures.items()}
    return cells | fields_of(point, _NOTES)


def _rules(point: FlexibilityPoint) -> list[Row]:
    if (policy := point.threshold) is None:
        return []
    rules = [fields_of(rule, _RULE) for rule in policy.rules or []]
    return [fields_of(point, _PLACE) | rule for rule in rules or [fields_of(policy, ["longer_by"])]]


def _curves(point: FlexibilityPoint) -> list[Row]:
    curves = point.deterministic.switching_curves if point.deterministic else None
    return [
        {
            **fields_of(point, _PLACE),
            **fields_of(curve, ("home", "colleague", "slope_beyond")),
            "colleague_open_calls": open_calls,
            "hand_over_from": own_calls,
        }
        for curve in curves or []
        for open_calls, own_calls in enumerate(curve.hand_over_from)
    ]


def comparison_sheets(
    request: CrewComparisonRequest, result: CrewComparisonResult
) -> dict[str, Sheet]:
    rows = [
        fields_of(level, _LEVEL)
        | {f"cross_cover_{crew.budget!r}": crew.crew_size for crew in level.cross_cover}
        for level in result.levels
    ]
    facts = fields_of(request, ("name", "response_to")) | fields_of(result, ["workload"])
    return {"levels": Sheet(_LEVEL, rows), "summary": summary_sheet(facts, result.warnings)}
