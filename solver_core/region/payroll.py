"""What a crew costs."""

import math
from collections.abc import Collection

from solver_core.region.absence import headcount
from solver_core.region.models import Region


def payroll(region: Region, crew: Collection[str]) -> float:
    """The `cost` of these technicians, and that of their relief at the crew's mean cost."""
    costs = {name: each.cost for each in region.technicians for name in each.member_ids()}
    total = math.fsum(costs[name] for name in crew)
    people = headcount(region.absence, len(crew))
    return total * people / len(crew) if people else total
