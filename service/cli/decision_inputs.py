"""Checked requests for `scenarios` and `quote`, from their files and options."""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from service.api.documents import read_document
from service.api.parsing import check_limits, validate
from service.api.problems import ProblemError
from service.cli.errors import InputError
from service.cli.files import read_file
from service.cli.inputs import fault_lines, load_request
from service.cli.options import as_options, explain, parameters_of
from service.cli.service_commands import current_settings
from service.cli.terminal import printable
from service.imports.errors import FileError
from service.imports.limits import Limits
from service.imports.parameters import SiteTableParameters
from service.imports.regions import naming
from service.imports.sites import import_sites
from solver_core.kinds import KINDS
from solver_core.scenarios.models import ScenarioComparisonRequest
from solver_core.schema import Request
from solver_core.tenders.models import QuoteRequest

Document = dict[str, Any]

_FLAGS = {"/solver/time_limit_seconds": "--time-limit", "/solver/seed": "--seed"}


def scenario_request(path: Path, added: Sequence[Document], solver: Document) -> Request:
    """The file's scenarios, if it has any, and then those that options add."""
    document = _with_base(path, solver)
    if isinstance(listed := document.setdefault("scenarios", []), list):
        listed += added
    if not listed:
        raise InputError(f"{path} has no scenarios. Add one, such as --demand-factor 1.2")
    return _checked(ScenarioComparisonRequest, document, path.name, _FLAGS)


def quote_request(
    path: Path,
    prospect: Path | None,
    columns: Sequence[str],
    promises: Sequence[Document],
    max_moves: int | None,
    solver: Document,
) -> Request:
    """Whatever is given beside the file replaces what that has."""
    document = _with_base(path, solver)
    flags = dict(_FLAGS)
    if prospect is not None:
        document["sites"] = _sites(prospect, columns, document["base"])
    if promises:
        document["promises"] = list(promises)
        for index in range(len(promises)):
            flags[f"#/promises/{index}/targets/0/within_hours"] = "--within"
            flags[f"#/promises/{index}/targets/0/probability"] = "--probability"
            flags[f"#/promises/{index}/targets/0/call_type"] = "--call-type"
            flags[f"#/promises/{index}/review/penalty"] = "--penalty"
            flags[f"#/promises/{index}/review/period_hours"] = "--period-hours"
    if max_moves is not None:
        document["max_moves"] = max_moves
    if "sites" not in document or "promises" not in document:
        raise InputError(
            "after the firm, give the prospect's sites and a promise, such as "
            "prospect.csv --within 4 --probability 0.9"
        )
    names = " with ".join(each.name for each in (path, prospect) if each)
    return _checked(QuoteRequest, document, names, flags)


def _with_base(path: Path, solver: Document) -> Document:
    """A request that has a `base`, or one made around an assignment."""
    settings = current_settings()
    file = read_file(path, settings.max_body_bytes)
    if file.is_json:
        try:
            found = read_document(file.data, partial(check_limits, settings=settings))
        except ProblemError as error:
            raise _refusal(error, path.name, {}) from None
    elif path.suffix.lower() == ".xlsx":
        firm = load_request(KINDS["assignment"], [path], {}, settings)
        found = firm.model_dump(mode="json", exclude_unset=True)
    else:
        raise InputError(
            f"{file.name} is not JSON or a workbook. Make one of a table with "
            "`fieldplan assign ... --export firm.xlsx`"
        )
    document: Document = found if isinstance(found, dict) and "base" in found else {"base": found}
    given = {name: value for name, value in solver.items() if value is not None}
    if given and isinstance(base := document["base"], dict):
        own = base.get("solver")
        base["solver"] = (own if isinstance(own, dict) else {}) | given
    return document


def _sites(path: Path, columns: Sequence[str], base: object) -> list[Document]:
    """Rates by the day, week or year are spread over the firm's own working hours."""
    settings = current_settings()
    file = read_file(path, settings.max_body_bytes)
    calendar = base.get("calendar") if isinstance(base, dict) else None
    hours = calendar.get("working_hours") if isinstance(calendar, dict) else None
    parameters = parameters_of(SiteTableParameters, {"working_hours": hours, "column": columns})
    try:
        with naming(file.name):
            table = import_sites(file.data, parameters, Limits(sites=settings.max_sites))
    except FileError as error:
        raise explain(error) from None
    for warning in table.warnings:
        print(printable(f"Warning: {as_options(warning)}"), file=sys.stderr)
    return [site.model_dump(exclude_none=True) for site in table.sites]


def _checked(
    model: type[Request], document: Document, names: str, flags: dict[str, str]
) -> Request:
    settings = current_settings()
    try:
        check_limits(document, settings)
        return validate(model, document, settings)
    except ProblemError as error:
        raise _refusal(error, names, flags) from None


def _refusal(error: ProblemError, names: str, flags: dict[str, str]) -> InputError:
    lines = fault_lines(error.problem.errors or [], flags)
    return InputError("\n  ".join([f"{names} cannot be used:", *lines]))
