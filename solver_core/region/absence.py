"""The number to put on the payroll, so that relief technicians cover for those who are away."""

import math
from itertools import count

from scipy.special import bdtrc

from solver_core.region.work_models import Absence


def headcount(absence: Absence | None, crew_size: int | None) -> int | None:
    """The least N with P(Binomial(N − ⌈N · planned⌉, 1 − unplanned) ≥ crew_size) ≥ confidence.

    None if either is not known.
    """
    if absence is None or crew_size is None:
        return None
    if crew_size == 0:
        return 0
    healthy = 1 - absence.unplanned_share
    on_duty = next(
        people
        for people in count(crew_size)
        if bdtrc(crew_size - 1, people, healthy) >= absence.confidence - 1e-12
    )
    # 25 × 0.28 is a little above 7 in floating point, and must not count as 8 people on leave.
    return next(
        people
        for people in count(on_duty)
        if people - math.ceil(people * absence.planned_share - 1e-9) >= on_duty
    )
