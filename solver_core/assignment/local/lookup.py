"""Reading the tables of times at a position between two rows."""

from solver_core.arrays import Floats
from solver_core.assignment.local.tables import Entry
from solver_core.compiled import inner


@inner
def fact(facts: Floats, position: float, column: int) -> float:
    """One column of a table of facts."""
    row = int(position)
    value = facts[row, column]
    if position > row:
        value += (position - row) * (facts[row + 1, column] - value)
    return float(value)


@inner
def trip_fact(facts: Floats, member: Entry, column: int) -> float:
    """Of the trip to a member of a patch, which may be a mix of two."""
    value = fact(facts, member["trip_at"], column)
    if member["other_chance"] > 0:
        value += member["other_chance"] * (fact(facts, member["other_trip_at"], column) - value)
    return value


@inner
def blend(table: Floats, position: float, weight: float, kept: float, into: Floats) -> None:
    """into = kept · into + weight · (the table at a position between two rows)."""
    row = int(position)
    lower, upper = table[row], table[min(row + 1, len(table) - 1)]
    of_upper = weight * (position - row)
    for k in range(len(into)):
        into[k] = kept * into[k] + (weight - of_upper) * lower[k] + of_upper * upper[k]


@inner
def blend_trip(table: Floats, member: Entry, into: Floats) -> None:
    """The spectra of the trip to a member of a patch."""
    blend(table, member["trip_at"], 1 - member["other_chance"], 0.0, into)
    if member["other_chance"] > 0:
        blend(table, member["other_trip_at"], member["other_chance"], 1.0, into)
