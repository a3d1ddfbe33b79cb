"""A log's column of priorities or types becomes call types, and a mix for each site."""

from typing import NamedTuple

import numpy as np

from service.imports.call_log.calls import Calls
from service.imports.call_log.filters import named_texts
from service.imports.call_log.selection import Texts, names_in
from service.imports.call_types import priorities_by_name
from service.imports.errors import FileError, counted, listed, quoted
from service.imports.header import name_key, names
from service.imports.parameters import CallLogParameters
from service.imports.table import Table
from solver_core.arrays import Bools, Ints
from solver_core.estimation.repairs import Fitted, estimate_repairs
from solver_core.estimation.shares import estimate_mixes
from solver_core.region.work_models import MOST_CALL_TYPES, CallShare, CallType

_PRIORITY_COLUMNS = names("priority, call priority, msdyn_priority, urgency, severity")
_OTHER = "other types"
_SLOW_SITE_FACTOR = 1.25


class TypedCalls(NamedTuple):
    """The types of a log, and where they occur."""

    call_types: list[CallType] | None
    of_calls: Texts
    mixes: list[list[CallShare] | None]
    """By site."""

    def are_on_call(self) -> Bools:
        """Which calls the on-call crew would take outside the working hours."""
        urgent = [each.id for each in self.call_types or () if each.out_of_hours == "on_call"]
        on_call: Bools = np.isin(self.of_calls.texts, urgent)[self.of_calls.codes]
        return on_call


def read_call_types(table: Table, calls: Calls, parameters: CallLogParameters) -> TypedCalls:
    """The types in the column that `call_type` names; none without it."""
    site_count = len(calls.sites.texts)
    if "call_type" not in table.fields:
        _point_at_priorities(table, parameters)
        return TypedCalls(None, Texts([""], np.zeros_like(calls.rows)), [None] * site_count)
    if parameters.on_call and not parameters.working_hours:
        raise FileError(
            "`on_call` needs `working_hours`, outside which it applies.", "working_hours"
        )
    of_calls = _types_of_calls(table, calls.rows, parameters)
    ids = of_calls.texts[1:]
    typed = of_calls.codes > 0
    if not typed.all():
        table.warnings.append(
            f"Column {table.name('call_type')} is empty for {counted((~typed).sum(), 'call')}. "
            "They are taken to have their sites' mix of types."
        )
    counts = np.zeros((site_count, len(ids)), dtype=np.int64)
    np.add.at(counts, (calls.sites.codes[typed], of_calls.codes[typed] - 1), 1)
    priorities = _priorities(table, ids, parameters)
    repairs = _repair_times(table, calls, of_calls)
    on_call = _positions(ids, parameters.on_call, "on_call")
    call_types = [
        CallType(
            id=name,
            share=float(counts[:, index].sum() / counts.sum()),
            priority=priorities[index],
            repair_hours=repairs[index],
            out_of_hours="on_call" if index in on_call else "wait",
        )
        for index, name in enumerate(ids)
    ]
    mixes: list[list[CallShare] | None] = [
        [CallShare(call_type=name, share=share) for name, share in zip(ids, mix, strict=True)]
        for mix in estimate_mixes(counts).tolist()
    ]
    return TypedCalls(sorted(call_types, key=lambda each: each.priority), of_calls, mixes)


def _point_at_priorities(table: Table, parameters: CallLogParameters) -> None:
    for parameter in ("priority", "on_call"):
        if getattr(parameters, parameter):
            raise table.column_error("call_type", f"`{parameter}` needs the calls' types.")
    for index, name in enumerate(table.names):
        is_varied = len(table.values(index) or ()) > 1
        if name_key(name) in _PRIORITY_COLUMNS and is_varied and "call_type" not in table.given:
            table.warnings.append(
                f"All calls count alike. To plan with the priorities in column {quoted(name)}, "
                "set `call_type` to it."
            )
            return


def _types_of_calls(table: Table, rows: Ints, parameters: CallLogParameters) -> Texts:
    """Each call's type. Past the most that a request may have, the rarest become one."""
    texts, codes = names_in(table, "call_type")
    counts = np.bincount(codes[rows], minlength=len(texts))
    used = [code for code in range(1, len(texts)) if counts[code]]
    if not used:
        raise table.column_error("call_type", f"Column {table.name('call_type')} gives no type.")
    ids = {code: texts[code][:200] for code in used}
    if len(used) > MOST_CALL_TYPES:
        named = np.zeros(len(texts), dtype=np.bool_)
        for value in (*parameters.priority, *parameters.on_call):
            named |= named_texts(value, texts)
        used.sort(key=lambda code: (not named[code], -counts[code], texts[code]))
        rare = used[MOST_CALL_TYPES - 1 :]
        ids |= dict.fromkeys(rare, _OTHER)
        table.warnings.append(
            f"Column {table.name('call_type')} has {len(used):,} types, and a plan may have "
            f"{MOST_CALL_TYPES}. The rarest, with {counted(counts[rare].sum(), 'call')}, became "
            f"{quoted(_OTHER)}. To keep one apart, name it in `priority`."
        )
    kept = ["", *sorted(set(ids.values()))]
    renumbered = np.array([kept.index(ids.get(code, "")) for code in range(len(texts))])
    return Texts(kept, renumbered[codes[rows]])


def _positions(ids: list[str], values: list[str], parameter: str) -> dict[int, int]:
    """For each type that these values name, the position of the first value that does."""
    positions: dict[int, int] = {}
    for position, value in enumerate(values):
        named = np.flatnonzero(named_texts(value, ids)).tolist()
        if not named:
            detail = f"`{parameter}` names {quoted(value)}, but the types are {listed(ids)}."
            raise FileError(detail, parameter, ids)
        positions = dict.fromkeys(named, position) | positions
    return positions


def _priorities(table: Table, ids: list[str], parameters: CallLogParameters) -> list[int]:
    if parameters.priority:
        positions = _positions(ids, parameters.priority, "priority")
        return [positions.get(index, len(parameters.priority)) + 1 for index in range(len(ids))]
    priorities = priorities_by_name(ids)
    if len(ids) > 1:
        order = [name for _, name in sorted(zip(priorities or (), ids, strict=False))]
        verdict = (
            f"By their names, the call types go in the order {listed(order)}."
            if priorities
            else f"The names {listed(ids, 5)} tell no order, so calls are served as they come."
        )
        table.warnings.append(f"{verdict} To change that, list the most urgent in `priority`.")
    return priorities or [1] * len(ids)


def _repair_times(table: Table, calls: Calls, of_calls: Texts) -> list[Fitted | None]:
    """Types with few repairs borrow from the others. A single type keeps the sites' own times."""
    type_count = len(of_calls.texts) - 1
    timed = (of_calls.codes > 0) & ~np.isnan(calls.repair_hours)
    hours = calls.repair_hours[timed]
    if type_count == 1 or not hours.any():
        return [None] * type_count
    types = of_calls.codes[timed] - 1
    fitted = estimate_repairs(types, hours, type_count).distributions
    ratios = hours / np.array([each.mean for each in fitted])[types]
    sites = calls.sites.texts
    factors = estimate_repairs(calls.sites.codes[timed], ratios, len(sites)).distributions
    if slow := [sites[i] for i, each in enumerate(factors) if each.mean > _SLOW_SITE_FACTOR]:
        table.warnings.append(
            f"The types' repair times replace the sites' own. Repairs at {listed(slow, 5)} take "
            "over a quarter longer than their types do elsewhere, so plans are optimistic there."
        )
    return [*fitted]
