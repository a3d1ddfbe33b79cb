"""What a search may be told of the plan for a similar request."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from solver_core.region.models import Assignment


@dataclass
class Effort:
    """The work that a search took, as that search notes it."""

    work: float = math.inf
    """In steps of annealing. It stays infinite if the clock or a simulation set the pace."""


class Start(NamedTuple):
    """A plan to begin from. Unlike today's plan, leaving it counts as no move."""

    assignments: Sequence[Assignment] = ()
    """Sites and technicians that the request does not have are passed over."""
    good_enough: float = -math.inf
    """The objective, as a cost, below which heuristics do not try to go."""
    work: float = math.inf
    """About what the plan took to find. This search does a part of that, and evens no loads."""
    is_at_estimate: bool = False
    """Whether the plan is as good as its calibrated shares allow."""


NO_START = Start()
