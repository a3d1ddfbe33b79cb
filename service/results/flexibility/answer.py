"""The answer of a flexibility study."""

from collections.abc import Callable, Iterator

from service.results.document import Answer
from service.results.wording import counted, exact, exact_percent, hours, load, percent
from solver_core.flexibility.models import (
    FlexibilityPoint,
    FlexibilityStudyRequest,
    FlexibilityStudyResult,
    PolicyMeasures,
)

_MOST_OF_THE_GAIN = 0.8


def leading_point(result: FlexibilityStudyResult) -> FlexibilityPoint | None:
    """At the highest load with an answer, the smallest budget that gives most of the gain."""
    answered = [point for point in result.points if point.optimal]
    points = [point for point in answered if point.budget > 0] or answered
    if not points:
        return None
    highest = max(point.utilization for point in points)
    points = sorted((p for p in points if p.utilization == highest), key=lambda p: p.budget)
    enough = (p for p in points if p.share_of_gain is None or p.share_of_gain >= _MOST_OF_THE_GAIN)
    return next(enough, points[-1])


def without_hand_overs(result: FlexibilityStudyResult, utilization: float) -> PolicyMeasures | None:
    """The service at this load with a budget of 0, if that was studied and is stable."""
    alone = (p for p in result.points if p.utilization == utilization and p.budget == 0)
    return next((point.optimal for point in alone), None)


def flexibility_answer(request: FlexibilityStudyRequest, result: FlexibilityStudyResult) -> Answer:
    """What one telling budget is worth, and which cases have no answer."""
    point = leading_point(result)
    if point is None or point.optimal is None:
        return _no_answer(request, result)
    sentences = list(_worth(request, result, point, point.optimal))
    gaps = list(_gaps(result))
    return Answer([*sentences, *gaps], "caution" if gaps else "good")


def _worth(
    request: FlexibilityStudyRequest,
    result: FlexibilityStudyResult,
    point: FlexibilityPoint,
    after: PolicyMeasures,
) -> Iterator[str]:
    start = f"At a steady load of {load(point.utilization)},"
    action = f"handing over at most {exact_percent(point.budget)} of calls"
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
    elif before and main_of(before) != main_of(after):
        yield f"{start} {action} takes {main} from {main_of(before)} to {main_of(after)}."
    else:
        yield f"{start} {action} can hold {main} to {main_of(after)}."
    if point.budget > 0 and before and other_of(before) != other_of(after):
        yield f"{other.capitalize()} goes from {other_of(before)} to {other_of(after)}."
    else:
        yield f"{other.capitalize()} is {other_of(after)}."
    if point.budget > 0 and point.share_of_gain is not None:
        yield f"This budget gives {percent(point.share_of_gain, 0)} of the greatest possible gain."
    elif point.stability_budget:
        yield "Without hand-overs, a queue would grow without end."


def _gaps(result: FlexibilityStudyResult) -> Iterator[str]:
    cases = counted(len(result.points), "case")
    if unstable := sum(not point.stable for point in result.points):
        yield f"In {unstable:,} of {cases}, a queue grows without end."
    if unsolved := sum(point.stable and point.optimal is None for point in result.points):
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
