"""Gilmore and Gomory's linear program over whole patches, for a bound and for plans.

Shares are rounded down to whole sizes, so its bound holds for the true shares, while its plans may
need repair. The program grows a few columns at a time and is solved thousands of times from its
last basis, which is why it is given to HiGHS directly.
"""

import math
from collections.abc import Generator, Iterator

import highspy
import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.compiled import compiled
from solver_core.region.firm import NOBODY

_FINEST_GRID = 20_000
_MOST_SIZES = 500
_COLUMNS_PER_SOLVE = 12
_OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off", "simplex_strategy": 0}


@compiled
def best_pattern(sizes: Ints, demands: Ints, prices: Floats, capacity: int, pattern: Ints) -> float:
    """The most valuable counts of each size that fit, and their value."""
    # Copies come in bundles of 1, 2, 4 and so on, from which every count can be made.
    kinds, copies, bundles = np.full(16 * len(sizes), 0), np.full(16 * len(sizes), 0), 0
    for kind in range(len(sizes)):
        pattern[kind] = 0
        left, bundle = min(demands[kind], capacity // sizes[kind]), 1
        while left > 0 and prices[kind] > 1e-12:
            kinds[bundles], copies[bundles] = kind, min(bundle, left)
            left, bundle, bundles = left - bundle, 2 * bundle, bundles + 1
    values, took = np.zeros(capacity + 1), np.zeros((bundles, capacity + 1), dtype=np.bool_)
    for bundle in range(bundles):
        size, price = copies[bundle] * sizes[kinds[bundle]], copies[bundle] * prices[kinds[bundle]]
        for room in range(capacity, size - 1, -1):
            if values[room - size] + price > values[room]:
                values[room], took[bundle, room] = values[room - size] + price, True
    room = capacity
    for bundle in range(bundles - 1, -1, -1):
        if took[bundle, room]:
            pattern[kinds[bundle]] += copies[bundle]
            room -= copies[bundle] * sizes[kinds[bundle]]
    return float(values[capacity])


def whole_sizes(shares: Floats) -> tuple[Ints, int]:
    """Sizes and a capacity: exact where the shares have a common denominator, else rounded down."""
    distinct, grids = np.unique(shares), np.arange(1, _FINEST_GRID + 1)
    for share in distinct:
        grids = grids[abs(share * grids - np.rint(share * grids)) < 1e-7]
    capacity = int(grids[0]) if len(grids) else min(_FINEST_GRID, 10**6 // len(distinct) + 200)
    while len(np.unique(sizes := np.floor(shares * capacity + 1e-7))) > _MOST_SIZES:
        capacity = capacity * 9 // 10
    return sizes.astype(np.int64), capacity


class Patterns:
    """The program, and the dives that round its solution a few patches at a time."""

    def __init__(self, shares: Floats, owners: Ints, rng: np.random.Generator) -> None:
        self._rng = rng
        self._site_sizes, self._capacity = whole_sizes(shares)
        counted = self._site_sizes > 0
        self._sizes, kinds, self._demands = np.unique(
            self._site_sizes[counted], return_inverse=True, return_counts=True
        )
        self.bound = 0
        self.work = 0
        self._columns: list[Ints] = []
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        for _ in self._sizes:
            self._highs.addRow(0, math.inf, 0, [], [])
        patches = np.zeros((owners.max() + 1, len(self._sizes)), dtype=np.int64)
        np.add.at(patches, (owners[counted], kinds), 1)
        for pattern in (*np.eye(len(self._sizes), dtype=np.int64), *np.unique(patches, axis=0)):
            self._add(pattern)

    def plans(self) -> Iterator[Ints | None]:
        """Raise `bound`, then dive again and again. Yields each plan, and None after each solve."""
        if not len(self._sizes):
            return
        fixed: list[Ints] = []
        marks: list[int] = []
        while True:
            demands = np.maximum(self._demands - sum(fixed), 0)
            if not demands.any():
                yield self._owners(fixed)
            else:
                bound, counts = yield from self._solve(demands, self.bound - len(fixed), not fixed)
                if not fixed:
                    self.bound = max(self.bound, bound)
                if len(fixed) + bound <= self.bound:
                    marks.append(len(fixed))
                    fixed += self._rounded(counts, demands)
                    continue
            # Mostly undo the last few steps, and now and then nearly all.
            kept = int(len(marks) * (1 - self._rng.random() ** 3))
            kept = min(kept, len(marks) - 1)
            del fixed[marks[kept] :], marks[kept:]

    def _solve(
        self, demands: Ints, target: int, prove: bool
    ) -> Generator[None, None, tuple[int, Floats]]:
        """A bound on the patches that the demands need, and how often each column is used."""
        rows = np.arange(len(demands), dtype=np.int32)
        self._highs.changeRowsBounds(len(rows), rows, demands * 1.0, np.full(len(rows), math.inf))
        bound = -(-int(demands @ self._sizes) // self._capacity)
        while True:
            self._highs.run()
            solution, info = self._highs.getSolution(), self._highs.getInfo()
            self.work += (20 + info.simplex_iteration_count) * (3000 + 3 * len(self._columns))
            counts, prices = np.array(solution.col_value), np.maximum(solution.row_dual, 0)
            yield None
            if counts.sum() <= max(bound, target) + 1e-6:
                return bound, counts
            # Farley's bound holds for any prices, so it does not rest on the solver's tolerances.
            worth = float(demands @ prices)
            dearest = self._generate(demands, prices)
            bound = max(bound, math.ceil(worth / max(dearest, 1e-9) - 1e-7))
            if dearest <= 1 + 1e-6 or (bound > target and not prove):
                return bound, counts

    def _generate(self, demands: Ints, prices: Floats) -> float:
        """Add improving columns that share no size. Gives the value of the best."""
        values = []
        for _ in range(_COLUMNS_PER_SOLVE):
            pattern = np.zeros_like(demands)
            values.append(best_pattern(self._sizes, demands, prices, self._capacity, pattern))
            self.work += int(np.count_nonzero(prices)) * self._capacity // 4
            if values[-1] <= 1 + 1e-6:
                break
            self._add(pattern)
            prices = np.where(pattern > 0, 0.0, prices)
        return values[0]

    def _add(self, pattern: Ints) -> None:
        rows = np.flatnonzero(pattern).astype(np.int32)
        self._highs.addCol(1, 0, math.inf, len(rows), rows, pattern[rows] * 1.0)
        self._columns.append(pattern)

    def _rounded(self, counts: Floats, demands: Ints) -> list[Ints]:
        """The patches that the solution holds whole, or else one that it nearly does."""
        whole = np.floor(counts + 1e-6).astype(np.int64)
        if not whole.any():
            used = np.flatnonzero(counts > 1e-9)
            proper = [(self._columns[column] <= demands).all() for column in used]
            whole[used[np.argmax(counts[used] + proper + 0.3 * self._rng.random(len(used)))]] = 1
        return [self._columns[column] for column in np.repeat(np.arange(len(whole)), whole)]

    def _owners(self, patches: list[Ints]) -> Ints:
        owners = np.full(len(self._site_sizes), NOBODY, dtype=np.int64)
        for size, counts in zip(self._sizes, np.transpose(patches), strict=True):
            sites = np.flatnonzero(self._site_sizes == size)
            owners[sites] = np.repeat(np.arange(len(patches)), counts)[: len(sites)]
        return owners
