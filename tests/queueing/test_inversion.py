"""The series gives what the lattices give, or nothing; and it settles for everyday regions."""

import numpy as np
import pytest

from benchmarks.regions import city, countryside, firm_with_bases
from solver_core.assignment.models import AssignmentRequest
from solver_core.queueing.batch import Batch
from solver_core.queueing.inversion import Inversion, invert
from solver_core.queueing.steady import ExactQueues
from solver_core.queueing.workload import serve
from solver_core.region.firm import Firm, patches_of
from solver_core.region.jobs import JobTable
from tests.queueing.oracles import gamma_transform, inverted_response, one_technician

QUESTIONS = Inversion.in_time, Inversion.highest_loads, Inversion.highest_loads_alone


def in_patches_of(size, body):
    table = JobTable(Firm(AssignmentRequest.model_validate(body)))
    owners = np.arange(len(body["sites"])) // size
    return table, owners, np.zeros_like(owners)


def any_time(rng, scale):
    mean = scale * 10 ** rng.uniform(-0.7, 0.4)
    sd = mean * 10 ** rng.uniform(-1.5, 0.5)
    return [
        {"type": "lognormal", "mean": mean, "sd": sd},
        {"type": "gamma", "mean": mean, "sd": sd},
        {"type": "uniform", "min": round(mean / 2, 1), "max": round(mean, 1) + 0.5},
        {"type": "fixed", "value": round(mean, 1) + 0.1},
    ][rng.integers(4)]


@pytest.mark.parametrize("seed", range(18))
def test_a_figure_that_settles_is_that_of_the_lattices(seed):
    """Round numbers put limits on the kinks, where the series must give up."""
    rng = np.random.default_rng(seed)
    body = [city, firm_with_bases, countryside][seed % 3](8, seed)
    body["travel"] |= {"cv": 0.5 * (seed % 2)} if seed % 3 else {"hours": any_time(rng, 0.4)}
    body["contracts"][0]["response_to"] = ["departure", "arrival", "completion"][seed // 3 % 3]
    body["contracts"][0]["targets"] = [{"within_hours": 1 + seed % 4, "probability": 0.7}]
    for site in body["sites"]:
        site |= {"repair_hours": any_time(rng, 1), "calls_per_hour": rng.uniform(0.02, 0.15)}
    table, *plan = in_patches_of(2, body)
    batch = Batch.of(table, patches_of(*plan))
    workloads = [batch.workload(patch) for patch in range(4)]
    together = serve(workloads, find_loads=True)
    alone = serve([each.alone(i) for each in workloads for i in range(2)], find_loads=True)
    expected = np.array(
        [
            np.concatenate([each.in_time[:, 0] for each in together]),
            np.concatenate([each.highest_loads for each in together]),
            np.concatenate([each.highest_loads for each in alone]),
        ]
    )
    found = invert(batch, *QUESTIONS)[:, :, 0]
    is_settled = ~np.isnan(found)
    assert is_settled.any()
    assert found[is_settled] == pytest.approx(expected[is_settled], abs=5e-6)


@pytest.mark.parametrize("make", [city, firm_with_bases, countryside])
def test_everyday_regions_need_no_lattice(make):
    table, *plan = in_patches_of(15, make(60))
    assert not np.isnan(invert(Batch.of(table, patches_of(*plan)), *QUESTIONS)).any()


def test_a_patch_has_the_very_same_figures_in_any_company():
    table, owners, contracts = in_patches_of(7, countryside(40))
    whole = ExactQueues(table).evaluate(owners, contracts)
    part = ExactQueues(table).evaluate(np.where(owners == 3, 3, -1), contracts)
    assert part.technicians == whole.technicians[3:4]
    assert [(each.share, each.targets) for each in part.sites] == [
        (each.share, each.targets) for each in whole.sites[21:28]
    ]


def test_the_estimate_is_exact_for_exponential_jobs_on_the_clock_of_completion():
    sites = [(0.6, {"type": "exponential", "mean": 1})]
    (target,) = one_technician(sites, 3, clock="completion").sites[0].targets
    job = gamma_transform(1, 1)
    exact = inverted_response([(0.6, 1, job)], 3, job)
    assert target.asymptotic_estimate == pytest.approx(exact, abs=1e-7)
