"""The commands that answer a request in a file, with no server: one for each kind of job."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from service.cli.outputs import Outputs
from solver_core.assignment.models import Method, Objective
from solver_core.kinds import KINDS, Kind
from solver_core.region.models import Clock
from solver_core.solver_options import SolverName

PANEL = "On files, with no server"

app = typer.Typer()

RequestFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A request in JSON, or - for standard input.")
]


def _output(*names: str, **details: Any) -> Any:
    return typer.Option(*names, rich_help_panel="Output", **details)


AsJson = Annotated[bool, _output("--json", help="Print the whole result as JSON.")]
Report = Annotated[Path | None, _output(metavar="FILE", help="Write an HTML report.")]
Export = Annotated[Path | None, _output(metavar="FILE", help="Write tables to .csv or .xlsx.")]
TableName = Annotated[str | None, _output(metavar="NAME", help="The one table to export.")]


def _change(text: str, **details: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="Changes to the request", **details)


def _table(text: str, **details: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="For a table of sites", **details)


@app.command(rich_help_panel=PANEL)
def assign(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A request in JSON, a table of sites in CSV or XLSX, or - for standard input.",
        ),
    ],
    as_json: AsJson = False,
    report: Report = None,
    export: Export = None,
    table: TableName = None,
    objective: Annotated[
        Objective | None,
        _change("min_cost, min_crew, min_crew_cost or max_revenue.", metavar="NAME"),
    ] = None,
    method: Annotated[Method | None, _change("exact or bandwidth.", metavar="NAME")] = None,
    solver: Annotated[
        SolverName | None, _change("auto, highs, cbc or glpk.", metavar="NAME")
    ] = None,
    time_limit: Annotated[float | None, _change("Seconds to search, at most.")] = None,
    seed: Annotated[int | None, _change("The seed of the search.")] = None,
    max_moves: Annotated[int | None, _change("How many sites may change hands.")] = None,
    cross_cover: Annotated[
        float | None, _change("The share of calls that colleagues may take, such as 0.1.")
    ] = None,
    team_size: Annotated[int | None, _change("The largest cross-cover team, 2 to 4.")] = None,
    within: Annotated[float | None, _table("The promised response time, in hours.")] = None,
    probability: Annotated[float | None, _table("The share of calls in time: 0.9.")] = None,
    response_to: Annotated[
        Clock | None, _table("departure, arrival (the default) or completion.", metavar="EVENT")
    ] = None,
    technicians: Annotated[Path | None, _table("A table of technicians.", metavar="FILE")] = None,
    travel_hours: Annotated[float | None, _table("The mean trip to any site.")] = None,
    speed_kmh: Annotated[float | None, _table("Time the trips from coordinates.")] = None,
    hours_per_week: Annotated[float | None, _table("The hours that the contract counts.")] = None,
    assumed_repair_hours: Annotated[float | None, _table("Where the table gives none.")] = None,
    assumed_repair_hours_sd: Annotated[float | None, _table("Its standard deviation.")] = None,
    column: Annotated[
        list[str] | None, _table("Read a column as a field. Repeatable.", metavar="FIELD:COLUMN")
    ] = None,
    encoding: Annotated[str | None, _table("Of a CSV file, such as cp1250.")] = None,
    separator: Annotated[
        Literal["comma", "semicolon", "tab", "pipe"] | None,
        _table("comma, semicolon, tab or pipe.", metavar="NAME"),
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, _table("point or comma.", metavar="NAME")
    ] = None,
    sheet: Annotated[str | None, _table("The name of a workbook's sheet.")] = None,
    header_row: Annotated[int | None, _table("The row of the column names, from 1.")] = None,
) -> None:
    """Who should own which site, and the service that each site will get."""
    from service.cli.inputs import Change, SiteTableOptions
    from service.cli.solving import answer

    changes = [
        Change("--objective", ("objective",), objective),
        Change("--method", ("method",), method),
        Change("--solver", ("solver", "name"), solver),
        Change("--time-limit", ("solver", "time_limit_seconds"), time_limit),
        Change("--seed", ("solver", "seed"), seed),
        Change("--max-moves", ("max_moves",), max_moves),
        Change("--cross-cover", ("cross_cover", "budget"), cross_cover),
        Change("--team-size", ("cross_cover", "team_size"), team_size),
    ]
    reading = {
        "hours_per_week": hours_per_week,
        "assumed_repair_hours": assumed_repair_hours,
        "assumed_repair_hours_sd": assumed_repair_hours_sd,
        "column": column or None,
        "encoding": encoding,
        "separator": separator,
        "decimal": decimal,
        "sheet": sheet,
        "header_row": header_row,
    }
    options = SiteTableOptions(
        within, probability, response_to, technicians, travel_hours, speed_kmh, reading
    )
    outputs = Outputs(as_json, report, export, table)
    answer(KINDS["assignment"], file, outputs, changes, options)


def _add_command(kind: Kind) -> None:
    @app.command(kind.command, help=kind.result.__doc__, rich_help_panel=PANEL)
    def command(
        file: RequestFile,
        as_json: AsJson = False,
        report: Report = None,
        export: Export = None,
        table: TableName = None,
    ) -> None:
        from service.cli.solving import answer

        answer(kind, file, Outputs(as_json, report, export, table))


for _kind in KINDS.values():
    if _kind.command != assign.__name__:
        _add_command(_kind)
