"""A model's fields as columns. They follow from its schema, so that no field can be forgotten.

A nested field is named by its path: `cross_cover_budget`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import TypeAdapter

Path = tuple[str, ...]
Schema = Mapping[str, Any]
Form = Literal["text", "number", "flag", "texts", "numbers", "entries", "duration", "mean"]
"""`entries` are such as `gold:120; silver:80`. A `mean` is a duration, or else a plain number."""

SPREADS = ("sd", "min", "max", "samples")
"""What a duration may have beside its mean, each in a column of its own."""

_SCALARS: dict[str, Form] = {
    "string": "text",
    "number": "number",
    "integer": "number",
    "boolean": "flag",
}
_LISTS: dict[str, Form] = {"string": "texts", "number": "numbers"}


@dataclass(frozen=True)
class Column:
    """Where one field stands. In a sheet of settings it is a row."""

    name: str
    path: Path
    form: Form
    meaning: str = ""
    keys: Sequence[str] = ()
    """For `entries`: the fields before and after the colon."""

    @property
    def is_duration(self) -> bool:
        return self.form in ("duration", "mean")

    @property
    def shape_name(self) -> str:
        """The column that names a duration's distribution, such as `repair_distribution`."""
        return self.name.removesuffix("hours") + "distribution"

    @property
    def usual_names(self) -> list[str]:
        """The columns that a sheet offers even if they are empty."""
        return [self.shape_name, self.name, f"{self.name}_sd"] if self.is_duration else [self.name]

    @property
    def text_names(self) -> list[str]:
        """Those in which a spreadsheet must leave what is typed as it is."""
        if self.is_duration:
            return [self.shape_name, f"{self.name}_samples"]
        return [] if self.form in ("number", "flag") else [self.name]

    def has(self, name: str) -> bool:
        """Whether a column of this name holds the field, or a part of it."""
        if not self.is_duration:
            return name == self.name
        spreads = [f"{self.name}_{spread}" for spread in SPREADS]
        return name in (self.shape_name, self.name, *spreads) or name.startswith(f"{spreads[-1]}_")


def columns_of(model: Any, without: Sequence[Path] = ()) -> list[Column]:
    """A column for every field of the model, except for those that stand elsewhere."""
    schema = TypeAdapter(model).json_schema()
    return list(_Walk(schema.get("$defs", {}), without).columns(schema, ()))


class _Walk:
    def __init__(self, definitions: Schema, without: Sequence[Path]) -> None:
        self._definitions = definitions
        self._without = without

    def columns(self, schema: Schema, path: Path, outer_meaning: str = "") -> Iterator[Column]:
        if path in self._without:
            return
        options = self._options(schema)
        types = {option["type"] for option in options}
        meaning = " ".join(schema.get("description", outer_meaning).split())
        name = "_".join(step for step in path if step != "location")
        if any(option.get("title") == "Lognormal" for option in options):
            yield Column(name, path, "mean" if "number" in types else "duration", meaning)
        elif types == {"object"}:
            for key, field in _fields(options).items():
                yield from self.columns(field, (*path, key), meaning if path else "")
        elif types == {"array"}:
            (item,) = self._options(options[0]["items"])
            keys = list(item.get("properties", ()))
            if item["type"] not in _LISTS and len(keys) != 2:
                raise TypeError(f"the workbook has no sheet for the list {name}")
            yield Column(name, path, _LISTS.get(item["type"], "entries"), meaning, keys)
        else:
            choices = [str(choice) for option in options for choice in _choices(option)]
            if choices:
                meaning = f"{meaning} One of: {', '.join(choices)}.".lstrip()
            (form,) = {_SCALARS[each] for each in types}
            yield Column(name, path, form, meaning)

    def _options(self, schema: Schema) -> list[Schema]:
        """The forms that a value may take, other than null."""
        if "$ref" in schema:
            return self._options(self._definitions[schema["$ref"].rpartition("/")[2]])
        if members := schema.get("anyOf") or schema.get("oneOf"):
            return [option for member in members for option in self._options(member)]
        return [] if schema["type"] == "null" else [schema]


def _fields(options: Sequence[Schema]) -> dict[str, Schema]:
    """The fields of all the members of a union, with the one that tells them apart first."""
    found: dict[str, list[Schema]] = {}
    for option in options:
        for key, field in option["properties"].items():
            if field not in found.setdefault(key, []):
                found[key].append(field)
    return {key: each[0] if len(each) == 1 else {"anyOf": each} for key, each in found.items()}


def _choices(schema: Schema) -> list[object]:
    return [schema["const"]] if "const" in schema else list(schema.get("enum", ()))
