"""`fieldplan import`. Its options are made from the parameters of the import routes."""

import sys
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated, Any

import typer

from service.cli.errors import CommandError, InputError
from service.cli.files import read_file
from service.cli.import_summaries import import_summary
from service.cli.options import (
    as_options,
    explain,
    option,
    parameter_option,
    parameters_of,
    with_options,
)
from service.cli.outputs import Outputs
from service.cli.terminal import show
from service.cli.workbooks import import_workbook
from service.imports.errors import FileError
from service.imports.models import CallLogImport
from service.imports.parameters import (
    CallLogParameters,
    FileParameters,
    SiteTableParameters,
    TravelTimeParameters,
)

app = typer.Typer(no_args_is_help=True, help="Read sites, technicians or a call log from a file.")

_EXPORT = option("export", Path, "Write a .csv or .xlsx table of sites.", "Options", metavar="FILE")


def _add_command(name: str, model: type[FileParameters], reader: str, text: str) -> None:
    def command(
        file: Annotated[Path, typer.Argument(help="CSV or XLSX, or - for standard input.")],
        as_json: Annotated[bool, typer.Option("--json", help="Print the whole reply.")] = False,
        **options: Any,
    ) -> None:
        export = options.get("export")
        Outputs(as_json, None, export, None).check(file)
        if export is not None and export.suffix.lower() == ".geojson":
            raise InputError("--export: a table of sites goes to .csv or .xlsx")
        parameters = parameters_of(model, options)
        source = read_file(file)
        try:
            reply = resolve_name(reader)(source.data, parameters)
        except FileError as error:
            error.file_name = source.name
            raise explain(error) from None
        if export is not None:
            _export_sites(reply, export)
        if as_json:
            sys.stdout.buffer.write(
                reply.model_dump_json(indent=2, exclude_none=True).encode() + b"\n"
            )
        else:
            show([*import_summary(reply), *(f"Warning: {as_options(w)}" for w in reply.warnings)])

    options = [
        parameter_option(
            name, field, "The file" if name in FileParameters.model_fields else "Its meaning"
        )
        for name, field in model.model_fields.items()
    ]
    exports = [_EXPORT] if model is CallLogParameters else []
    app.command(name, help=text)(with_options(command, exports + options))


def _export_sites(reply: CallLogImport, path: Path) -> None:
    from service.exports.delimited import csv_bytes
    from service.exports.xlsx import xlsx_bytes
    from service.results.site_table import site_sheet

    sheet = site_sheet(reply.sites)
    is_csv = path.suffix.lower() == ".csv"
    try:
        path.write_bytes(csv_bytes(sheet) if is_csv else xlsx_bytes({"sites": sheet}))
    except OSError as error:
        raise CommandError(f"cannot write {path}: {error.strerror}") from None


_add_command(
    "sites",
    SiteTableParameters,
    "service.imports.sites:import_sites",
    "A table of sites, or an exported plan.",
)
_add_command(
    "technicians",
    FileParameters,
    "service.imports.technicians:import_technicians",
    "A table of technicians.",
)
_add_command(
    "travel-times",
    TravelTimeParameters,
    "service.imports.travel_times:import_travel_times",
    "Trips between sites, as a square table or a row for each.",
)
_add_command(
    "call-log",
    CallLogParameters,
    "service.imports.call_log.reading:import_call_log",
    "A log of past calls, which gives sites with rates and repair times, and a history.",
)
app.command("workbook")(import_workbook)
