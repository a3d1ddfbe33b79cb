"""Compiles the simulator and the search, or loads them from the cache, ahead of the first job."""

import numpy as np

from solver_core.assignment.models import AssignmentRequest
from solver_core.budget import Budget
from solver_core.cross_cover.context import Context
from solver_core.cross_cover.loads import LoadTable
from solver_core.cross_cover.team_plan import TeamPlan


def warm_up() -> None:
    """Run each kernel once on a tiny region."""
    site = {"calls_per_hour": 0.1, "repair_hours": {"type": "fixed", "value": 1}}
    region = {
        "contracts": [{"id": "any", "targets": [{"within_hours": 4, "probability": 0.9}]}],
        "sites": [{"id": "a", **site}, {"id": "b", **site}],
        "technicians": [{"id": "any", "count": 2}],
        "objective": "min_crew",
        "cross_cover": {"budget": 0.1},
    }
    start = "2000-01-01T00:00:00Z"
    calls = [{"site": "a", "opened_at": start}]
    for history in (None, {"from": start, "to": "2000-01-02T00:00:00Z", "calls": calls}):
        context = Context(AssignmentRequest.model_validate(region | {"history": history}), Budget())
        plan = TeamPlan(context, LoadTable(context.jobs, np.arange(2)), np.arange(2), 2)
        plan.pressures()
        for team, rule in plan.rules.items():
            context.measure(plan.group(team), rule, 100, context.fresh_seed())
