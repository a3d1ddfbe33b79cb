"""The answer of a flexibility study."""

from collections.abc import Iterator

from service.reports.document import Answer
from service.reports.wording import counted, exact, exact_percent, hours, percent
from solver_core.flexibility.models import (
    FlexibilityPoint,
    FlexibilityStudyRequest,
    FlexibilityStudyResult,
    PolicyMeasures,
)

_MOST_OF_THE_GAIN = 0.8


def load(utilization: float) -> str:
    """A team's load, without a decimal that says nothing."""
    return percent(utilization).replace(".0%", "%")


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
    start = f"At a load of {load(point.utilization)},"
    action = f"handing over at most {exact_percent(point.budget)} of calls"
    late = f"calls that wait over {exact(request.response_limit_hours)} h"
    after, before = point.optimal, without_hand_overs(result, point.utilization)
    service = (
        f"the mean wait is {hours(after.mean_wait_hours)}, "
        f"and the share of {late} is {percent(after.late_probability)}"
    )
    if point.budget == 0:
        sentences = [f"{start} with no call handed over, {service}."]
    else:
        if point.share_of_gain is not None:
            effect = f"gives {percent(point.share_of_gain, 0)} of the gain of unlimited hand-overs"
        elif point.stability_budget is not None and _overloads_someone(result, point):
            effect = "keeps the queues from growing without end"
        else:
            effect = "is possible, but no gain from it was measured"
        sentences = [f"{start} {action} {effect}.", f"With the best policy, {service}."]
        if before:
            sentences[1] = (
                f"With the best policy, the mean wait goes from {hours(before.mean_wait_hours)} to "
                f"{hours(after.mean_wait_hours)}, and {late} from "
                f"{percent(before.late_probability)} to {percent(after.late_probability)}."
            )
    gaps = list(_gaps(result))
    return Answer([*sentences, *gaps], "caution" if gaps else "good")


def _overloads_someone(result: FlexibilityStudyResult, point: FlexibilityPoint) -> bool:
    """Whether anyone's own calls fill their time. A load of exactly 100% needs a budget above 0."""
    team = result.technicians
    capacity = sum(1 / each.mean_service_hours for each in team)
    scale = point.utilization * capacity / sum(each.calls_per_hour for each in team)
    return any(scale * each.calls_per_hour * each.mean_service_hours >= 1 - 1e-9 for each in team)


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
