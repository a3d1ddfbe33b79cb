"""Who took a log's calls."""

import numpy as np
from pydantic import TypeAdapter, ValidationError

from service.imports.call_log.selection import Texts, names_in
from service.imports.errors import quoted
from service.imports.table import Table
from solver_core.arrays import Floats, Ints
from solver_core.schema import MemberId

_ID = TypeAdapter(MemberId)
# Odoo writes False for an empty reference.
_NOBODY = ("", "false")


def read_technicians(table: Table, rows: Ints) -> Texts:
    """The technician of each of these rows; empty where the log names none."""
    if "technician" not in table.fields:
        return Texts([""], np.zeros(len(rows), dtype=np.int64))
    texts, codes = names_in(table, "technician")
    named = np.array([text.lower() not in _NOBODY for text in texts])
    unfit = [code for code in np.unique(codes[rows]) if named[code] and not _is_id(texts[code])]
    if unfit:
        place = table.place("technician", int(np.argmax(codes == unfit[0])))
        table.warnings.append(
            f"{place}: {quoted(texts[unfit[0]])} cannot be an id, which is one line of at most "
            "200 characters. Such calls have no technician."
        )
    named[unfit] = False
    return Texts(texts, np.where(named[codes], codes, 0)[rows])


def _is_id(text: str) -> bool:
    try:
        _ID.validate_python(text)
    except ValidationError:
        return False
    return True


def usual_technicians(sites: Ints, technicians: Texts, opened: Floats) -> dict[int, str]:
    """Who took most of each site's calls; of several, whoever took one last."""
    names, codes = technicians
    taken = codes > 0
    pairs, pair_of_call, counts = np.unique(
        sites[taken] * len(names) + codes[taken], return_inverse=True, return_counts=True
    )
    latest = np.full(len(pairs), -np.inf)
    np.maximum.at(latest, pair_of_call, opened[taken])
    alphabetical = np.argsort(np.argsort(np.array(names, dtype=object)))[pairs % len(names)]
    # Each site's last pair in this order overwrites its others.
    ranked = pairs[np.lexsort((-alphabetical, latest, counts))].tolist()
    return {pair // len(names): names[pair % len(names)] for pair in ranked}
