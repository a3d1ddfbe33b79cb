"""The tables of a flexibility study: the best policies, and the rules to dispatch by."""

from collections.abc import Callable, Iterator, Sequence

from service.results.table import Cell, Column, Row, Table, fields_of
from service.results.wording import NOTHING, counted, exact_percent, figure, hours, percent
from solver_core.flexibility.models import FlexibilityPoint, PolicyMeasures, ThresholdPolicy

_PLACE = ("utilization", "budget")
_POINT = (*_PLACE, "stable", "share_of_gain")
_RULE = ("home", "colleague", "own_above", "colleague_below")
_CURVE = ("home", "colleague", "colleague_open_calls", "hand_over_from", "slope_beyond")
_CASE: list[Column[FlexibilityPoint]] = [
    Column("Load", lambda point: percent(point.utilization), "term"),
    Column("Budget", lambda point: exact_percent(point.budget)),
]


def study_sheets(points: Sequence[FlexibilityPoint]) -> dict[str, Table[FlexibilityPoint]]:
    """The best policy of each case, its simple rule, and its switching curves."""
    best: list[Column[FlexibilityPoint]] = [
        _of_best("Open calls", lambda policy: figure(policy.mean_calls_in_system, 4)),
        _of_best("Mean wait", lambda policy: hours(policy.mean_wait_hours)),
        _of_best("Late", lambda policy: percent(policy.late_probability, 2)),
        _of_best("Handed over", lambda policy: percent(policy.flexibility_ratio)),
        Column("Share of gain", lambda point: percent(point.share_of_gain, 0)),
        Column("Remark", _remark, "prose"),
    ]
    rules: list[Column[FlexibilityPoint]] = [
        Column("Dispatch policy", lambda point: _service(point.deterministic), detail=True),
        Column("Simple rule", lambda point: _service(point.threshold), detail=True),
        Column("The simple rule in words", lambda point: _in_words(point.threshold), "prose"),
    ]
    ruled = [point for point in points if (point.optimal or point.threshold) and point.budget > 0]
    rule_fields = (*_PLACE, *_RULE, "longer_by")
    return {
        "points": Table(points, _CASE + best, _POINT, _point_rows),
        "thresholds": Table(points, _CASE + rules, rule_fields, _rule_rows, featured=ruled),
        "curves": Table(points, (), (*_PLACE, *_CURVE), _curve_rows),
    }


def _of_best(title: str, measure: Callable[[PolicyMeasures], str]) -> Column[FlexibilityPoint]:
    def cell(point: FlexibilityPoint) -> str:
        policy = point.optimal or point.threshold
        return measure(policy) if policy else NOTHING

    return Column(title, cell)


def _remark(point: FlexibilityPoint) -> Cell:
    if point.optimal:
        return Cell(point.detail or "")
    if point.threshold:
        return Cell("The simple rule, simulated")
    verdict = "No answer" if point.stable else "Unstable"
    return Cell(verdict, point.detail or "", "caution" if point.stable else "bad")


def _service(policy: PolicyMeasures | None) -> Cell:
    if policy is None:
        return Cell(NOTHING)
    late, moved = percent(policy.late_probability), percent(policy.flexibility_ratio)
    return Cell(f"{hours(policy.mean_wait_hours)} wait", f"{late} late, {moved} handed over")


def rule_in_words(policy: ThresholdPolicy) -> str:
    """A clause that a dispatcher can follow."""
    if policy.longer_by is not None:
        calls = counted(policy.longer_by, "call")
        return f"hand over to the shortest queue when your own is longer by at least {calls}"
    clauses = []
    for rule in policy.rules or []:
        if rule.colleague_below > 0:
            own = f"at least {counted(rule.own_above + 1, 'open call')}"
            theirs = "none" if rule.colleague_below == 1 else f"at most {rule.colleague_below - 1}"
            clauses.append(f"{rule.home} hands over with {own}, if {rule.colleague} has {theirs}")
    return "; ".join(clauses) or "nobody hands over"


def _in_words(policy: ThresholdPolicy | None) -> str:
    if policy is None:
        return NOTHING
    words = rule_in_words(policy)
    # A technician's name keeps its own letter case.
    is_named = any(rule.colleague_below for rule in policy.rules or [])
    return f"{words if is_named else words.capitalize()}."


def _point_rows(point: FlexibilityPoint) -> Iterator[Row]:
    row = fields_of(point, _POINT)
    for policy in ("optimal", "deterministic", "threshold"):
        measures = fields_of(getattr(point, policy), PolicyMeasures.model_fields)
        row |= {f"{policy}_{name}": value for name, value in measures.items()}
    yield row | fields_of(
        point, ("stability_budget", "truncation_error", "detail", "simulation_error")
    )


def _rule_rows(point: FlexibilityPoint) -> Iterator[Row]:
    if (policy := point.threshold) is not None:
        rules = [fields_of(rule, _RULE) for rule in policy.rules or []]
        for rule in rules or [fields_of(policy, ["longer_by"])]:
            yield fields_of(point, _PLACE) | rule


def _curve_rows(point: FlexibilityPoint) -> Iterator[Row]:
    for curve in (point.deterministic.switching_curves or []) if point.deterministic else []:
        row = fields_of(point, _PLACE) | fields_of(curve, ("home", "colleague", "slope_beyond"))
        for open_calls, own_calls in enumerate(curve.hand_over_from):
            yield row | {"colleague_open_calls": open_calls, "hand_over_from": own_calls}
