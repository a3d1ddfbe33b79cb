"""Priorities, mixes and visits in the form that the compiled search reads."""

from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.region.options import Options

MOST_LEVELS = 12
"""Of calls. Beyond that, neighbouring ranks count as one. Visits have one more level."""


class StreamTables(NamedTuple):
    """They have no sites unless the quick measure goes by priorities."""

    rates: Floats
    """By site and stream; 0 for interruptible visits, since no call waits for those."""
    shares: Floats
    """By site and call type."""
    repair_at: Floats
    """By site, stream and group."""
    levels: Ints
    """By contract and stream."""
    applies: Floats
    """By contract, target and call type: 1 or 0."""
    columns: Ints
    """By contract and target, the limit that it is held to; -1 if there is no such target."""
    probabilities: Floats
    limit_hours: Floats


def make_stream_tables(options: Options, limit_hours: list[float], is_used: bool) -> StreamTables:
    """Each target is held to the longest of the ascending limits that is not above its own."""
    streams = options.table.streams
    sites = slice(None if is_used else 0)
    columns = np.full(streams.applies.shape[:2], -1)
    probabilities = np.zeros(columns.shape)
    for row, contract in enumerate(options.firm.contracts):
        for position, target in enumerate(contract.targets):
            columns[row, position] = np.searchsorted(limit_hours, target.within_hours, "right") - 1
            probabilities[row, position] = target.probability
    ranks = streams.call_rank_count
    return StreamTables(
        np.where(streams.interruptible, 0.0, streams.rates)[sites],
        streams.shares[sites],
        np.ascontiguousarray(options.timings.stream_repair_at[sites]),
        streams.ranks * min(ranks, MOST_LEVELS) // ranks,
        streams.applies.astype(float),
        columns,
        probabilities,
        np.array(limit_hours, dtype=float),
    )
