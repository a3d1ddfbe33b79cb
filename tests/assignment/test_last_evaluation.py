"""The plan that is returned comes with its own evaluation, however late the search found it."""

import math
import threading
import time

import pytest

from solver_core.assignment.dedicated import plan_dedicated, warm_up
from solver_core.assignment.models import AssignmentRequest
from solver_core.queueing.steady import ExactQueues
from tests.assignment.plain_regions import NEVER_REACHED, owners, region

BODY = region([0.35] * 6 + [0.08] * 6)
"""The first plan fills two technicians and leaves the third light. The best gives each 2 + 2."""


def solve(model, seconds):
    warm_up()
    request = AssignmentRequest(**BODY, solver={"time_limit_seconds": seconds})
    return plan_dedicated(request, model=model)


def assert_evaluated_as_mm1(result):
    owner_of = owners(result)
    assert [site.id for site in result.evaluation.sites] == [site["id"] for site in BODY["sites"]]
    for site in result.evaluation.sites:
        patch = [each for each in BODY["sites"] if owner_of[each["id"]] == owner_of[site.id]]
        load = sum(each["calls_per_hour"] for each in patch)
        in_time = 1 - load * math.exp((load - 1) * 8)
        assert site.targets[0].achieved == pytest.approx(in_time, abs=1e-5)


def test_a_plan_found_during_an_evaluation_gets_its_own():
    checked, evaluating, improved = (threading.Event() for _ in range(3))
    sizes = []

    class Overtaken(ExactQueues):
        def assess(self, patches):
            if checked.is_set():
                assert evaluating.wait(120)
                improved.set()
            elif any(len(patch.sites) > 1 for patch in patches):
                checked.set()
            return super().assess(patches)

        def evaluate(self, *arguments):
            evaluating.set()
            assert improved.wait(120)
            evaluation = super().evaluate(*arguments)
            sizes.append(sorted(len(each.sites) for each in evaluation.technicians))
            return evaluation

    result = solve(Overtaken, NEVER_REACHED)
    assert sizes[0] != sizes[-1] == [4, 4, 4]
    assert_evaluated_as_mm1(result)


def test_a_plan_found_at_the_limit_is_evaluated_although_the_search_does_not_end():
    checked, over = threading.Event(), threading.Event()

    class Late(ExactQueues):
        def assess(self, patches):
            if any(len(patch.sites) > 1 for patch in patches) and not checked.is_set():
                time.sleep(max(limit_at - time.monotonic(), 0))
                checked.set()
            return super().assess(patches)

        def relaxation(self, options):
            return Stuck(super().relaxation(options))

    class Stuck:
        def __init__(self, relaxation):
            self._relaxation = relaxation

        def __getattr__(self, name):
            if name == "rows" and checked.is_set():
                over.wait()
            return getattr(self._relaxation, name)

    warm_up()
    limit_at = time.monotonic() + 3
    try:
        result = solve(Late, 3)
    finally:
        over.set()
    assert (result.outcome, result.crew_size, result.bound) == ("feasible", 3, None)
    assert_evaluated_as_mm1(result)
