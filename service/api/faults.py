"""pydantic's errors as JSON pointers and sentences for the author of the request."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any
from urllib.parse import quote

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from service.api.problems import FieldError
from solver_core.schema import MOST_FAULTS

Step = str | int

_SENTENCES = {
    "missing": "this field is required",
    "model_type": "should be an object",
    "model_attributes_type": "should be an object",
    "dict_type": "should be an object",
    "list_type": "should be a list",
    "string_pattern_mismatch": "should hold no control characters",
}
_LONGEST_QUOTE = 60


def pointer_to(path: Iterable[Step]) -> str:
    """The JSON pointer of a path, in the URI fragment form of RFC 6901."""
    steps = (str(step).replace("~", "~0").replace("/", "~1") for step in path)
    return "#" + "".join("/" + quote(step, safe="!$&'()*+,;=:@?") for step in steps)


def field_errors(
    error: ValidationError,
    model: type[BaseModel],
    wanted: Callable[[ErrorDetails], bool] = lambda _: True,
) -> list[FieldError]:
    """The faults that validation against a model found, one for each place."""
    found: dict[str, FieldError] = {}
    for fault in filter(wanted, error.errors(include_url=False)):
        path, siblings = _path_in_document(fault["loc"], model.__pydantic_core_schema__)
        if fault["type"] in ("union_tag_invalid", "union_tag_not_found"):
            path += _tag_field(fault)
        pointer = pointer_to(path)
        found.setdefault(pointer, FieldError(pointer=pointer, detail=sentence(fault, siblings)))
        if len(found) == MOST_FAULTS:
            break
    return list(found.values())


def _tag_field(fault: ErrorDetails) -> list[Step]:
    discriminator = fault["ctx"]["discriminator"]
    # A discriminator that is a function is written with brackets and without quotes.
    return [discriminator.strip("'")] if discriminator.startswith("'") else []


def _path_in_document(
    location: Sequence[Step], schema: Mapping[str, Any]
) -> tuple[list[Step], list[str]]:
    """A location without the names of union members, and the fields of the last object on it.

    Only the schema can tell a member's name from a field's: the document may have both.
    """
    definitions: dict[str, Any] = {}
    path: list[Step] = []
    fields: list[str] = []
    rest = list(location)
    while rest:
        kind = schema["type"]
        if kind == "definitions":
            definitions |= {each["ref"]: each for each in schema["definitions"]}
            schema = schema["schema"]
        elif kind == "definition-ref":
            schema = definitions[schema["schema_ref"]]
        elif kind == "tagged-union" and rest[0] in schema["choices"]:
            schema = schema["choices"][rest.pop(0)]
        elif kind == "union":
            # Every member gives its own complaint; the value that they share is the place.
            return path, fields
        elif kind in ("model-fields", "typed-dict"):
            named = {f.get("validation_alias", name): f for name, f in schema["fields"].items()}
            fields = list(named)
            path.append(rest.pop(0))
            schema = named.get(path[-1], {"type": "any"})
        elif kind in ("list", "dict"):
            path.append(rest.pop(0))
            if rest == ["[key]"]:
                return path, fields
            schema = schema["items_schema" if kind == "list" else "values_schema"]
        elif "schema" in schema:
            schema = schema["schema"]
        else:
            break
    return path + rest, fields


def sentence(fault: ErrorDetails, siblings: Sequence[str] = ()) -> str:
    """What is wrong, with the value that was given and a hint where a slip is likely."""
    kind, value, context = fault["type"], fault["input"], fault.get("ctx", {})
    if kind == "invalid":
        return fault["msg"]
    if kind == "extra_forbidden":
        meant = get_close_matches(str(fault["loc"][-1])[:_LONGEST_QUOTE].lower(), siblings, n=1)
        if meant:
            return f"unknown field; did you mean {meant[0]!r}?"
        return f"unknown field; the fields here are {', '.join(siblings)}"
    if kind == "too_long":
        return f"should have at most {context['max_length']:,} entries"
    if kind == "union_tag_not_found":
        return _SENTENCES["missing"]
    if kind == "union_tag_invalid":
        return f"should be one of {context['expected_tags']}, not {_quoted(context['tag'])}"
    text = _SENTENCES.get(kind) or fault["msg"].removeprefix("Input ")
    text = text[0].lower() + text[1:].replace(" after validation", "")
    if isinstance(value, dict | list):
        return text
    text += f", not {_quoted(value)}"
    if context.get("lt", context.get("le")) == 1 and isinstance(value, int | float):
        text += f"; write {value / 100:g} for {value:g}%" if 2 <= value < 100 else ""
    return text


def _quoted(value: object) -> str:
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."
