"""A job's result as one HTML file that needs no other, and runs no script."""

from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from service.reports.contents.comparison import comparison_document
from service.reports.contents.flexibility import flexibility_document
from service.reports.contents.plans import assignment_document, evaluation_document
from service.reports.document import Document
from service.reports.headline import answer
from service.reports.policy import REPORT_POLICY, STYLESHEET
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.comparison.models import CrewComparisonRequest, CrewComparisonResult
from solver_core.flexibility.models import FlexibilityStudyRequest, FlexibilityStudyResult
from solver_core.queueing.models import EvaluationRequest, EvaluationResult
from solver_core.schema import Model, Request

ROWS_AT_FIRST = 15
"""A table of more than twice as many rows shows this many until the reader opens it."""
MOST_PRINTED_ROWS = 500
"""A longer table is printed whole only if the reader has opened it."""

_TEMPLATE = Environment(
    autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
).from_string(
    files("service.reports").joinpath("report.html").read_text(encoding="utf-8"),
    globals={
        "policy": REPORT_POLICY,
        "stylesheet": STYLESHEET,
        "rows_at_first": ROWS_AT_FIRST,
        "most_printed_rows": MOST_PRINTED_ROWS,
    },
)


def render_report(request: Request, result: Model, status: str = "succeeded") -> str:
    """The report. Unless the job's `status` is `succeeded`, it says that it is unfinished."""
    lead = answer(request, result, status)
    document = _document(request, result)
    return _TEMPLATE.render(
        name=request.name, notes=request.notes, answer=lead, document=document
    ).lstrip()


def _document(request: Request, result: Model) -> Document:
    if isinstance(request, AssignmentRequest) and isinstance(result, AssignmentResult):
        return assignment_document(request, result)
    if isinstance(request, EvaluationRequest) and isinstance(result, EvaluationResult):
        return evaluation_document(request, result)
    if isinstance(request, CrewComparisonRequest) and isinstance(result, CrewComparisonResult):
        return comparison_document(request, result)
    assert isinstance(request, FlexibilityStudyRequest)
    assert isinstance(result, FlexibilityStudyResult)
    return flexibility_document(request, result)
