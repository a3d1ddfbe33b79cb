"""Compiles the simulator and the search, or loads them from the cache, ahead of the first job."""

import math

import numpy as np

from solver_core.assignment.models import AssignmentRequest
from solver_core.cross_cover.layout import Layout
from solver_core.cross_cover.loads import LoadTable
from solver_core.cross_cover.setting import Setting
from solver_core.region.firm import Firm
from solver_core.simulation.jobs import JobTable


def warm_up() -> None:
    """Run each kernel once on a tiny region."""
    site = {"calls_per_hour": 0.1, "repair_hours": {"type": "fixed", "value": 1}}
    request = AssignmentRequest.model_validate(
        {
            "contracts": [{"id": "any", "targets": [{"within_hours": 4, "probability": 0.9}]}],
            "sites": [{"id": "a", **site}, {"id": "b", **site}],
            "technicians": [{"id": "any", "count": 2}],
            "objective": "min_crew",
            "cross_cover": {"budget": 0.1},
        }
    )
    setting = Setting(request, JobTable(Firm(request)), math.inf, lambda: None)
    layout = Layout(setting, LoadTable(setting.table, np.arange(2)), np.arange(2), 2)
    layout.pressures()
    for team, rule in layout.rules.items():
        setting.measure(layout.group(team), rule, 100, setting.fresh_seed())
