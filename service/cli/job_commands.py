"""The commands that answer a request in a file, with no server: one for each kind of job."""

from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.job_options import job_options, takes_spreadsheets
from service.cli.options import option, with_options
from service.cli.outputs import Outputs
from solver_core.kinds import KINDS, Kind
from solver_core.scenarios.models import VariantsRequest

PANEL = "On files, with no server"
_ASSIGN = "Who should own which site, and the service that each site will get."

_WHOLE_PLAN = option(
    "require_whole_plan", bool, "Exit with 3 if a site that must be served is left out.", "Output"
)

app = typer.Typer()


def _output(*names: str, **details: Any) -> Any:
    return typer.Option(*names, rich_help_panel="Output", **details)


AsJson = Annotated[bool, _output("--json", help="Print the whole result as JSON.")]
Report = Annotated[Path | None, _output(metavar="FILE", help="Write an HTML report.")]
Export = Annotated[
    Path | None, _output(metavar="FILE", help="Write .csv, .xlsx or a .geojson map.")
]
TableName = Annotated[str | None, _output(metavar="NAME", help="The one table to export.")]


def _add_command(kind: Kind) -> None:
    reads_tables = takes_spreadsheets(kind)
    forms = "JSON, a table of sites or a call log in CSV or XLSX" if reads_tables else "JSON"
    first = typer.Argument(metavar="FILE", help=f"A request in {forms}, or - for standard input.")
    second = typer.Argument(
        metavar="[OTHER]",
        help="A call log to go with a table of sites, or the other way round.",
        hidden=not reads_tables,
    )

    def command(
        file: Annotated[Path, first],
        other_file: Annotated[Path | None, second] = None,
        as_json: AsJson = False,
        report: Report = None,
        export: Export = None,
        table: TableName = None,
        **options: Any,
    ) -> None:
        from service.cli.solving import answer

        paths = [file] if other_file is None else [file, other_file]
        given = {name: value for name, value in options.items() if value is not None}
        must_be_whole = given.pop("require_whole_plan", False)
        outputs = Outputs(as_json, report, export, table)
        answer(kind, paths, given, outputs, must_be_whole=must_be_whole)

    text = _ASSIGN if kind.name == "assignment" else kind.result.__doc__
    register = app.command(kind.command, help=text, rich_help_panel=PANEL)
    whole = [_WHOLE_PLAN] if kind.name == "assignment" else []
    register(with_options(command, whole + job_options(kind)))


for _kind in KINDS.values():
    if not issubclass(_kind.request, VariantsRequest):
        _add_command(_kind)
