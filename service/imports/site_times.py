"""The columns of a site table that give a length of time: of repairs, planned visits or returns."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

from service.imports.cells import has_no_value
from service.imports.errors import quoted
from service.imports.header import name_key, names
from service.imports.numbers import readings
from service.imports.parameters import DurationUnit
from service.imports.record import CellError, Record
from service.imports.table import Table

_UNITS: dict[DurationUnit, str] = {
    "hours": "hours, h, hrs, in hours",
    "minutes": "minutes, min, mins, in minutes",
}
_SD = "sd, std, stdev, std dev, standard deviation"


def combined(*parts: str) -> tuple[str, ...]:
    """The keys of the names that take one entry of each listing in turn."""
    return tuple("".join(keys) for keys in product(*map(names, parts)))


@dataclass(frozen=True)
class TimeColumns:
    """The fields of one distribution, such as `repair_hours` and `repair_hours_sd`."""

    job: str
    usual_names: str
    """What people call it, without the unit."""

    @property
    def means(self) -> dict[str, DurationUnit]:
        return {f"{self.job}_{unit}": unit for unit in _UNITS}

    @property
    def spreads(self) -> dict[str, DurationUnit]:
        return {f"{field}_sd": unit for field, unit in self.means.items()}

    @property
    def range(self) -> tuple[str, str]:
        return f"{self.job}_hours_min", f"{self.job}_hours_max"

    @property
    def samples(self) -> str:
        """Recorded times that do not fit one cell go on in `repair_hours_samples_2` and so on."""
        return f"{self.job}_hours_samples"

    @property
    def numeric(self) -> tuple[str, ...]:
        return (*self.means, *self.spreads, *self.range)

    def vocabulary(self) -> dict[str, tuple[str, ...]]:
        usual = self.usual_names
        return {
            **{field: combined(usual, _UNITS[unit]) for field, unit in self.means.items()},
            **{
                field: combined(usual, _UNITS[unit], _SD) + combined(usual, _SD, _UNITS[unit])
                for field, unit in self.spreads.items()
            },
            **{
                f"{self.job}_{part}": combined(usual, part)
                for part in ("distribution", "hours_min", "hours_max", "hours_samples")
            },
        }

    def are_in(self, table: Table) -> bool:
        return not table.fields.keys().isdisjoint((*self.means, *self.range, self.samples))

    def find_bare_mean(self, table: Table) -> None:
        """A column's name needs no unit if each of its cells has one."""
        if self.are_in(table) or self.means.keys() & table.given:
            return
        for index in table.unused():
            cells = [cell for cell in table.first_cells(index) if not has_no_value(cell)]
            is_spelled = bool(cells) and not any(map(readings, cells))
            if is_spelled and name_key(table.names[index]) in names(self.usual_names):
                table.fields[f"{self.job}_hours"] = index
                return

    def find_bare_spread(self, table: Table) -> None:
        """A standard deviation without a unit has that of the mean beside it."""
        bare = combined(f"{self.usual_names}, ", _SD)
        unit = "minutes" if f"{self.job}_minutes" in table.fields else "hours"
        for index, name in enumerate(table.names):
            is_free = index not in table.fields.values() and not self.spreads.keys() & table.given
            if is_free and name_key(name) in bare:
                table.fields.setdefault(f"{self.job}_{unit}_sd", index)

    def read(self, record: Record) -> tuple[dict[str, Any] | None, dict[str, str]]:
        """The row's distribution if it gives one, and the field behind each of its values."""
        mean_field, mean = one_of(record, {f: record.number(f, u) for f, u in self.means.items()})
        sd_field, sd = one_of(record, {f: record.number(f, u) for f, u in self.spreads.items()})
        sources = {"mean": mean_field, "value": mean_field, "sd": sd_field}
        sources |= {"min": self.range[0], "max": self.range[1], "samples": self.samples}
        return self._distribution(record, mean, sd), sources

    def _distribution(
        self, record: Record, mean: float | None, sd: float | None
    ) -> dict[str, Any] | None:
        field = f"{self.job}_distribution"
        kind = (record.text(field) or "").lower()
        if kind == "uniform":
            low, high = map(record.number, self.range)
            return {"type": kind, "min": low, "max": high}
        if kind == "empirical":
            return {"type": kind, "samples": self._samples(record)}
        if kind not in ("", "fixed", "exponential", "gamma", "lognormal"):
            kinds = "fixed, exponential, gamma, lognormal, uniform or empirical"
            raise CellError(field, f"{quoted(kind)} is not {kinds}")
        if mean is None:
            return None
        kind = kind or ("exponential" if sd is None else "lognormal")
        if kind == "fixed":
            return {"type": kind, "value": mean}
        if kind == "exponential":
            return {"type": kind, "mean": mean}
        if sd is None:
            raise CellError(field, f"a {kind} time needs {self.job}_hours_sd")
        return {"type": kind, "mean": mean, "sd": sd}

    def _samples(self, record: Record) -> list[float]:
        table = record.table
        if self.samples not in table.fields:
            raise CellError(f"{self.job}_distribution", f"an empirical time needs {self.samples}")
        first = table.names[table.fields[self.samples]]
        more = [i for i, name in enumerate(table.names) if name.startswith(f"{first}_")]
        cells = [record.cell(self.samples), *(table.cells[i][record.position] for i in more)]
        words = " ".join(cells).replace(";", " ").split()
        try:
            return [float(word.replace(",", ".")) for word in words]
        except ValueError:
            raise CellError(self.samples, "must be numbers with spaces between them") from None


def one_of(record: Record, values: dict[str, float | None]) -> tuple[str, float | None]:
    """Of columns that give one thing in different units, the first that is filled."""
    filled = [(field, value) for field, value in values.items() if value is not None]
    if not filled:
        return next((field for field in values if field in record.table.fields), ""), None
    for field, value in filled[1:]:
        if not math.isclose(value, filled[0][1], rel_tol=0.05):
            cause = f"disagrees with column {record.table.name(filled[0][0])}"
            raise CellError(field, f"{cause}; keep one, or set `column` to '{field}:'")
    return filled[0]
