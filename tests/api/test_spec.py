"""The committed spec is the service's own, and its reference page needs no network."""

import json
import re
from pathlib import Path

import jsonschema_rs

from service.api.write_spec import spec_text
from solver_core.kinds import KINDS

COMMITTED = Path(__file__).parents[2] / "openapi" / "openapi.json"
SPEC = json.loads(COMMITTED.read_bytes())


def test_the_committed_spec_has_not_drifted():
    assert json.loads(spec_text()) == SPEC, "Write it again with: make openapi"


def test_the_service_serves_the_same_spec(idle):
    assert idle.get("/openapi.json").json() == json.loads(spec_text())


def test_every_reference_has_its_schema_under_a_plain_name():
    referred = set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(SPEC)))
    assert referred == set(SPEC["components"]["schemas"])
    # pydantic adds the module to the names of two classes that are called alike.
    assert all(name.isalnum() for name in referred)


def test_every_kind_has_examples_that_the_spec_and_the_service_accept(idle):
    for kind in KINDS.values():
        path = f"/v1/{kind.route}"
        content = SPEC["paths"][path]["post"]["requestBody"]["content"]["application/json"]
        assert content["examples"]
        for example in content["examples"].values():
            schema = content["schema"] | {"components": SPEC["components"]}
            jsonschema_rs.validate(schema, example["value"])
            assert idle.post(path, json=example["value"]).status_code == 202


def test_the_reference_page_loads_everything_from_the_service(idle):
    page = idle.get("/docs").text
    assert "://" not in page
    addresses = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert any(address.endswith(".js") for address in addresses)
    assert {idle.get(address).status_code for address in addresses} == {200}
