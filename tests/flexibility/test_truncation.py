"""The reported error covers the true one, and what cannot be solved is refused."""

import pytest

from solver_core.flexibility.chain import Chain
from solver_core.flexibility.lagrangian import find_optimum
from solver_core.flexibility.optimum import solve
from solver_core.flexibility.parallel_queues import CALLS_IN_SYSTEM, ParallelQueues
from solver_core.flexibility.state_space import StateSpace, Truncation
from solver_core.schema import UnsolvableError
from tests.flexibility.reference import Box, asker, figures, study, study_request

HARD = {
    "heavy": ((0.9, 0.9), (1, 1), 0.1, (110, 110)),
    "tiny budget": ((0.88, 0.5), (1, 1), 0.001, (220, 40)),
    "barely stable": ((1.1, 0.2), (1, 1), 0.09, (400, 30)),
    "unequal": ((0.12, 2.4), (0.1, 3), 0.02, (40, 150)),
    "one all but absent": ((0.22, 0.48), (1, 0.001), 0.8, (90, 20)),
}
hard = pytest.mark.parametrize(("calls", "service", "budget", "sides"), HARD.values(), ids=HARD)


@hard
def test_the_error_covers_the_policy_on_a_far_larger_box(calls, service, budget, sides):
    result = study(calls, service, [budget])
    (point,) = result.points
    box = Box(calls, service, sides)
    assert 0 < point.truncation_error < 1e-4
    expected = box.measures(box.policy(asker(result)))
    assert figures(point.deterministic) == pytest.approx(
        expected, rel=point.truncation_error, abs=1e-6
    )


@hard
def test_a_state_space_twice_as_wide_holds_no_better_optimum(calls, service, budget, sides):
    team = ParallelQueues.of(study_request(calls, service, [budget]))
    solution = solve(team, CALLS_IN_SYSTEM, budget)
    space = solution.chain.space
    limits, total = space.truncation
    wide = solution.chain.on(Truncation(tuple(2 * limit for limit in limits), 2 * total))
    start = wide.adopt(space, solution.optimum.within.takers)
    expected = find_optimum(wide, team.allowance(budget), start, solution.optimum.penalty)
    assert solution.optimum.measures.calls == pytest.approx(
        expected.measures.calls, rel=solution.error
    )


def test_no_call_is_lost_at_the_edge_of_a_small_state_space():
    team = ParallelQueues.of(study_request((1.3, 0.4), (1, 1), [1]))
    chain = Chain(team, CALLS_IN_SYSTEM, Truncation((3, 5), 6))
    measures = chain.evaluate(chain.dedicated()).measures
    # Jobs take an hour, so the calls in progress are the calls served per hour.
    assert measures.calls - measures.waiting_calls == pytest.approx(1.7, rel=0.05)


@pytest.mark.parametrize("truncation", [((4, 4), 4), ((2, 9), 10), ((3, 1, 5, 2), 7)])
def test_states_are_counted_without_listing_them(truncation):
    limits, total = truncation
    listed = Box((1,) * len(limits), (1,) * len(limits), limits).counts
    expected = listed[:, listed.sum(axis=0) <= total]
    assert Truncation(limits, total).count_states() == expected.shape[1]
    assert StateSpace(Truncation(limits, total)).counts.tolist() == expected.tolist()


@pytest.fixture
def states_solved(monkeypatch):
    sizes, evaluate = [], Chain.evaluate

    def counted(chain, *args, **options):
        sizes.append(chain.space.size)
        return evaluate(chain, *args, **options)

    monkeypatch.setattr(Chain, "evaluate", counted)
    return sizes


@pytest.mark.parametrize(("size", "load"), [(2, 0.995), (2, 1 - 1e-9), (3, 0.99), (4, 0.99)])
def test_too_heavy_a_load_is_refused_after_little_work(size, load, states_solved):
    with pytest.raises(UnsolvableError, match="Try a lower utilization"):
        study((load,) * size, (1,) * size, [0.05, 0.1, 0.2, 1])
    assert sum(states_solved) < 50_000


def test_a_refused_load_leaves_the_other_points():
    result = study((1, 1), (1, 1), [0, 0.1], utilizations=[0.5, 0.999])
    assert [point.optimal is not None for point in result.points] == [True, True, True, False]
    assert result.points[3].stable
    assert result.warnings == [f"At 1 of 4 points: {result.points[3].detail}"]
