"""Plans that start from today's."""

import pytest

from tests.assignment.plain_regions import each_method, owners, reasons, region, set_on_sites, solve

pytestmark = [
    pytest.mark.usefixtures("both_ways"),
    each_method,
]


def today(body, technicians):
    return set_on_sites(body, "current_technician", [f"t-{each}" for each in technicians])


def test_a_plan_that_is_best_already_stays_although_it_is_uneven(method):
    result = solve(today(region([0.45, 0.45, 0.1, 0.2], method=method), [3, 3, 2, 2]))
    assert owners(result) == {"s0": "t-3", "s1": "t-3", "s2": "t-2", "s3": "t-2"}
    assert (result.moved_sites, result.moves) == (0, [])


def test_a_smaller_crew_is_reached_with_the_fewest_moves(method):
    shares = [0.2, 0.2, 0.2, 0.4, 0.4, 0.3]
    result = solve(today(region(shares, method=method), [1, 1, 1, 2, 2, 3]))
    assert (result.crew_size, result.moved_sites) == (2, 1)
    assert [each.model_dump() for each in result.moves] == [
        {"site": "s5", "from_technician": "t-3", "to_technician": "t-1"}
    ]


@pytest.mark.parametrize(
    ("max_moves", "crew", "moves"), [(0, 3, 0), (1, 3, 0), (3, 2, 2), (4, 1, 4)]
)
def test_max_moves_limits_how_far_the_crew_shrinks(method, max_moves, crew, moves):
    body = region([0.15] * 6, method=method, max_moves=max_moves)
    result = solve(today(body, [1, 1, 2, 2, 3, 3]))
    assert (result.outcome, result.crew_size, result.moved_sites) == ("optimal", crew, moves)


def test_with_no_moves_a_new_client_gets_the_cheapest_technician_with_room(method):
    pairs = [{"site": "s3", "technician": f"t-{n}", "cost": n} for n in (1, 2, 3)]
    body = region([0.8, 0.6, 0.1, 0.3], method=method, objective="min_cost", pairs=pairs)
    result = solve(today(body | {"max_moves": 0}, [1, 2, 3]))
    assert owners(result) == {"s0": "t-1", "s1": "t-2", "s2": "t-3", "s3": "t-2"}


def test_a_new_client_does_not_push_out_a_current_one(method):
    body = today(region([0.45, 0.45, 0.7], 2, method, max_moves=0), [1, 2])
    result = solve(body)
    assert (result.outcome, reasons(result)) == ("infeasible", {"s2": "no_capacity"})
    assert "a higher max_moves" in result.unassigned[0].detail
    result = solve(body | {"max_moves": 1})
    assert (result.outcome, result.moved_sites) == ("optimal", 1)


def test_an_overloaded_technician_gives_up_as_few_sites_as_possible(method):
    result = solve(today(region([0.2, 0.2, 0.2, 0.7], method=method), [1, 1, 1, 1]))
    assert [each.site for each in result.moves] == ["s3"]
