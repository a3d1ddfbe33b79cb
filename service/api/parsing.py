"""From bytes to a checked request, within the limits of the settings."""

from collections.abc import Iterator
from functools import partial
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from service.api.documents import is_deeper_than, read_document
from service.api.faults import field_errors
from service.api.problems import FieldError, invalid, invalid_body
from service.settings import Settings
from solver_core.scenarios.models import MOST_SCENARIOS
from solver_core.schema import Model

Parsed = TypeVar("Parsed", bound=Model)

_MOST_FAULTS_SIFTED = 50_000
_ADDED = "add_sites", "add_technicians", "add_pairs"


def parse(model: type[Parsed], data: bytes, settings: Settings) -> Parsed:
    """The request in a JSON text, or a ProblemError that points at its faults."""
    check_sizes = partial(check_limits, settings=settings)
    document = read_document(data, check_sizes, partial(_check_beginning, model))
    return validate(model, document, settings)


def _check_beginning(model: type[Model], beginning: object) -> None:
    """Refuse a large text for faults that nothing in the rest of it could mend."""

    def is_final(fault: ErrorDetails) -> bool:
        is_no_object = fault["type"] == "model_type" and not fault["loc"]
        return is_no_object or fault["type"] in ("too_long", "extra_forbidden")

    try:
        model.model_validate(beginning)
    except ValidationError as error:
        if error.error_count() < _MOST_FAULTS_SIFTED and (
            errors := field_errors(error, model, is_final)
        ):
            raise invalid(errors) from None


def validate(model: type[Parsed], document: object, settings: Settings) -> Parsed:
    """The request in a document whose size has been checked."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        # No valid request comes near the lowest setting, so only a faulty one is measured.
        if is_deeper_than(document, settings.max_nesting_depth):
            limit = f"{settings.max_nesting_depth} levels deep (FIELDPLAN_MAX_NESTING_DEPTH)"
            raise invalid_body(f"lists and objects are nested more than {limit}") from None
        raise invalid(field_errors(error, model)) from None


def check_limits(document: Any, settings: Settings) -> None:
    """Refuse a request that is too large, before validation spends anything on it."""
    if isinstance(document, dict) and (errors := list(_all_excesses(document, settings))):
        raise invalid(errors)


def _all_excesses(document: dict[str, Any], settings: Settings) -> Iterator[FieldError]:
    """A request with a base is held to the limits in that, and in each variant of it."""
    base = document.get("base")
    if not isinstance(base, dict):
        yield from _excesses(document, settings)
        return
    if errors := list(_excesses(base, settings)):
        yield from (e.model_copy(update={"pointer": f"#/base{e.pointer[1:]}"}) for e in errors)
        return
    fields = ("sites", "technicians", "pairs")
    additions = [("", document, ("sites", "hires", "pairs"))]
    for index, scenario in enumerate(_entries(document, "scenarios")[:MOST_SCENARIOS]):
        additions.append((f"/scenarios/{index}", scenario, _ADDED))
    for place, node, names in additions:
        added = dict(zip(fields, names, strict=True))
        variant = {field: _entries(base, field) + _entries(node, added[field]) for field in fields}
        for error in _excesses(variant, settings):
            pointer = f"#{place}/{added[error.pointer.split('/')[1]]}"
            yield FieldError(pointer=pointer, detail=f"with the base's, {error.detail}")


def _excesses(document: dict[str, Any], settings: Settings) -> Iterator[FieldError]:
    def excess(pointer: str, setting: str, unit: str) -> FieldError:
        limit = f"{getattr(settings, setting):,.10g} {unit}"
        detail = f"the limit is {limit} (FIELDPLAN_{setting.upper()})"
        return FieldError(pointer=f"#/{pointer}", detail=detail)

    for field, setting in (
        ("sites", "max_sites"),
        ("assignments", "max_sites"),
        ("pairs", "max_pairs"),
        ("technicians", "max_technicians"),
    ):
        if len(_entries(document, field)) > getattr(settings, setting):
            yield excess(field, setting, field)
            return
    if len(_entries(document.get("history"), "calls")) > settings.max_calls:
        yield excess("history/calls", "max_calls", "calls")
    people = 0.0
    for index, technician in enumerate(_entries(document, "technicians")):
        count = _number(technician, "count")
        people += max(1, min(count, settings.max_technicians + 1))
        if people > settings.max_technicians:
            place = f"technicians/{index}/count" if count > 1 else "technicians"
            yield excess(place, "max_technicians", "technicians in all")
            break
    if _number(document.get("solver"), "time_limit_seconds") > settings.max_solve_seconds:
        yield excess("solver/time_limit_seconds", "max_solve_seconds", "seconds")


def _entries(node: object, field: str) -> list[Any]:
    entries = node.get(field) if isinstance(node, dict) else None
    return entries if isinstance(entries, list) else []


def _number(node: object, field: str) -> float:
    """Anything but a number counts as 0 here, and is left for validation to refuse."""
    value = node.get(field) if isinstance(node, dict) else None
    return value if isinstance(value, int | float) else 0
