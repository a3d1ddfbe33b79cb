"""What a search may be told of the plan for a similar request."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from solver_core.region.models import Assignment


class Start(NamedTuple):
    """A plan to begin from. Unlike today's plan, leaving it counts as no move."""

    assignments: Sequence[Assignment] = ()
    """Sites and technicians that the request does not have are passed over."""
    good_enough: float = -math.inf
    """The objective, as a cost, below which heuristics do not try to go."""


NO_START = Start()
