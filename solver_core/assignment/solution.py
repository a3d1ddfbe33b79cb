"""What a search on plain arrays has reached."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from solver_core.arrays import Ints

CAPACITY = 1 + 1e-9
"""What the shares of one technician may add up to."""


class Solution(NamedTuple):
    """A plan and a proven bound: optimal if `value <= bound`, infeasible if the bound is inf."""

    owners: Ints | None
    """Each site's technician, or None if no full plan is known."""
    value: float
    bound: float


OnSolution: TypeAlias = Callable[[Solution], None]
