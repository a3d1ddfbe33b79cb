"""Logs that give a moment in two columns, such as Start Date and Start Time."""

import re

from service.imports.call_log.time_columns import kind_of_times
from service.imports.header import name_key
from service.imports.table import Table

DATE_FIELDS = {"opened": "date", "started": "started_date", "finished": "finished_date"}
"""For each field that may hold only a time of day, the field of its date."""


def pair_dates_and_times(table: Table) -> None:
    """Find the other half of each such column. Either half alone would give wrong times."""
    for field, date_field in DATE_FIELDS.items():
        if field not in table.fields or date_field in table.given:
            continue
        own = table.fields[field]
        taken = {index for name, index in table.fields.items() if name != date_field}
        stem = _stem(table.names[own])
        for other, name in enumerate(table.names):
            if other in taken or not stem or _stem(name) != stem:
                continue
            halves = {kind_of_times(table, index): index for index in (own, other)}
            if "clocks" in halves and ("dates" in halves or halves.get("timestamps") == other):
                table.fields[field] = halves.pop("clocks")
                table.fields[date_field] = halves.popitem()[1]
                break


def _stem(name: str) -> str:
    """What Started, Start Date and Start Time have in common."""
    return re.sub("date|time|hour", "", name_key(name)).removesuffix("ed").removesuffix("e")
