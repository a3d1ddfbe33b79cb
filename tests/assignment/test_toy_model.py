"""The search plans with any queue model, and claims only what that model lets it prove."""

import math

import numpy as np
import pytest

from solver_core.assignment.dedicated import plan_dedicated
from solver_core.assignment.models import AssignmentRequest
from solver_core.queueing.evaluation import evaluation_of
from solver_core.queueing.models import SiteEvaluation, TechnicianEvaluation
from solver_core.queueing.protocol import Assessment, QueueModel, QuickMeasure
from solver_core.region.firm import patches_of


class RoomForSoManyCalls(QueueModel):
    """A technician can take 0.3 calls an hour, whatever they are. It has no relaxation."""

    most = 0.3
    guess = 0.3

    def __init__(self, table):
        self.firm = table.firm

    def assess(self, patches):
        used = [self.firm.rates[list(patch.sites)].sum() / self.most for patch in patches]
        return [
            Assessment(each * self.most, np.full(len(patch.sites), each <= 1 + 1e-9), 1 - each**2)
            for patch, each in zip(patches, used, strict=True)
        ]

    def quick_measure(self, options, relaxation):
        shares = np.repeat(self.firm.rates[:, None] / self.guess, len(options.groups), axis=1)
        return QuickMeasure("shares", shares, is_rough=self.guess != self.most)

    def evaluate(self, owners, contracts, progress=None):
        patches = patches_of(owners, contracts)
        technicians, sites = {}, {}
        for patch, found in zip(patches, self.assess(patches), strict=True):
            name = self.firm.technician_ids[patch.technician]
            ids = [self.firm.sites[site].id for site in patch.sites]
            technicians[patch.technician] = TechnicianEvaluation.model_construct(
                id=name, sites=ids, utilization=found.utilization
            )
            for site, met in zip(patch.sites, found.met, strict=True):
                sites[site] = SiteEvaluation.model_construct(
                    technician=name, met=met, share=None, rank=0
                )
        return evaluation_of(self.firm, patches, technicians, sites)


def plan(rates, model=RoomForSoManyCalls, crew=40, **fields):
    repair = {"type": "exponential", "mean": 1}
    request = AssignmentRequest(
        objective="min_crew",
        contracts=[{"id": "c", "targets": [{"within_hours": 8, "probability": 0.9}]}],
        sites=[
            {"id": f"s{i}", "calls_per_hour": rate, "repair_hours": repair}
            for i, rate in enumerate(rates)
        ],
        technicians=[{"id": "t", "count": crew}],
        **fields,
    )
    result = plan_dedicated(request, model=model)
    loads = {}
    for each in result.assignments:
        loads[each.technician] = loads.get(each.technician, 0) + rates[int(each.site[1:])]
    assert max(loads.values()) <= 0.3 + 1e-9
    assert (result.bound, result.gap, result.bound_estimate) == (None, None, None)
    return result


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("sites", [1, 6, 30])
def test_a_model_without_a_relaxation_gets_its_least_crew_and_no_proof(sites, solver):
    result = plan([0.1] * sites, solver={"name": solver})
    assert (result.outcome, result.crew_size) == ("feasible", math.ceil(sites / 3))
    assert result.evaluation.all_met


def test_without_a_relaxation_a_lack_of_room_is_not_called_infeasible():
    result = plan([0.1] * 6 + [0.4], crew=2)
    assert (result.outcome, [each.site for each in result.unassigned]) == ("unknown", ["s6"])


@pytest.mark.parametrize("guess", [0.2, 0.9])
def test_a_quick_measure_that_is_far_off_is_calibrated_on_the_accurate_one(guess):
    rates = np.random.default_rng(1).uniform(0.005, 0.04, 100)
    rates *= 7.8 * 0.3 / rates.sum()
    result = plan(rates.tolist(), type("Rough", (RoomForSoManyCalls,), {"guess": guess}))
    assert (result.outcome, result.crew_size) == ("feasible", 8)
