"""`fieldplan import`. Its options are made from the parameters of the import routes."""

import inspect
import re
import sys
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from service.cli.errors import CommandError, InputError
from service.cli.import_summaries import import_summary
from service.cli.outputs import Outputs
from service.cli.terminal import printable, show
from service.imports.errors import FileError
from service.imports.models import CallLogImport
from service.imports.parameters import CallLogParameters, FileParameters, SiteTableParameters

app = typer.Typer(no_args_is_help=True, help="Read sites, technicians or a call log from a file.")

_MOST_FAULTS_SHOWN = 20


def explain(error: FileError) -> str:
    """A refusal, with its parameters spelled as options."""
    lines = [error.detail, *error.faults[1:_MOST_FAULTS_SHOWN]]
    return "\n  ".join(printable(as_options(line)) for line in lines)


def as_options(message: str) -> str:
    """Messages name parameters in backticks."""
    return re.sub(r"`([a-z_]+)`", lambda found: _flag(found[1]), message)


def _flag(parameter: str) -> str:
    return "--" + parameter.replace("_", "-")


def _option(name: str, field: FieldInfo) -> inspect.Parameter:
    """Every value is taken as text, so that the model checks it just as it does a query."""
    text = as_options(" ".join((field.description or "").split())).replace("`", "'")
    kinds = get_args(field.annotation)
    choices = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    if choices := ["true", "false"] if bool in kinds else choices:
        text += f" One of: {', '.join(choices)}."
    option = typer.Option(
        _flag(field.alias or name),
        help=text,
        metavar="VALUE",
        rich_help_panel="The file" if name in FileParameters.model_fields else "Its meaning",
    )
    kind = list[str] | None if get_origin(field.annotation) is list else str | None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def _add_command(name: str, model: type[FileParameters], reader: str, text: str) -> None:
    def command(
        file: Annotated[Path, typer.Argument(help="CSV or XLSX, or - for standard input.")],
        as_json: Annotated[bool, typer.Option("--json", help="Print the whole reply.")] = False,
        export: Annotated[
            Path | None,
            typer.Option(metavar="FILE", help="Write a .csv or .xlsx table for fieldplan assign."),
        ] = None,
        **options: Any,
    ) -> None:
        Outputs(as_json, None, export, None).check(file)
        parameters = _parameters(model, options)
        try:
            reply = resolve_name(reader)(_read(file), parameters)
        except FileError as error:
            raise InputError(f"{printable(str(file))}: {explain(error)}") from None
        if export is not None:
            _export_sites(reply, export)
        if as_json:
            sys.stdout.buffer.write(
                reply.model_dump_json(indent=2, exclude_none=True).encode() + b"\n"
            )
        else:
            show([*import_summary(reply), *(f"Warning: {as_options(w)}" for w in reply.warnings)])

    signature = inspect.signature(command)
    fixed = list(signature.parameters.values())[: 3 if model is CallLogParameters else 2]
    options = [_option(*each) for each in model.model_fields.items()]
    command.__signature__ = signature.replace(parameters=fixed + options)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in fixed + options}
    app.command(name, help=text)(command)


def _parameters(model: type[FileParameters], options: dict[str, Any]) -> FileParameters:
    given = {
        model.model_fields[name].alias or name: value
        for name, value in options.items()
        if value is not None
    }
    try:
        return model.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{_flag(str(fault['loc'][0]))}: {fault['msg']}") from None


def _read(file: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None


def _export_sites(reply: CallLogImport, path: Path) -> None:
    from service.exports.writing import csv_bytes, xlsx_bytes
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
    "call-log",
    CallLogParameters,
    "service.imports.call_log.reading:import_call_log",
    "A log of past calls, which gives sites with rates and repair times.",
)
