"""A project's workbook on the command line: as a command's request, as JSON, and empty."""

import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.errors import InputError
from service.cli.files import InputFile, read_file
from service.cli.options import as_options, explain, flag, parameters_of
from service.cli.outputs import write_file
from service.cli.terminal import printable
from service.imports.errors import FileError
from service.workbook.models import WorkbookImport, WorkbookKind, WorkbookParameters

_AS_A_TABLE = (
    "holds a whole project, but with --within only its sites are read. Leave out --within and "
    "--probability to keep its contracts, crew, travel, teams and history."
)


def project_in(
    kind: str, files: Sequence[InputFile], options: Mapping[str, Any], others: Sequence[str]
) -> WorkbookImport | None:
    """The request that goes on from a workbook's plan, or None if the files are plain tables.

    `others` are the options given that are no changes to a request.
    """
    from service.workbook.book import is_project

    if (file := next((each for each in files if is_project(each.data)), None)) is None:
        return None
    if "within" in options:
        print(printable(f"Warning: {file.name} {_AS_A_TABLE}"), file=sys.stderr)
        return None
    if strays := [*map(flag, others), *(each.name for each in files if each is not file)]:
        raise InputError(
            f"{file.name} holds a whole project, so {strays[0]} does not apply. Edit its sheets, "
            "or give --within and --probability to read only its sites"
        )
    return _read(file, {"kind": kind, "replan": True, "leaver": options.get("leaver")})


def import_workbook(
    file: Annotated[Path, typer.Argument(help="XLSX, or - for standard input.")],
    kind: Annotated[WorkbookKind | None, typer.Option(help="The kind of request to make.")] = None,
    replan: Annotated[bool, typer.Option("--replan", help="Go on from its plan.")] = False,
    leaver: Annotated[list[str] | None, typer.Option(help="Who has left. Repeatable.")] = None,
) -> None:
    """A project's workbook, whose request is printed as JSON."""
    reply = _read(read_file(file), {"kind": kind, "replan": replan, "leaver": leaver})
    sys.stdout.buffer.write(
        json.dumps(reply.request, indent=2, ensure_ascii=False).encode() + b"\n"
    )


def template(file: Annotated[Path, typer.Argument(help="A name that ends in .xlsx.")]) -> None:
    """Write an empty workbook for a whole project."""
    from service.exports.project import template_bytes

    if file.suffix.lower() != ".xlsx":
        raise InputError(f"{file} must end in .xlsx")
    if file.exists():
        raise InputError(f"{file} exists already; give another name")
    write_file(file, template_bytes())


def _read(file: InputFile, options: Mapping[str, Any]) -> WorkbookImport:
    from service.workbook import reading

    try:
        reply = reading.import_workbook(file.data, parameters_of(WorkbookParameters, options))
    except FileError as error:
        error.file_name = file.name
        raise explain(error) from None
    for warning in reply.warnings:
        print(printable(f"Warning: {as_options(warning)}"), file=sys.stderr)
    return reply
