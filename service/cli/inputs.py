"""A checked request from a command's files and options."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from service.api.documents import read_document
from service.api.faults import pointer_to
from service.api.parsing import check_limits, validate
from service.api.problems import FieldError, ProblemError
from service.cli.errors import InputError
from service.cli.files import InputFile, read_file
from service.cli.job_options import CHANGES, takes_spreadsheets
from service.cli.options import MOST_FAULTS_SHOWN, flag
from service.cli.terminal import printable
from service.cli.work_options import change_work, work_among, work_flags
from service.cli.workbooks import project_in
from service.settings import Settings
from solver_core.kinds import KINDS, Kind
from solver_core.schema import Request

_TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".ods")

# Where the options for spreadsheets end up in their request, so that a fault can name the option.
_SPREADSHEET_FLAGS = {
    "/within_hours": "--within",
    "/probability": "--probability",
    "/clock": "--clock",
    "#/travel/speed_kmh": "--speed-kmh",
    "#/travel/hours/mean": "--travel-hours",
    "#/travel/hours/value": "--travel-hours",
}


def load_request(
    kind: Kind, paths: Sequence[Path], options: Mapping[str, Any], settings: Settings
) -> Request:
    """The request in these files under the options given, or an InputError with its faults."""
    files = [read_file(path, settings.max_body_bytes) for path in paths]
    changes = [change for change in CHANGES.get(kind.name, ()) if change.name in options]
    flags = {pointer_to(change.path): flag(change.name) for change in changes}
    if "#/cross_cover/team_size" in flags:
        flags["#/cross_cover/budget"] = "--cross-cover"
    work = work_among(options)
    others = [name for name in options if flag(name) not in flags.values() and name not in work]
    document = None
    try:
        if project := project_in(kind.name, files, options, others):
            kind = KINDS[project.kind]
            document = project.request
        elif takes_spreadsheets(kind) and not any(file.is_json for file in files):
            from service.cli.spreadsheets import request_from_spreadsheets

            flags |= _SPREADSHEET_FLAGS
            document = request_from_spreadsheets(kind, files, options, settings)
            flags |= {
                f"#/sites/{index}/location": f"The coordinates of site {site['id']!r}"
                for index, site in enumerate(document["sites"])
            }
        else:
            _refuse_strays(files, others)
            document = read_document(files[0].data, partial(check_limits, settings=settings))
        for change in changes:
            _set(document, change.path, options[change.name])
        flags |= work_flags(work)
        change_work(document, work)
        check_limits(document, settings)
        return validate(kind.request, document, settings)
    except ProblemError as error:
        lines = fault_lines(error.problem.errors or [], flags) + _other_command(kind, document)
        names = " with ".join(file.name for file in files)
        raise InputError("\n  ".join([f"{names} cannot be used:", *lines])) from None


def _refuse_strays(files: Sequence[InputFile], option_names: Sequence[str]) -> None:
    """Refuse what has no meaning beside a request in JSON."""
    if len(files) > 1:
        raise InputError("a request in JSON is the only file; two are a site table and a call log")
    if not files[0].is_json and files[0].name.lower().endswith(_TABLE_SUFFIXES):
        raise InputError(f"this command takes a request in JSON, and {files[0].name} is a table")
    if option_names:
        raise InputError(
            f"{flag(option_names[0])} applies to a table of sites or a call log, and "
            f"{files[0].name} is JSON"
        )


def _set(document: Any, path: Sequence[str], value: object) -> None:
    node = document
    for field in path[:-1]:
        if isinstance(node, dict):
            node[field] = {} if node.get(field) is None else node[field]
            node = node[field]
    if isinstance(node, dict):
        node[path[-1]] = value


def fault_lines(errors: Sequence[FieldError], flags: dict[str, str]) -> list[str]:
    """A line for each fault, which names the option in `flags` that its place ends with."""
    lines = []
    for error in errors:
        place = next((name for end, name in flags.items() if error.pointer.endswith(end)), None)
        place = place or error.pointer
        lines.append(printable(error.detail if place == "#" else f"{place}: {error.detail}"))
    lines = list(dict.fromkeys(lines))
    return lines[:MOST_FAULTS_SHOWN] + ["and more"] * (len(lines) > MOST_FAULTS_SHOWN)


def _other_command(kind: Kind, document: object) -> list[str]:
    """A hint, if the fields are those of another kind of request."""

    def fits(candidate: Kind) -> bool:
        fields = candidate.request.model_fields
        required = {name for name, field in fields.items() if field.is_required()}
        return isinstance(document, dict) and required <= document.keys() <= fields.keys()

    others = [] if fits(kind) else [other for other in KINDS.values() if fits(other)]
    return [f"It looks like a request for `fieldplan {other.command}`." for other in others[:1]]
