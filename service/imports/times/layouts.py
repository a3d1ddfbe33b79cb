"""Cuts many timestamps at once. Most cells of a column differ only in their digits."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.region.zones import DAY

CLOCK = re.compile(r"(?<![\d+])(\d\d?:\d\d(?::\d\d)?)([.,]\d+|:\d{3}(?!\d))?", re.ASCII)
"""A time of day, and the decimals of its seconds."""

_WIDEST_CELL = 40
_MOST_LAYOUTS = 24
_MOST_DIGITS = 15


class Alike(NamedTuple):
    """Cells of one layout."""

    positions: Ints
    sides: list[tuple[str, str]]
    """The different texts before and after the time of day."""
    side_codes: Ints
    clock_seconds: Floats
    """Infinite for a time that no clock shows."""


def cut_alike(cells: Sequence[str]) -> Iterator[Alike]:
    """The cells of the first layouts that have a time of day. Others are left to the caller."""
    lengths = np.fromiter(map(len, cells), np.int64)
    width = int(np.clip(lengths.max(), 1, _WIDEST_CELL))
    letters = np.array(cells, dtype=f"U{width}").view(np.uint32).reshape(-1, width)
    # Letters below "0" wrap around to large numbers.
    digits = letters - np.uint32(ord("0"))
    layouts = np.where(digits < 10, np.uint32(ord("0")), letters).view(f"V{4 * width}").ravel()
    waiting = lengths <= width
    for _ in range(_MOST_LAYOUTS):
        if not waiting.any():
            return
        first = int(np.argmax(waiting))
        positions = np.flatnonzero((layouts == layouts[first]) & (lengths == lengths[first]))
        waiting[positions] = False
        if not (clock := CLOCK.search(cells[first])):
            continue
        start, end = clock.span()
        own = digits[positions].astype(np.int64)
        around = [i for i in np.flatnonzero(own[0] < 10) if not start <= i < end]
        if max(len(around), len(clock[2] or "")) <= _MOST_DIGITS:
            _, examples, codes = np.unique(
                _number(own[:, around]), return_index=True, return_inverse=True
            )
            sides = [(cells[i][:start], cells[i][end:]) for i in positions[examples].tolist()]
            yield Alike(positions, sides, codes, _seconds(own, clock))


def _number(digits: Ints) -> Ints:
    return digits @ 10 ** np.arange(digits.shape[1])[::-1]


def _seconds(digits: Ints, clock: re.Match[str]) -> Floats:
    own = digits[:, clock.start() :]
    parts = [_number(own[:, slice(*part.span())]) for part in re.finditer(r"\d+", clock[1])]
    hours, minutes, seconds = [*parts, np.zeros_like(parts[0])][:3]
    total = 3600 * hours + 60 * minutes + seconds
    times: Floats = np.where((minutes < 60) & (seconds <= 60) & (total <= DAY), total, np.inf)
    if clock[2]:
        decimals = digits[:, clock.start(2) + 1 : clock.end(2)]
        times += _number(decimals) / 10 ** decimals.shape[1] if len(parts) == 3 else np.inf
    return times
