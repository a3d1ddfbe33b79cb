"""Who takes a call, at any queue lengths. Other tests check the decisions against the measures."""

from functools import cache
from itertools import product

import pytest
from pydantic import ValidationError

from solver_core.dispatch import DispatchRequest
from solver_core.flexibility.chain import Chain
from solver_core.flexibility.dispatch import dispatcher
from solver_core.flexibility.models import FlexibilityStudyResult
from tests.flexibility.reference import asker, study

STUDIES = {
    "curves": ((0.7, 0.7), (1, 1), "calls_in_system"),
    "unequal curves": ((0.2, 1.2), (0.4, 2), "calls_in_system"),
    "late calls": ((0.7, 0.7), (1, 1), "late_calls"),
    "three": ((0.4, 0.3, 0.2), (1, 0.8, 1.2), "calls_in_system"),
    "four": ((0.2,) * 4, (1,) * 4, "calls_in_system"),
}


@cache
def stored(name):
    calls, service, minimize = STUDIES[name]
    result = study(calls, service, [0.1, 0], minimize=minimize)
    return FlexibilityStudyResult.model_validate_json(result.model_dump_json())


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("many", [500, 10**9])
def test_far_past_the_truncation_calls_flow_to_short_queues(name, many, monkeypatch):
    ask, size = asker(stored(name)), len(STUDIES[name][0])
    monkeypatch.delattr(Chain, "evaluate")
    for home in range(size):
        assert ask(home, [many * (j == home) for j in range(size)]) != home
        assert ask(home, [many * (j != home) for j in range(size)]) == home
        assert ask(home, [0] * size) == home or name == "unequal curves"


@pytest.mark.parametrize("name", STUDIES)
def test_a_budget_of_nothing_never_hands_over(name):
    ask, size = asker(stored(name), point=1), len(STUDIES[name][0])
    for home, counts in product(range(size), product([0, 10**9], repeat=size)):
        assert ask(home, counts) == home


@pytest.mark.parametrize("name", ["curves", "unequal curves"])
def test_curves_stay_monotone_past_their_last_entry(name):
    ask, lengths = asker(stored(name)), [*range(0, 120, 3), 1000, 10**9]
    for home in range(2):
        takers = [[ask(home, (first, second)) for second in lengths] for first in lengths]
        assert all(row == sorted(row, reverse=True) for row in takers)
        assert all(list(column) == sorted(column) for column in zip(*takers, strict=True))


@pytest.mark.parametrize(
    ("change", "place", "message"),
    [
        ({"point": None}, "point", "from 0 to 1"),
        ({"point": 2}, "point", "from 0 to 1"),
        ({"point": 0}, "point", "no policy. To keep up"),
        ({"home": "z"}, "home", "no technician 'z'"),
        ({"open_calls": {"a": 1}}, "open_calls", "'b' are missing"),
        ({"site": "bakery"}, "site", "no sites"),
    ],
)
def test_a_bad_question_names_its_fault(change, place, message):
    answer = dispatcher(study((1.1, 0.1), (1, 1), [0, 0.3]))
    question = {"home": "a", "open_calls": {"a": 1, "b": 0}, "point": 1} | change
    with pytest.raises(ValidationError, match=message) as refusal:
        answer(DispatchRequest(**question))
    assert [error["loc"] for error in refusal.value.errors()] == [(place,)]
