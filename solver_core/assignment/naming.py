"""Which member of a group gets which of the group's patches."""

from collections import Counter

import numpy as np

from solver_core.assignment.problem import CHANGES, Plan, Problem
from solver_core.region.firm import NOBODY


def with_best_names(problem: Problem, plan: Plan) -> Plan:
    """Patches go to whoever owns most of their sites today, and else to the first members."""
    group_of, served = problem.groups.of_technician, plan.owners != NOBODY
    known = served & problem.settled & (group_of[plan.owners] == group_of[problem.homes])
    overlaps = Counter(zip(plan.owners[known].tolist(), problem.homes[known].tolist(), strict=True))
    stayers = {owner: owner for owner, home in overlaps if owner == home}
    by_overlap: dict[int, int] = {}
    taken = set()
    for (owner, home), _ in overlaps.most_common():
        if owner not in by_overlap and home not in taken:
            by_overlap[owner] = home
            taken.add(home)
    plans = [_renamed(problem, plan, names) for names in (stayers, by_overlap)]
    return min(plans, key=lambda each: float(problem.objectives(each)[CHANGES]))


def _renamed(problem: Problem, plan: Plan, names: dict[int, int]) -> Plan:
    taken = set(names.values())
    free = [iter([j for j in each.tolist() if j not in taken]) for each in problem.groups.members]
    names = {NOBODY: NOBODY, **names}
    for owner in plan.owners.tolist():
        if owner not in names:
            names[owner] = next(free[problem.groups.of_technician[owner]])
    return Plan(np.array([names[owner] for owner in plan.owners.tolist()]), plan.contracts)
