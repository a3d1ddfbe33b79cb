"""An upgrade in place, on a package of two files whose kernel is cached."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from solver_core import compiled

CALLEE = """
from typing import NamedTuple
import numpy as np
from solver_core.compiled import compiled, inner

RATE = 2
FEES = np.array([100, 200])

class Job(NamedTuple):
    trip: int
    repair: int

@compiled
def hours(job: Job) -> int:
    return _legs() * job.trip + job.repair

@inner
def _legs() -> int:
    return 1

def unrelated():
    return 5
"""
CALLER = """
from firm import callee
from firm.callee import RATE, Job, hours
from solver_core.compiled import compiled

@compiled
def bill(job: Job) -> int:
    return RATE * hours(job) + callee.FEES[0]
"""
PROGRAM = """
from numba.core import event
from firm.caller import Job, bill
with event.install_recorder("numba:compile") as compiling:
    print([bill(Job(trip=3, repair=4)), len(compiling.buffer)])
"""


class Install:
    def __init__(self, folder):
        self.folder = folder
        self.variables = {"PYTHONPATH": str(Path(compiled.__file__).parents[1])}
        (folder / "firm").mkdir()
        (folder / "firm" / "callee.py").write_text(CALLEE)
        (folder / "firm" / "caller.py").write_text(CALLER)

    def edit(self, file, old, new):
        path = self.folder / "firm" / file
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def start(self):
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.Popen(
            command, cwd=self.folder, env=self.variables, stdout=subprocess.PIPE
        )

    def run(self, process=None):
        """The bill, and whether anything was compiled for it."""
        bill, events = json.loads((process or self.start()).communicate(timeout=240)[0])
        return bill, events > 0

    def cached(self):
        return sorted(self.folder.rglob("*.nb[ic]"))


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_a_change_to_anything_that_a_kernel_reaches_is_seen_and_no_other(install):
    assert install.run() == (2 * (3 + 4) + 100, True)
    for old, new, expected in [
        ("return 5", "return 6", (2 * (3 + 4) + 100, False)),
        ("return 1", "return 2", (2 * (6 + 4) + 100, True)),
        ("RATE = 2", "RATE = 3", (3 * (6 + 4) + 100, True)),
        ("[100, ", "[500, ", (3 * (6 + 4) + 500, True)),
        ("trip: int\n    repair", "repair: int\n    trip", (3 * (6 + 4) + 500, True)),
    ]:
        install.edit("callee.py", old, new)
        assert install.run() == expected, new
        assert len(install.cached()) == 2


@pytest.mark.parametrize("variable", ["NUMBA_CACHE_DIR", "HOME"])
def test_processes_share_a_cache_outside_an_install_that_takes_none(install, variable):
    # A file in the folder's place stops even the superuser.
    (install.folder / "firm" / "__pycache__").touch()
    install.variables[variable] = os.fspath(install.folder / "elsewhere")
    assert install.run() == (114, True)
    index, _ = sorted(install.cached(), key=lambda file: file.suffix, reverse=True)
    version = index.name.split(".")[-2]
    for name in ("caller.bill-6", "caller.renamed.0123-6", "removed.bill.0123-6"):
        index.with_name(f"{name}.{version}.nbi").touch()
    install.edit("callee.py", "return 1", "return 2")
    assert [install.run(each)[0] for each in [install.start(), install.start()]] == [120, 120]
    assert install.run() == (120, False)
    assert [file.parent for file in install.cached()] == [index.parent] * 2
    assert index.is_relative_to(install.folder / "elsewhere")
