"""The routes, schemas, commands, settings and Python names offer all that each release did."""

import copy
import json

import pytest

import fieldplan
from service.cli import service_commands
from tests.interface.losses import losses
from tests.interface.record import RELEASES, interface

FIRST = json.loads((RELEASES / "1.0.0.json").read_bytes())
GONE = object()
SITE = ("schema Site", "properties")
ASSIGN = ("command fieldplan assign", "properties")
RESULT = ("schema AssignmentResult", "properties")


@pytest.mark.parametrize("record", sorted(RELEASES.glob("*.json")), ids=lambda path: path.stem)
def test_nothing_of_a_release_is_lost(record):
    assert losses(json.loads(record.read_bytes()), interface()) == []


def test_a_removal_from_the_code_is_caught(monkeypatch):
    commands = service_commands.app.registered_commands
    kept = [each for each in commands if each.name != "compile"]
    monkeypatch.setattr(service_commands.app, "registered_commands", kept)
    monkeypatch.setattr(fieldplan, "__all__", sorted(set(fieldplan.__all__) - {"simulate"}))
    monkeypatch.setattr(fieldplan, "assign", lambda request: None)
    assert set(losses(FIRST, interface())) >= {
        "command fieldplan compile is gone",
        "fieldplan.simulate is gone",
        "fieldplan.assign: progress is gone",
    }


def changed(path, value):
    place = record = copy.deepcopy(FIRST)
    for key in path[:-1]:
        place = place[key]
    if value is GONE:
        del place[path[-1]]
    else:
        place[path[-1]] = value(place[path[-1]]) if callable(value) else value
    return record


def or_null(schema):
    return {"anyOf": [schema, {"type": "null"}]}


@pytest.mark.parametrize(
    ("path", "value", "loss"),
    [
        (("POST /v1/assignments",), GONE, "POST /v1/assignments is gone"),
        (("POST /v1/assignments", "operationId"), "plan", "another operationId"),
        (("GET /v1/jobs", "properties", "query limit"), GONE, "query limit is gone"),
        (("schema Site",), GONE, "schema Site is gone"),
        ((*SITE, "skills"), GONE, "Site: skills is gone"),
        ((*SITE, "id", "maxLength"), 5, "id has a narrower maxLength"),
        ((*SITE, "id", "pattern"), "^x$", "id has a narrower pattern"),
        ((*SITE, "calls_per_hour", "exclusiveMinimum"), 0, "narrower exclusiveMinimum"),
        ((*SITE, "skills", "items", "minLength"), 2, "items has a narrower minLength"),
        ((*SITE, "optional", "default"), True, "optional has another default"),
        ((*SITE, "repair_hours", "oneOf", 0), GONE, "repair_hours has another $ref"),
        (("schema Site", "required"), lambda old: [*old, "name"], "name is required"),
        ((*RESULT, "outcome", "enum", 0), GONE, "lacks the value optimal"),
        ((*RESULT, "crew_size"), or_null, "crew_size may be null"),
        (("schema AssignmentResult", "required", 0), GONE, "outcome may be missing"),
        ((*ASSIGN, "--time-limit", "type"), "int", "--time-limit has another type"),
        ((*ASSIGN, "--seed"), GONE, "assign: --seed is gone"),
        ((*ASSIGN, "--method", "enum"), ["exact"], "lacks the value bandwidth"),
        (("settings", "properties", "FIELDPLAN_MAX_SITES"), GONE, "MAX_SITES is gone"),
        (("fieldplan.assign", "properties", "progress", "position"), 2, "another position"),
        (("model Technician", "properties", "cost"), GONE, "model Technician: cost is gone"),
    ],
)
def test_each_kind_of_loss_is_named(path, value, loss):
    (found,) = losses(FIRST, changed(path, value))
    assert found.endswith(loss)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("POST /v1/more",), {"flows": ["in"]}),
        ((*ASSIGN, "--seed", "type"), "str"),
        ((*SITE, "client"), {"type": "string"}),
        ((*SITE, "id", "maxLength"), 10_000),
        (("schema DispatchRequest", "properties", "home"), or_null),
        (("schema DispatchRequest", "required", 0), GONE),
        (("schema AssignmentResult", "required"), lambda old: [*old, "headcount"]),
        ((*ASSIGN, "--method", "enum"), lambda old: [*old, "other"]),
    ],
)
def test_an_addition_is_no_loss(path, value):
    assert losses(FIRST, changed(path, value)) == []
