"""The parts of the OpenAPI spec that FastAPI cannot derive from the routes."""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from service.api.bodies import SCHEMA_REFERENCE
from service.api.imports import ImportProblem
from service.api.problems import Problem
from service.bundled import example_requests
from service.imports.models import SiteCombination
from solver_core.dispatch import DispatchRequest
from solver_core.kinds import KINDS

DESCRIPTION = """\
Plans field service: who should own which site, how many technicians that takes, and what a small
share of handed-over calls is worth.

Submit a request to get a job. Send `Prefer: wait=30` to have the result in the same reply, or
follow the job's `Location`. All times are hours on the contract's clock, and rates are per such
hour. Unknown fields are refused. Errors are RFC 9457 problem documents.
"""

# The HTTP server sends this before any route sees the request.
_NOT_HTTP = {
    "description": "The request is not valid HTTP, or its URL is over 64 kB long.",
    "content": {"text/plain": {"schema": {"type": "string"}}},
}


def job_links() -> dict[str, Any]:
    """Where the id of a new job can be used."""
    operations = ("get_job", "get_job_request", "cancel_job", "delete_job")
    return {
        name: {"operationId": name, "parameters": {"id": "$response.body#/id"}}
        for name in operations
    }


def complete(spec: dict[str, Any]) -> None:
    """Add the examples and the schemas that no route's signature names."""
    models = (Problem, ImportProblem, DispatchRequest, SiteCombination)
    _, extra = models_json_schema(
        [(m, "validation") for m in models], ref_template=SCHEMA_REFERENCE
    )
    schemas = extra["$defs"] | spec["components"]["schemas"]
    # FastAPI describes a 422 of its own for every route with a parameter; we never send that.
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)
    for schema in schemas.values():
        _suit_generators(schema)
    spec["components"]["schemas"] = dict(sorted(schemas.items()))
    for path in spec["paths"].values():
        for operation in path.values():
            replies = operation["responses"]
            if "application/json" in replies.get("422", {}).get("content", {}):
                del replies["422"]
            operation["responses"] = dict(sorted((replies | {"400": _NOT_HTTP}).items()))
            for parameter in operation.get("parameters", []):
                _forbid_null(parameter["schema"])
            if "security" in operation:
                # An empty requirement stands for a service without keys.
                operation["security"].append({})
    _add_examples(spec["paths"])


def _suit_generators(schema: dict[str, Any]) -> None:
    """Restate what client generators would misread, or could not read."""
    for name, field in schema.get("properties", {}).items():
        if isinstance(field.get("default"), dict):
            default = json.dumps(field.pop("default"))
            field["description"] = f"{field.get('description', '')} By default `{default}`.".strip()
        if patterns := field.pop("patternProperties", None):
            ((pattern, field["additionalProperties"]),) = patterns.items()
            field.setdefault("propertyNames", {})["pattern"] = pattern
        # The tag of a union's member has a default in Python, but JSON must give it.
        if "const" in field and name not in schema.setdefault("required", []):
            schema["required"].insert(0, name)


def _forbid_null(schema: dict[str, Any]) -> None:
    """A parameter can be left out, but a query or a header has no way to say null."""
    members = [member for member in schema.get("anyOf", []) if member != {"type": "null"}]
    if len(members) == 1:
        del schema["anyOf"]
        schema.update(members[0])


def _add_examples(paths: dict[str, Any]) -> None:
    def add(path: str, name: str, summary: str, value: object) -> None:
        content = paths[path]["post"]["requestBody"]["content"]["application/json"]
        content.setdefault("examples", {})[name] = {"summary": summary, "value": value}

    for kind_name, file in example_requests():
        request = json.loads(file.read_bytes())
        add(f"/v1/{KINDS[kind_name].route}", file.stem, request["name"], request)
    add("/v1/jobs/{id}/dispatch", "site", "A call under a plan", {"site": "mill"})
    question = {"home": "ana", "open_calls": {"ana": 4, "ben": 0}}
    add("/v1/jobs/{id}/dispatch", "busy", "The site's own technician is busy", question)
