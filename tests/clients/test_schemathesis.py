"""Requests generated from the committed spec meet no 500, and every answer matches the spec."""

import subprocess
import sys
from pathlib import Path

SPEC = Path(__file__).parents[2] / "openapi" / "openapi.json"

# Left out: that all which fits the schema is accepted, as no schema can say that ids must match.
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "use_after_free",
    "ensure_resource_availability",
    "unsupported_method",
]


def test_the_service_keeps_to_its_spec(service, tmp_path):
    url, key = service
    command = [Path(sys.executable).with_name("schemathesis"), "run", SPEC, "--url", url]
    options = {
        "--header": f"Authorization: Bearer {key}",
        "--checks": ",".join(CHECKS),
        "--phases": "examples,fuzzing",
        "--max-examples": "10",
        "--seed": "1",
        "--generation-database": "none",
        "--suppress-health-check": "all",
        "--request-timeout": "120",
    }
    command += [word for option in options.items() for word in option]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
