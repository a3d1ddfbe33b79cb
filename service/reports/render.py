"""A job's result as one HTML file that needs no other, and runs no script."""

from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from service.reports.policy import REPORT_POLICY, STYLESHEET
from service.results.kinds import document_of
from solver_core.schema import Model, Request

ROWS_AT_FIRST = 15
"""A table of more than twice as many rows shows this many until the reader opens or prints it."""
COLUMNS_ON_A_PHONE = 4
"""With more, each row becomes a block there, so that no verdict is out of view."""

_TEMPLATE = Environment(
    autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
).from_string(
    files("service.reports").joinpath("report.html").read_text(encoding="utf-8"),
    globals={
        "policy": REPORT_POLICY,
        "stylesheet": STYLESHEET,
        "rows_at_first": ROWS_AT_FIRST,
        "columns_on_a_phone": COLUMNS_ON_A_PHONE,
    },
)


def render_report(request: Request, result: Model, status: str = "succeeded") -> str:
    """The report. Unless the job's `status` is `succeeded`, it says that it is unfinished."""
    document = document_of(request, result, status)
    # That a plan leaves sites out is the answer itself, and has its table.
    warnings = [warning for warning in document.warnings if " leaves out " not in warning]
    return _TEMPLATE.render(request=request, document=document, warnings=warnings).lstrip()
