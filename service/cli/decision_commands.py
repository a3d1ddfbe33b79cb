"""The commands that plan variants of a firm: `scenarios` and `quote`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from service.cli.errors import InputError
from service.cli.job_commands import PANEL, AsJson, Export, Report, TableName
from service.cli.outputs import Outputs
from solver_core.region.models import ResponseTo

app = typer.Typer()

_FIRM = "an assignment's request in JSON or as an exported workbook"


def _option(text: str, panel: str, **details: Any) -> Any:
    return typer.Option(help=text, rich_help_panel=panel, **details)


TimeLimit = Annotated[float | None, _option("Seconds for the base's plan, at most.", "The search")]
Seed = Annotated[int | None, _option("The seed of the search.", "The search")]


@app.command(rich_help_panel=PANEL)
def scenarios(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help=f"A scenario comparison in JSON, or {_FIRM}.")
    ],
    demand_factor: Annotated[
        list[float] | None, _option("Multiply the calls, such as by 1.2. Repeatable.", "Scenarios")
    ] = None,
    spare: Annotated[
        list[int] | None, _option("Add so many technicians beyond need. Repeatable.", "Scenarios")
    ] = None,
    without: Annotated[
        list[str] | None, _option("Lose this technician. Repeatable.", "Scenarios", metavar="ID")
    ] = None,
    cross_cover: Annotated[
        list[float] | None, _option("Let colleagues take this share. Repeatable.", "Scenarios")
    ] = None,
    time_limit: TimeLimit = None,
    seed: Seed = None,
    as_json: AsJson = False,
    report: Report = None,
    export: Export = None,
    table: TableName = None,
) -> None:
    """Crew, cost, moves and service of a region and of its variants, side by side."""
    from service.cli.decision_inputs import scenario_request
    from service.cli.solving import answer_request

    outputs = Outputs(as_json, report, export, table)
    outputs.check(file)
    added: list[dict[str, Any]] = [
        *({"name": f"Calls × {each:g}", "demand_factor": each} for each in demand_factor or []),
        *({"name": f"{each} spare", "spare_technicians": each} for each in spare or []),
        *({"name": f"Without {each}", "remove_technicians": [each]} for each in without or []),
        *({"name": f"Cross-cover {b:g}", "cross_cover": {"budget": b}} for b in cross_cover or []),
    ]
    solver = {"time_limit_seconds": time_limit, "seed": seed}
    answer_request(scenario_request(file, added, solver), outputs)


@app.command(rich_help_panel=PANEL)
def quote(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help=f"A quote's request in JSON, or the firm: {_FIRM}."),
    ],
    prospect: Annotated[
        Path | None, typer.Argument(metavar="[SITES]", help="The prospect's sites, in CSV or XLSX.")
    ] = None,
    within: Annotated[
        list[float] | None,
        _option("A response time to quote for, in hours. Repeatable.", "Promises"),
    ] = None,
    probability: Annotated[
        list[float] | None, _option("The share of calls in time: 0.9. Repeatable.", "Promises")
    ] = None,
    response_to: Annotated[
        ResponseTo, _option("departure, arrival or completion.", "Promises", metavar="EVENT")
    ] = "arrival",
    clock: Annotated[
        Literal["working", "elapsed"],
        _option("The hours that count: working or elapsed.", "Promises", metavar="NAME"),
    ] = "working",
    call_type: Annotated[
        str | None, _option("Promise for this type of call alone.", "Promises", metavar="ID")
    ] = None,
    penalty: Annotated[
        float | None, _option("What the prospect is owed for each missed period.", "Promises")
    ] = None,
    period_hours: Annotated[
        float, _option("The period of --penalty; by default a quarter.", "Promises")
    ] = 2191.5,
    column: Annotated[
        list[str] | None,
        _option("A column of SITES, as field:header. Repeatable.", "Promises", metavar="VALUE"),
    ] = None,
    max_moves: Annotated[
        int | None, _option("How many sites may change hands.", "The search")
    ] = None,
    time_limit: TimeLimit = None,
    seed: Seed = None,
    as_json: AsJson = False,
    report: Report = None,
    export: Export = None,
    table: TableName = None,
) -> None:
    """Who would take a prospect's sites, and at what cost, for each promise."""
    from service.cli.decision_inputs import quote_request
    from service.cli.solving import answer_request

    outputs = Outputs(as_json, report, export, table)
    outputs.check(file, prospect)
    review = None if penalty is None else {"period_hours": period_hours, "penalty": penalty}
    promises = [
        {
            "id": f"{100 * share:g}% within {hours:g} h",
            "targets": [{"within_hours": hours, "probability": share, "call_type": call_type}],
            "response_to": response_to,
            "clock": clock,
            "review": review,
        }
        for hours in dict.fromkeys(within or [])
        for share in dict.fromkeys(probability or [])
    ]
    if bool(within) != bool(probability) or (not within and (call_type or review)):
        raise InputError(
            "give both --within and --probability, such as --within 4 --probability 0.9"
        )
    solver = {"time_limit_seconds": time_limit, "seed": seed}
    request = quote_request(file, prospect, column or [], promises, max_moves, solver)
    answer_request(request, outputs)
