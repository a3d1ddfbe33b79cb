"""The command as a real process: its start, its terminal, its signals and what it leaves."""

import json
import os
import pty
import random
import re
import select
import signal
import socket
import subprocess
import sys
from contextlib import closing, suppress

import httpx
import psutil
import pytest

from service.cli.demo import first_free_port
from tests.api.requests import assignment, site
from tests.servers import eventually

COMMAND = [sys.executable, "-m", "service.cli.main"]
PATIENCE_SECONDS = 240


@pytest.fixture
def start(tmp_path):
    """Starts the command with folders of its own, and sees that it ends."""
    (tmp_path / "tmp").mkdir()
    own = {"FIELDPLAN_DATA_DIR": str(tmp_path / "data"), "TMPDIR": str(tmp_path / "tmp")}
    started = []

    def run(*arguments, **streams):
        environment = os.environ | own | {"TERM": "xterm", "COLUMNS": "100"}
        command = [*COMMAND, *map(str, arguments)]
        started.append(subprocess.Popen(command, env=environment, text=True, **streams))
        return started[-1]

    yield run
    for process in started:
        with process:
            process.kill()


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_starting_up_loads_no_heavy_library():
    code = "import sys, service.cli.main; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    heavy = {"scipy", "numba", "pyomo", "matplotlib", "fastapi", "sqlalchemy", "celery", "openpyxl"}
    assert "typer" in loaded
    assert not loaded & heavy


def hard_assignment():
    """Costs that fall as loads rise, on a tight crew: no solver proves this in minutes."""
    rng = random.Random(1)
    pairs = []
    for number in range(150):
        for person in range(1, 16):
            hours = rng.uniform(0.1, 2)
            repair = {"type": "exponential", "mean": hours}
            cost = 111 - 50 * hours + rng.uniform(-10, 10)
            names = {"site": f"s{number}", "technician": f"t-{person}"}
            pairs.append(names | {"cost": cost, "repair_hours": repair})
    return assignment(
        objective="min_cost",
        method="bandwidth",
        sites=[site(f"s{number}", 0.06) for number in range(150)],
        technicians=[{"id": "t", "count": 15}],
        pairs=pairs,
        solver={"time_limit_seconds": 600},
    )


def test_ctrl_c_on_a_terminal_gives_the_best_plan_and_leaves_nothing(start, tmp_path):
    (tmp_path / "hard.json").write_text(json.dumps(hard_assignment()))
    ours, theirs = pty.openpty()
    with open(ours, "rb", buffering=0) as terminal, open(tmp_path / "out.json", "w") as out:
        process = start("assign", tmp_path / "hard.json", "--json", stdout=out, stderr=theirs)
        os.close(theirs)
        screen = bytearray()

        def bar_tells_of_a_plan():
            while select.select([terminal], [], [], 0)[0]:
                screen.extend(terminal.read(65536))
            return re.search(rb"\d%.*Best", screen)

        eventually(bar_tells_of_a_plan, PATIENCE_SECONDS)
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):
            while data := terminal.read(65536):
                screen.extend(data)
        assert process.wait(PATIENCE_SECONDS) == 130
    assert b"best result so far" in screen
    assert json.loads((tmp_path / "out.json").read_bytes())["assignments"]
    assert family
    eventually(lambda: all(map(has_ended, family)))
    assert not list((tmp_path / "tmp").iterdir())


def test_a_taken_port_is_passed_over():
    with closing(socket.create_server(("127.0.0.1", 0))) as taken:
        port = taken.getsockname()[1]
        assert first_free_port(port) != port


def test_the_demo_prints_a_plan_and_serves_until_ctrl_c(start, tmp_path):
    process = start("demo", "--port", 0, stdout=subprocess.PIPE)
    printed = ""
    while "/docs" not in printed:
        line = process.stdout.readline()
        assert line, printed
        printed += line
    assert "Technician" in printed
    job = re.search(r"(http://\S+)/report", printed)[1]
    assert httpx.get(job, trust_env=False, timeout=PATIENCE_SECONDS).json()["result"]["assignments"]
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE_SECONDS) == 0
    eventually(lambda: all(map(has_ended, family)))
    assert not list((tmp_path / "tmp").iterdir())
