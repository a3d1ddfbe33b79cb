"""The answer of a job in words. The first sentence is true by itself, whatever the outcome."""

from service.reports.answers.comparison import comparison_answer
from service.reports.answers.flexibility import flexibility_answer
from service.reports.answers.plans import assignment_answer, evaluation_answer
from service.reports.document import Answer, Tone
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.comparison.models import CrewComparisonRequest, CrewComparisonResult
from solver_core.flexibility.models import FlexibilityStudyRequest, FlexibilityStudyResult
from solver_core.queueing.models import EvaluationRequest, EvaluationResult
from solver_core.schema import Model, Request

_UNFINISHED = {
    "cancelled": "The job was cancelled, and this is what it had found by then.",
    "failed": "The job failed, and this is what it had found by then.",
}
_RUNNING = "The job is not finished, and this is what it has found so far."


def headline(request: Request, result: Model, status: str = "succeeded") -> str:
    """The answer as plain text. `status` is the job's; any other result is the best so far."""
    return " ".join(answer(request, result, status).sentences)


def answer(request: Request, result: Model, status: str) -> Answer:
    """The sentences of the headline, and whether they are good news."""
    found = _finished_answer(request, result)
    if status == "succeeded":
        return found
    first, *others = found.sentences
    tone: Tone = "bad" if found.tone == "bad" else "caution"
    return Answer([first, _UNFINISHED.get(status, _RUNNING), *others], tone)


def _finished_answer(request: Request, result: Model) -> Answer:
    match request, result:
        case AssignmentRequest(), AssignmentResult():
            return assignment_answer(request, result)
        case EvaluationRequest(), EvaluationResult():
            return evaluation_answer(request, result)
        case CrewComparisonRequest(), CrewComparisonResult():
            return comparison_answer(request, result)
        case FlexibilityStudyRequest(), FlexibilityStudyResult():
            return flexibility_answer(request, result)
    raise TypeError(f"{type(result).__name__} is not the result of {type(request).__name__}")
