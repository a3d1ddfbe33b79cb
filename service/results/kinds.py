"""Which document each kind of result becomes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from service.results.comparison.document import comparison_document
from service.results.document import Answer, Document
from service.results.flexibility.document import flexibility_document
from service.results.plans.answer import NO_SAVING
from service.results.plans.document import assignment_document, evaluation_document
from service.results.replay.document import replay_document
from service.results.scenarios.comparison import scenario_document
from service.results.scenarios.quote import quote_document
from solver_core.kinds import KINDS
from solver_core.schema import Model, Request

_DOCUMENTS: dict[str, Callable[[Any, Any], Document]] = {
    "assignment": assignment_document,
    "evaluation": evaluation_document,
    "simulation": evaluation_document,
    "replay": replay_document,
    "flexibility_study": flexibility_document,
    "crew_comparison": comparison_document,
    "scenario_comparison": scenario_document,
    "quote": quote_document,
}
_UNFINISHED = {
    "cancelled": "The job was cancelled, and this is what it had found by then.",
    "failed": "The job failed, and this is what it had found by then.",
}
_RUNNING = "The job is not finished, and this is what it has found so far."
_NO_TEAMS_YET = "No teams had passed their check by then, so this is the dedicated plan."


def kind_of(request: Request) -> str:
    """The name of the request's kind of job."""
    return next(kind.name for kind in KINDS.values() if type(request) is kind.request)


def document_of(request: Request, result: Model, status: str = "succeeded") -> Document:
    """The document. Unless the job's `status` is `succeeded`, it says that it is unfinished."""
    document = _DOCUMENTS[kind_of(request)](request, result)
    if status == "succeeded":
        return document
    first, *others = document.answer.sentences
    others = [_NO_TEAMS_YET if each == NO_SAVING else each for each in others]
    sentences = [first, _UNFINISHED.get(status, _RUNNING), *others]
    bad = document.answer.tone == "bad"
    return replace(document, answer=Answer(sentences, "bad" if bad else "caution"))
