"""The answer of a flexibility study."""

from collections.abc import Callable, Iterator

from service.results.document import Answer
from service.results.flexibility.tables import rule_in_words
from service.results.wording import (
    counted,
    exact,
    exact_percent,
    hours,
    load,
    percent,
    percent_at_most,
)
from solver_core.flexibility.models import (
    FlexibilityPoint,
    FlexibilityStudyRequest,
    FlexibilityStudyResult,
    PolicyMeasures,
)

_MOST_OF_THE_GAIN = 0.8


def rule_of(point: FlexibilityPoint) -> PolicyMeasures | None:
    """What people can dispatch by: the simple rule, or failing that the dispatch policy."""
    return point.threshold or point.deterministic


def leading_point(result: FlexibilityStudyResult) -> FlexibilityPoint | None:
    """At the highest load with a rule, the smallest budget whose rule gives most of the gain."""
    answered = [(point, rule) for point in result.points if (rule := rule_of(point))]
    cases = [(point, rule) for point, rule in answered if point.budget > 0] or answered
    if not cases:
        return None
    highest = max(point.utilization for point, _ in cases)
    cases = sorted((c for c in cases if c[0].utilization == highest), key=lambda c: c[0].budget)

    def cost(policy: PolicyMeasures) -> float:
        is_late = result.minimize == "late_calls"
        return policy.late_probability if is_late else policy.mean_calls_in_system

    worst = cost(without_hand_overs(result, highest) or cases[0][1])
    best = min(cost(rule) for _, rule in cases)
    enough = best + (1 - _MOST_OF_THE_GAIN) * max(worst - best, 0)
    return next(point for point, rule in cases if cost(rule) <= enough)


def without_hand_overs(result: FlexibilityStudyResult, utilization: float) -> PolicyMeasures | None:
    """The service at this load with a budget of 0, if that was studied and is stable."""
    alone = (p for p in result.points if p.utilization == utilization and p.budget == 0)
    return next((point.optimal for point in alone), None)


def flexibility_answer(request: FlexibilityStudyRequest, result: FlexibilityStudyResult) -> Answer:
    """The rule for one telling budget, what that rule is worth, and which cases have no answer."""
    point = leading_point(result)
    if point is None or (rule := rule_of(point)) is None:
        return _no_answer(request, result)
    sentences = list(_worth(request, result, point, rule))
    gaps = list(_gaps(result))
    return Answer([*sentences, *gaps], "caution" if gaps else "good")


def _worth(
    request: FlexibilityStudyRequest,
    result: FlexibilityStudyResult,
    point: FlexibilityPoint,
    after: PolicyMeasures,
) -> Iterator[str]:
    start = f"At a steady load of {load(point.utilization)},"
    budget = f"a budget of {exact_percent(point.budget)}"
    action = f"Handing over {percent(after.flexibility_ratio)} of calls, it"
    late = f"the share of calls that wait over {exact(request.response_limit_hours)} h"
    measures: list[tuple[str, Callable[[PolicyMeasures], str]]] = [
        ("the mean wait", lambda policy: hours(policy.mean_wait_hours)),
        (late, lambda policy: percent(policy.late_probability)),
    ]
    if result.minimize == "late_calls":
        measures.reverse()
    (main, main_of), (other, other_of) = measures
    before = without_hand_overs(result, point.utilization)
    if point.budget == 0:
        yield f"{start} with no call handed over, {main} is {main_of(after)}."
    else:
        how = rule_in_words(point.threshold) if point.threshold else "ask the dispatch route"
        yield f"{start.rstrip(',')} and {budget}, the rule is: {how}."
        if before and main_of(before) != main_of(after):
            yield f"{action} takes {main} from {main_of(before)} to {main_of(after)}."
        else:
            yield f"{action} holds {main} to {main_of(after)}."
    if point.budget > 0 and before and other_of(before) != other_of(after):
        yield f"{other.capitalize()} goes from {other_of(before)} to {other_of(after)}."
    else:
        yield f"{other.capitalize()} is {other_of(after)}."
    if point.simulation_error is not None:
        error = percent_at_most(point.simulation_error)
        yield (
            "The exact model is too large, so this rule was found by simulation; its mean wait "
            f"is good to {error}."
        )
    if point.optimal and main_of(point.optimal) != main_of(after):
        yield f"The best of all policies within this budget would reach {main_of(point.optimal)}."
    if point.stability_budget:
        yield "Without hand-overs, a queue would grow without end."


def _gaps(result: FlexibilityStudyResult) -> Iterator[str]:
    cases = counted(len(result.points), "case")
    if unstable := sum(not point.stable for point in result.points):
        yield f"In {unstable:,} of {cases}, a queue grows without end."
    if unsolved := sum(point.stable and rule_of(point) is None for point in result.points):
        yield f"There is no answer for {unsolved:,} of {cases}."


def _no_answer(request: FlexibilityStudyRequest, result: FlexibilityStudyResult) -> Answer:
    cases = len(request.budgets) * len(request.utilizations or [None])
    if len(result.points) < cases or any(point.stable for point in result.points):
        details = [point.detail for point in result.points if point.stable and point.detail]
        return Answer(["The study has no policy for any case.", *details[:1]], "caution")
    needs = [(p.stability_budget, p.utilization) for p in result.points]
    curable = [(budget, utilization) for budget, utilization in needs if budget is not None]
    if not curable:
        first = "The team has more work than time, so its queues grow without end at any budget."
        return Answer([first], "bad")
    budget, utilization = min(curable)
    return Answer(
        [
            "With every budget studied, a queue grows without end.",
            f"At a load of {load(utilization)}, more than {percent(budget)} of calls must be "
            "handed over.",
        ],
        "bad",
    )
