"""Compiles the simulator and the search, or loads them from the cache, ahead of the first job."""

import numpy as np

from solver_core.assignment.models import AssignmentRequest
from solver_core.budget import Budget
from solver_core.cross_cover.context import Context
from solver_core.cross_cover.loads import LoadTable
from solver_core.cross_cover.team_plan import TeamPlan
from solver_core.simulation.warm_up import warm_up as warm_up_simulator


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
    context = Context(AssignmentRequest.model_validate(region), Budget())
    table = LoadTable(context.jobs, np.arange(2), context.firm.site_contracts)
    TeamPlan(context, table, np.arange(2), 2).pressures()
    warm_up_simulator()
