"""The parameters and the reply of a workbook's import."""

from typing import Any, Literal

from service.imports.parameters import WordList
from solver_core.schema import Model

WorkbookKind = Literal[
    "assignment", "evaluation", "simulation", "replay", "crew_comparison", "flexibility_study"
]


class WorkbookParameters(Model):
    """What to make of a workbook. By default it gives the request that was exported."""

    kind: WorkbookKind | None = None
    """The kind of request to make. A plan that has teams is checked by a simulation."""
    replan: bool = False
    """For an assignment: take the workbook's plan as the current one, and go on from it."""
    leaver: WordList = []
    """A technician who still has sites in the plan, but has left. Repeatable."""


class WorkbookImport(Model):
    """A whole request from a workbook."""

    kind: WorkbookKind
    request: dict[str, Any]
    """Checked, and ready for the route of its kind."""
    warnings: list[str]
