"""Dispatch applies the rule that was simulated."""

import itertools
import pickle

import pytest
from pydantic import ValidationError

from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.cross_cover.dispatch import dispatcher
from solver_core.dispatch import DispatchRequest, NobodyAvailableError
from tests.simulation.oracles import taker

NAMES = ["a", "b", "c"]
OWNERS = {"open": "b", "gas": "b", "closed": "b", "x": "a", "y": "c", "z": "lone"}


def site(name, hours=1):
    repair = {"type": "exponential", "mean": hours}
    skills = [name] if name in ("gas", "closed") else []
    return {"id": name, "calls_per_hour": 0.1, "repair_hours": repair, "skills": skills}


def request_with(**changes):
    skills = {"a": ["gas"], "b": ["gas", "closed"], "c": [], "lone": ["gas"], "spare": ["closed"]}
    fields = {
        "contracts": [{"id": "day", "targets": [{"within_hours": 8, "probability": 0.9}]}],
        "sites": [site(name, hours=3 if name == "x" else 1) for name in OWNERS],
        "technicians": [{"id": name, "skills": each} for name, each in skills.items()],
        "objective": "min_crew",
    }
    return AssignmentRequest(**fields | changes)


def asker(teams=True, **changes):
    result = result_with({})
    result.cross_cover = result.cross_cover if teams else None
    decide = pickle.loads(pickle.dumps(dispatcher(result, request_with(**changes))))
    return lambda **question: decide(DispatchRequest(**question))


def result_with(rule):
    return AssignmentResult(
        outcome="feasible",
        objective="min_crew",
        method="exact",
        objective_value=4,
        bound=None,
        gap=None,
        crew_size=4,
        assignments=[{"site": site, "technician": name} for site, name in OWNERS.items()],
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
    decide = pickle.loads(pickle.dumps(dispatcher(result_with(rule), request_with())))
    sites = {None: None, "open": None, "gas": [0], "closed": []}
    for counts, site in itertools.product(itertools.product([0, 1, 2, 3, 10**9], repeat=3), sites):
        open_calls = dict(zip(NAMES, counts, strict=True))
        answer = decide(DispatchRequest(home="b", open_calls=open_calls, site=site))
        assert answer.technician == NAMES[taker(rule, 1, counts, sites[site])]


def test_a_lone_technician_keeps_every_call():
    assert asker()(home="lone", open_calls={"lone": 9, "a": 0}).technician == "lone"


@pytest.mark.parametrize("teams", [True, False])
def test_the_site_alone_gives_its_owner(teams):
    ask = asker(teams)
    assert {name: ask(site=name).technician for name in OWNERS} == OWNERS


@pytest.mark.parametrize(
    ("name", "unavailable", "taker"),
    [
        ("open", ["c"], "a"),
        ("open", ["a", "c"], "b"),
        ("open", ["b"], "c"),
        ("gas", ["b"], "a"),
        ("gas", ["a", "b"], "lone"),
    ],
)
def test_the_team_covers_first_and_nobody_unavailable_is_named(name, unavailable, taker):
    counts = {"a": 2, "b": 9, "c": 1, "lone": 0}
    open_calls = {each: calls for each, calls in counts.items() if each not in unavailable}
    assert asker()(site=name, unavailable=unavailable, open_calls=open_calls).technician == taker


def test_someone_without_sites_stands_in_only_when_known_to_be_at_work():
    with pytest.raises(NobodyAvailableError, match="b is unavailable"):
        asker(False)(site="closed", unavailable=["b"])
    assert (
        asker(False)(site="closed", unavailable=["b"], open_calls={"spare": 4}).technician
        == "spare"
    )


def test_an_urgent_call_waits_only_for_the_job_in_hand_and_for_other_urgent_calls():
    """a's jobs take 3 h, and lone's 1 h. With 6 calls lone is free after 6 h, or 1 + 5 × 0.1 h."""
    types = [{"id": "urgent", "share": 0.1}, {"id": "routine", "share": 0.9, "priority": 2}]
    ask = asker(False, call_types=types)
    question = {"site": "gas", "unavailable": ["b"], "open_calls": {"a": 1, "lone": 6}}
    for call_type, name, hours in (("routine", "a", 3.0), ("urgent", "lone", 1.5)):
        answer = ask(**question, call_type=call_type)
        assert answer.technician == name
        assert f"about {hours} h of waiting" in answer.reason


def test_trips_and_exclusions_decide_between_free_technicians():
    question = {"site": "open", "unavailable": ["b"], "open_calls": {"a": 0, "c": 0, "lone": 0}}
    hours = {"x": 0.9, "y": 0.4, "z": 0.2}
    matrix = [[hours.get(origin, 0.0)] * len(OWNERS) for origin in OWNERS]
    travel = {"type": "site_to_site", "matrix_hours": matrix}
    excluded = [{"site": "open", "technician": "lone", "rule": "excluded"}]
    assert (
        "lone should respond soonest: about 0.2 h of travel"
        in asker(False, travel=travel)(**question).reason
    )
    assert asker(False, travel=travel, pairs=excluded)(**question).technician == "c"

    near = [{"site": "open", "technician": "c", "travel_hours": 0.1}]
    uniform = {"type": "uniform", "hours": {"type": "fixed", "value": 0.5}}
    assert asker(False, travel=uniform, pairs=near)(**question).technician == "c"


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"home": "nobody"}, "home", "not in this plan"),
        ({"site": "nowhere"}, "site", "not in this plan"),
        ({"site": "x"}, "home", "belongs to 'a'"),
        ({"open_calls": {"a": 0, "b": 0}}, "open_calls", "'c'"),
        ({"home": None}, "site", "give the calling site"),
        ({"home": "lone", "unavailable": ["lone"]}, "site", "stand-in"),
        ({"unavailable": ["B"]}, "unavailable", "no technician 'B'"),
        ({"call_type": "fire"}, "call_type", "no call type"),
        ({"point": 0}, "point", "flexibility study"),
    ],
)
def test_bad_questions_are_refused(changes, field, words):
    question = {"home": "b", "open_calls": dict.fromkeys(NAMES, 0), **changes}
    with pytest.raises(ValidationError) as caught:
        asker()(**question)
    (error,) = caught.value.errors()
    assert error["loc"][0] == field
    assert words in error["msg"]
