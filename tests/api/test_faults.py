"""A refusal points into the document that was sent, and says what is wrong there."""

import copy
import json
from functools import reduce
from urllib.parse import unquote

import pytest

from service.api.parsing import parse
from service.api.problems import ProblemError
from service.bundled import example_requests
from service.settings import Settings
from solver_core.assignment.models import AssignmentRequest
from solver_core.dispatch import DispatchRequest
from solver_core.kinds import KINDS
from tests.api.requests import assignment

SETTINGS = Settings()


def faults(document, model=AssignmentRequest):
    data = document if isinstance(document, bytes) else json.dumps(document).encode()
    with pytest.raises(ProblemError) as caught:
        parse(model, data, SETTINGS)
    assert caught.value.problem.status == 422
    return {error.pointer: error.detail for error in caught.value.problem.errors}


def changed(document, path, value):
    document = copy.deepcopy(document)
    reduce(lambda node, step: node[step], path[:-1], document)[path[-1]] = value
    return document


def pair(**fields):
    return [{"site": "s1", "technician": "tech", **fields}]


RATE = ("sites", 3, "calls_per_hour")
REPAIR = ("sites", 0, "repair_hours")
PROMISE = ("contracts", 0, "targets", 0, "probability")


@pytest.mark.parametrize(
    ("path", "value", "pointer", "words"),
    [
        (RATE, -1, "#/sites/3/calls_per_hour", "greater than or equal to 0, not -1"),
        (RATE, float("nan"), "#/sites/3/calls_per_hour", "finite"),
        (RATE, float("inf"), "#/sites/3/calls_per_hour", "finite"),
        (RATE, 10**400, "#/sites/3/calls_per_hour", "should be"),
        (RATE, "0.3", "#/sites/3/calls_per_hour", "number, not '0.3'"),
        (RATE, True, "#/sites/3/calls_per_hour", "number, not true"),
        (PROMISE, 90, "#/contracts/0/targets/0/probability", "write 0.9 for 90%"),
        (("sites", 1, "id"), "s1", "#/sites/1/id", "also at sites/0"),
        (("sites", 1, "id"), "a\nb", "#/sites/1/id", "control characters"),
        (("sites", 1), 7, "#/sites/1", "should be an object"),
        (("sites", 1, "locaton"), {}, "#/sites/1/locaton", "did you mean 'location'"),
        (("a/b~c é%",), 1, "#/a~1b~0c%20%C3%A9%25", "unknown field"),
        (REPAIR, {"type": "gamma", "mean": 1}, "#/sites/0/repair_hours/sd", "required"),
        (REPAIR, {"type": "weibull"}, "#/sites/0/repair_hours/type", "'gamma'"),
        (REPAIR, {"mean": 1}, "#/sites/0/repair_hours/type", "required"),
        (REPAIR, 1.5, "#/sites/0/repair_hours", "should be an object"),
        (REPAIR, {"type": "uniform", "min": 2, "max": 1}, "#/sites/0/repair_hours/max", "below"),
        # A field may have the name of the union's member.
        (
            REPAIR,
            {"type": "fixed", "value": 1, "fixed": 1},
            "#/sites/0/repair_hours/fixed",
            "unknown field",
        ),
        (
            ("travel",),
            {"type": "uniform", "hours": {"type": "uniform", "min": -1, "max": 1}},
            "#/travel/hours/min",
            "not -1",
        ),
        (("travel",), {"type": "round_trip", "speed_kmh": 40}, "#/sites/0/location", "needs"),
        (("travel",), {"type": "site_to_site"}, "#/travel/speed_kmh", "speed"),
        (("pairs",), pair(travel_hours=-1), "#/pairs/0/travel_hours", "not -1"),
        (("pairs",), pair(travel_hours={"type": "fixed"}), "#/pairs/0/travel_hours/value", "req"),
        (("pairs",), pair(technician="nobody"), "#/pairs/0/technician", "unknown technician"),
    ],
)
def test_a_fault_is_named_at_its_place(path, value, pointer, words):
    assert words in faults(changed(assignment(), path, value))[pointer]


def test_a_fault_in_a_key_points_at_that_key():
    question = {"home": "a", "open_calls": {"": 1, "x/y": -1}}
    assert set(faults(question, DispatchRequest)) == {"#/open_calls/", "#/open_calls/x~1y"}


def paths_in(node, path=()):
    if isinstance(node, dict | list):
        for step in node if isinstance(node, dict) else range(min(1, len(node))):
            yield (*path, step)
            yield from paths_in(node[step], (*path, step))


@pytest.mark.parametrize(("kind", "file"), example_requests(), ids=lambda v: getattr(v, "stem", v))
def test_any_spoilt_value_of_an_example_is_found_by_following_the_pointer(kind, file):
    example = json.loads(file.read_bytes())
    for path in paths_in(example):
        (pointer,) = faults(changed(example, path, "\0"), KINDS[kind].request)
        assert [unquote(step) for step in pointer.split("/")[1:]] == [str(step) for step in path]


def test_no_more_than_a_hundred_faults_are_listed():
    assert len(faults(assignment(sites=[{}] * 500))) == 100


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("name", ["Plain", "Zürich 東京 🛗"])
def test_any_unicode_encoding_gives_the_same_request(encoding, name):
    text = json.dumps(assignment(name=name), ensure_ascii=False, indent=1).replace("\n", "\r\n")
    request = parse(AssignmentRequest, text.encode(encoding), SETTINGS)
    assert request.model_dump(exclude_unset=True) == assignment(name=name)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "no content"),
        (b"\xef\xbb\xbf \n", "no content"),
        (b'{\n"name": "Z\xfcrich"}', "line 2 is not valid UTF-8"),
        (b'{"name": "a",\n}', "line 2"),
        (b'{"name": ', "the text ends"),
        (b'{"name": "\\ud800"}', "not valid JSON"),
        (b"region.json", "it starts with 'region.json'"),
        (b"--boundary\r\nContent-Disposition: form-data", "multipart form"),
        (b"{} {}", "trailing characters"),
        (b"[]", "should be an object"),
        (b"null", "should be an object"),
        (b"[" * 40 + b"]" * 40, "nested more than 32 levels"),
        (b'{"a":' * 100_000, "nested too deeply"),
        (b"1" * 10_000, "not valid JSON"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_text_that_is_no_request_is_refused_with_its_cause(data, words):
    assert words in faults(data)["#"]


def test_a_repeated_key_is_refused_where_it_stands():
    text = json.dumps(assignment()).replace('"id": "s3"', '"id": "s3", "calls_per_hour": 9')
    assert faults(text.encode()) == {
        "#/sites/2/calls_per_hour": "this key is given twice; keep one"
    }
