"""A checked request from a file and the options that go with it."""

import json
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from service.api.documents import read_document
from service.api.faults import field_errors, pointer_to
from service.api.parsing import check_limits, validate
from service.api.problems import FieldError, ProblemError
from service.cli.errors import InputError
from service.cli.terminal import printable
from service.settings import Settings
from solver_core.kinds import KINDS, Kind
from solver_core.region.models import Clock
from solver_core.schema import Request

_MOST_FAULTS_SHOWN = 20
_TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".ods")

# Where the options of a site table end up in its request, so that a fault can name the option.
_TABLE_FLAGS = {
    "/targets/0/within_hours": "--within",
    "/targets/0/probability": "--probability",
    "#/travel/speed_kmh": "--speed-kmh",
    "#/travel/hours/mean": "--travel-hours",
    "#/travel/hours/value": "--travel-hours",
}


class Change(NamedTuple):
    """An option that sets a field of the request, if it is given."""

    flag: str
    path: tuple[str, ...]
    value: object


class SiteTableOptions(NamedTuple):
    """What a table of sites needs to become a request. None stands for an option not given."""

    within: float | None
    probability: float | None
    response_to: Clock | None
    technicians: Path | None
    travel_hours: float | None
    speed_kmh: float | None
    reading: dict[str, Any]

    def given_flags(self) -> list[str]:
        values = self._asdict() | self.reading | {"reading": None}
        return [_flag(name) for name, value in values.items() if value is not None]


def load_request(
    kind: Kind,
    file: Path,
    settings: Settings,
    changes: Sequence[Change] = (),
    options: SiteTableOptions | None = None,
) -> Request:
    """The request in a file, or an InputError that lists its faults."""
    data = _read(file, settings)
    flags = {pointer_to(each.path): each.flag for each in changes if each.value is not None}
    if "#/cross_cover/team_size" in flags:
        flags["#/cross_cover/budget"] = "--cross-cover"
    document = None
    try:
        if options is not None and not _is_json(file, data):
            flags |= _TABLE_FLAGS
            document = _from_table(file, data, options, settings)
        elif options is not None and (stray := options.given_flags()):
            raise InputError(f"{stray[0]} applies to a table of sites, and {_named(file)} is JSON")
        elif (
            options is None and file.suffix.lower() in _TABLE_SUFFIXES and not _is_json(file, data)
        ):
            raise InputError(
                f"`fieldplan {kind.command}` takes a request in JSON. Give a table of sites to "
                "`fieldplan assign FILE --within HOURS --probability SHARE`; with --max-moves 0 "
                "that keeps the table's current owners"
            )
        else:
            document = read_document(data, partial(check_limits, settings=settings))
        for change in changes:
            _apply(change, document)
        check_limits(document, settings)
        return validate(kind.request, document, settings)
    except ProblemError as error:
        lines = _fault_lines(error.problem.errors or [], flags) + _other_command(kind, document)
        raise InputError("\n  ".join([f"{_named(file)} cannot be used:", *lines])) from None


def _read(file: Path, settings: Settings) -> bytes:
    try:
        with sys.stdin.buffer if str(file) == "-" else file.open("rb") as stream:
            data = stream.read(settings.max_body_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    if len(data) > settings.max_body_bytes:
        limit = f"{settings.max_body_mb:g} MB (FIELDPLAN_MAX_BODY_MB)"
        raise InputError(f"{_named(file)} is larger than the limit of {limit}")
    return data


def _named(file: Path) -> str:
    return "standard input" if str(file) == "-" else str(file)


def _is_json(file: Path, data: bytes) -> bool:
    start = data[:4096].decode(json.detect_encoding(data), "ignore")
    return file.suffix.lower() == ".json" or start.lstrip().startswith("{")


def _from_table(
    file: Path, data: bytes, options: SiteTableOptions, settings: Settings
) -> dict[str, Any]:
    from service.cli.importing import as_options, explain
    from service.imports.errors import FileError
    from service.imports.one_table import request_from_table
    from service.imports.parameters import SiteTableParameters

    if options.within is None or options.probability is None:
        raise InputError(
            f"{_named(file)} is not JSON. To plan from a table of sites, give the promise "
            "too, such as --within 4 --probability 0.9 for 90% of calls within 4 hours"
        )
    reading = {name: value for name, value in options.reading.items() if value is not None}
    try:
        parameters = SiteTableParameters(**reading)
    except ValidationError as error:
        fault = field_errors(error, SiteTableParameters)[0]
        raise InputError(f"{_flag(fault.pointer.split('/')[1])}: {fault.detail}") from None
    try:
        document, warnings = request_from_table(
            data,
            within_hours=options.within,
            probability=options.probability,
            response_to=options.response_to or "arrival",
            technicians=_read(options.technicians, settings) if options.technicians else None,
            travel_hours=options.travel_hours,
            speed_kmh=options.speed_kmh,
            parameters=parameters,
        )
    except FileError as error:
        raise InputError(explain(error)) from None
    for warning in warnings:
        print(printable(f"Warning: {as_options(warning)}"), file=sys.stderr)
    return document


def _apply(change: Change, document: Any) -> None:
    if change.value is None:
        return
    node = document
    for field in change.path[:-1]:
        if isinstance(node, dict):
            node[field] = {} if node.get(field) is None else node[field]
            node = node[field]
    if isinstance(node, dict):
        node[change.path[-1]] = change.value


def _fault_lines(errors: Sequence[FieldError], flags: dict[str, str]) -> list[str]:
    lines = []
    for error in errors:
        place = next((flag for end, flag in flags.items() if error.pointer.endswith(end)), None)
        place = place or error.pointer
        lines.append(printable(error.detail if place == "#" else f"{place}: {error.detail}"))
    lines = list(dict.fromkeys(lines))
    return lines[:_MOST_FAULTS_SHOWN] + ["and more"] * (len(lines) > _MOST_FAULTS_SHOWN)


def _other_command(kind: Kind, document: object) -> list[str]:
    """A hint, if the fields are those of another kind of request."""

    def fits(candidate: Kind) -> bool:
        fields = candidate.request.model_fields
        required = {name for name, field in fields.items() if field.is_required()}
        return isinstance(document, dict) and required <= document.keys() <= fields.keys()

    others = [] if fits(kind) else [other for other in KINDS.values() if fits(other)]
    return [f"It looks like a request for `fieldplan {other.command}`." for other in others[:1]]


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
