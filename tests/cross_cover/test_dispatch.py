"""Dispatch applies the rule that was simulated."""

import itertools
import pickle

import pytest
from pydantic import ValidationError

from solver_core.assignment.models import AssignmentResult
from solver_core.cross_cover.dispatch import dispatcher
from solver_core.dispatch import DispatchRequest
from tests.simulation.oracles import taker

NAMES = ["a", "b", "c"]


def result_with(rule):
    owners = {"open": "b", "gas": "b", "closed": "b", "x": "a", "y": "c", "z": "lone"}
    return AssignmentResult(
        outcome="feasible",
        objective="min_crew",
        method="exact",
        objective_value=4,
        bound=None,
        gap=None,
        crew_size=4,
        assignments=[{"site": site, "technician": name} for site, name in owners.items()],
        evaluation=None,
        cross_cover={
            "dedicated_crew_size": 5,
            "dedicated_objective_value": 5,
            "teams": [{"technicians": NAMES, "rule": rule}],
            "restricted_sites": [
                {"site": "gas", "colleagues": ["a"]},
                {"site": "closed", "colleagues": []},
            ],
        },
    )


@pytest.mark.parametrize(
    "rule",
    [{"min_difference": 2}, {"min_difference": 1, "min_own_calls": 3, "max_colleague_calls": 1}],
)
def test_every_state_of_a_team(rule):
    decide = pickle.loads(pickle.dumps(dispatcher(result_with(rule))))
    sites = {None: None, "open": None, "gas": [0], "closed": []}
    for counts, site in itertools.product(itertools.product([0, 1, 2, 3, 10**9], repeat=3), sites):
        open_calls = dict(zip(NAMES, counts, strict=True))
        answer = decide(DispatchRequest(home="b", open_calls=open_calls, site=site))
        assert answer.technician == NAMES[taker(rule, 1, counts, sites[site])]


def test_a_lone_technician_keeps_every_call():
    question = DispatchRequest(home="lone", open_calls={"lone": 9, "a": 0})
    assert dispatcher(result_with({}))(question).technician == "lone"


def test_a_dedicated_plan_has_no_rule():
    assert dispatcher(result_with({}).model_copy(update={"cross_cover": None})) is None


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"home": "nobody"}, "home", "not in this plan"),
        ({"site": "nowhere"}, "site", "not in this plan"),
        ({"site": "x"}, "home", "belongs to 'a'"),
        ({"open_calls": {"a": 0, "b": 0}}, "open_calls", "'c'"),
        ({"point": 0}, "point", "flexibility study"),
    ],
)
def test_bad_questions_are_refused(changes, field, words):
    question = DispatchRequest(**{"home": "b", "open_calls": dict.fromkeys(NAMES, 0), **changes})
    with pytest.raises(ValidationError) as caught:
        dispatcher(result_with({}))(question)
    (error,) = caught.value.errors()
    assert error["loc"] == (field,)
    assert words in error["msg"]
