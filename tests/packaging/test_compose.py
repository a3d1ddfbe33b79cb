"""The container files, checked without a container engine.

The Compose file's commands, settings and health checks run as plain processes. Only addresses are
changed, to free ports on loopback. No image is built.
"""

import json
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import yaml

from service.settings import Settings
from tests.api.requests import EVALUATION_ACHIEVED, evaluation
from tests.api.service import finish
from tests.deployments import Fieldplan, foreign_environment
from tests.servers import Postgres, Redis, eventually, free_port

ROOT = Path(__file__).parents[2]
COMPOSE = ROOT / "docker-compose.yml"


def services(replacements=()):
    """With every variable at its default."""
    text = re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", json.dumps(yaml.safe_load(COMPOSE.read_bytes())))
    if replacements:
        pattern = "|".join(map(re.escape, replacements))
        text = re.sub(pattern, lambda found: str(replacements[found[0]]), text)
    return json.loads(text)["services"]


def test_the_file_fits_the_compose_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*command, COMPOSE], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_only_the_api_is_published_and_only_on_loopback():
    published = {name: each["ports"] for name, each in services().items() if "ports" in each}
    assert published == {"api": ["127.0.0.1:8000:8000"]}


def test_every_variable_is_a_setting_and_the_api_may_listen_in_its_container(monkeypatch):
    for name, value in services()["api"]["environment"].items():
        assert name.removeprefix("FIELDPLAN_").lower() in {*Settings.model_fields, "pgpassword"}
        monkeypatch.setenv(name, value)
    assert Settings().allow_unauthenticated
    assert not Settings().embedded
    assert Settings().database.password is None, "libpq then takes PGPASSWORD, unescaped"


def test_the_image_has_the_solvers_and_does_not_run_as_root():
    dockerfile = (ROOT / "Dockerfile").read_text()
    assert re.search(r"apt-get install .*coinor-cbc glpk-utils", dockerfile)
    assert re.findall(r"^USER (.*)", dockerfile, re.MULTILINE)[-1] not in ("root", "0")


def test_the_services_work_together_as_plain_processes(tmp_path):
    redis, port = Redis(tmp_path), free_port()
    with Postgres(tmp_path) as postgres, ExitStack() as stack:
        addresses = {
            "@postgres:": "@127.0.0.1:",
            "//redis:": "//127.0.0.1:",
            "0.0.0.0": "127.0.0.1",
        }
        compose = services(addresses | {"5432": postgres.port, "6379": redis.port, "8000": port})
        programs = [str(Path(sys.executable).parent), str(Path(postgres.command[0]).parent)]

        def environment(name):
            variables = foreign_environment() | compose[name].get("environment", {})
            variables["PATH"] = ":".join([*programs, variables["PATH"]])
            return variables | {"FIELDPLAN_DATA_DIR": str(tmp_path / name)}

        def succeeds(name, command):
            return subprocess.run(command, env=environment(name), timeout=120).returncode == 0

        def healthy(name):
            form, *command = compose[name]["healthcheck"]["test"]
            assert form == "CMD"
            return succeeds(name, command)

        # What the postgres image does with its variables.
        wanted = compose["postgres"]["environment"]
        login = ["-h", "127.0.0.1", "-p", str(postgres.port), "-U", wanted["POSTGRES_USER"]]
        assert succeeds("postgres", ["createdb", *login, wanted["POSTGRES_DB"]])
        redis.command = [*compose["redis"]["command"], "--bind", "127.0.0.1", "--dir", tmp_path]
        stack.enter_context(redis)
        assert healthy("postgres")
        assert healthy("redis")
        assert succeeds("migrate", compose["migrate"]["command"])

        for name in ("api", "worker"):
            assert not healthy(name)
            log = tmp_path / f"{name}.log"
            stack.enter_context(Fieldplan(compose[name]["command"], log, env=environment(name)))
            eventually(lambda name=name: healthy(name))

        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False) as api:
            site = finish(api, "/v1/evaluations", evaluation())["result"]["sites"][0]
        assert site["targets"][0]["achieved"] == pytest.approx(EVALUATION_ACHIEVED, abs=1e-5)
