"""Flexibility studies beside other methods: python -m benchmarks.flexibility [methods large]

Every method must find the same optimum to a relative 1e-4. The others get the smallest square box
on which that is possible, chosen beforehand and untimed; fieldplan's time includes choosing its
own state space. `large` runs each study in a process of its own, for its peak memory.
"""

import argparse
import math
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import httpx

from benchmarks import flexibility_baselines as baselines
from benchmarks.flexibility_baselines import ACCURACY, Problem
from benchmarks.memory import in_own_process, peak_megabytes
from benchmarks.tables import row, table
from solver_core.flexibility.models import FlexibilityStudyRequest
from solver_core.flexibility.optimum import solve
from solver_core.flexibility.parallel_queues import CALLS_IN_SYSTEM, ParallelQueues
from solver_core.flexibility.study import study_flexibility, warm_up
from solver_core.schema import UnsolvableError
from tests.api.service import finish
from tests.deployments import deploy

Answer = TypeVar("Answer")

LOAD, BUDGET = 0.9, 0.1
LINEAR_PROGRAM_SECONDS = 40


def equal_team(
    size: int, loads: list[float], budgets: list[float], **fields: Any
) -> dict[str, Any]:
    """The paper's setting: jobs of one hour, and a limit of eight."""
    return {
        "technicians": [
            {"id": f"t{index}", "calls_per_hour": loads[0], "mean_service_hours": 1}
            for index in range(size)
        ],
        "response_limit_hours": 8,
        "utilizations": loads,
        "budgets": budgets,
        **fields,
    }


def timed(call: Callable[[], Answer], runs: int = 1) -> tuple[Answer, float]:
    """The answer, and the median seconds."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
    return answer, statistics.median(times)


def smallest_box(optimum: float) -> Problem:
    boxes = (Problem(LOAD, BUDGET, side) for side in range(50, 200, 2))
    return next(
        box
        for box in boxes
        if math.isclose(baselines.quantecon_policy_iteration(box), optimum, rel_tol=ACCURACY)
    )


def over_http(request: dict[str, Any], runs: int) -> tuple[float, float]:
    """The optimum from a whole job, and the seconds from POST to result."""
    with (
        tempfile.TemporaryDirectory() as folder,
        deploy("embedded", folder) as deployment,
        httpx.Client(base_url=deployment.url, timeout=120) as client,
    ):
        submit = partial(finish, client, "/v1/flexibility-studies", request)
        submit()
        job, seconds = timed(submit, runs)
    return job["result"]["points"][0]["optimal"]["mean_calls_in_system"], seconds


def methods() -> None:
    request = equal_team(2, [LOAD], [BUDGET])
    team = ParallelQueues.of(FlexibilityStudyRequest(**request))
    warm_up()
    optimum, our_seconds = timed(
        lambda: solve(team, CALLS_IN_SYSTEM, BUDGET).optimum.measures.calls, runs=51
    )
    # Far more states than are needed give the value that all are held to.
    exact = baselines.quantecon_policy_iteration(Problem(LOAD, BUDGET, 120))
    box = smallest_box(exact)
    paper, paper_seconds = timed(partial(baselines.value_iteration, box), runs=3)

    def report(name: str, calls: float | None, seconds: float) -> None:
        if calls is None:
            row(name, "not solved", "", f"over {seconds:.0f}", "")
            return
        error, ratio = abs(calls / exact - 1), paper_seconds / seconds
        row(name, f"{calls:.5f}", f"{error:.0e}", f"{seconds:.3g}", f"{ratio:.3g}")

    print(f"Load {LOAD}, budget {BUDGET}. The other methods use {box.side + 1}² states.")
    table("Method", "Calls in system", "Error", "Seconds", "Times faster than the paper's")
    report("fieldplan, the optimum", optimum, our_seconds)
    report("fieldplan, all three policies over HTTP", *over_http(request, runs=15))
    report("The paper's value iteration and bisection", paper, paper_seconds)
    report(
        "QuantEcon `DiscreteDP` and bisection",
        *timed(partial(baselines.quantecon_policy_iteration, box), runs=3),
    )
    report(
        "The linear program in HiGHS",
        *timed(partial(baselines.linear_program, box, LINEAR_PROGRAM_SECONDS)),
    )


def measure_study(request: dict[str, Any]) -> tuple[str, str, str]:
    """The seconds, this process's peak memory, and the largest truncation error."""

    def error() -> str:
        try:
            points = study_flexibility(FlexibilityStudyRequest(**request)).points
        except UnsolvableError:
            return "refused"
        if any(point.simulation_error is not None for point in points):
            return "simulated"
        if any(point.threshold is None for point in points):
            return "partly refused"
        return f"{max(point.truncation_error or 0 for point in points):.0e}"

    warm_up()
    outcome, seconds = timed(error)
    return f"{seconds:.2f}", f"{peak_megabytes():.0f}", outcome


def large() -> None:
    tenths = [load / 10 for load in range(1, 10)]
    studies = {
        "The paper's table, 45 points": equal_team(2, tenths, [0, 0.05, 0.1, 0.2, 1]),
        "Pair, load 0.9, `late_calls`": equal_team(2, [0.9], [BUDGET], minimize="late_calls"),
        "Pair, load 0.97": equal_team(2, [0.97], [BUDGET]),
        "Pair, load 0.97, budget 0.01": equal_team(2, [0.97], [0.01]),
        "Three, load 0.9": equal_team(3, [0.9], [BUDGET]),
        "Four, load 0.7": equal_team(4, [0.7], [BUDGET]),
        "Pair, load 0.995": equal_team(2, [0.995], [BUDGET]),
        "Four, load 0.9": equal_team(4, [0.9], [BUDGET]),
    }
    print(f"\nWhole studies, with a budget of {BUDGET} unless one is named.")
    table("Study", "Seconds", "Peak MB", "Truncation error")
    for name, request in studies.items():
        row(name, *in_own_process(measure_study, request))


def main() -> None:
    parts = {"methods": methods, "large": large}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=" or ".join(parts))
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"There is no part {unknown.pop()!r}")
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
