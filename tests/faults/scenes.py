"""Requests, scripted solves and observations for the tests of faults."""

import json
import os
from contextlib import suppress
from pathlib import Path

import psutil

from tests.servers import eventually

_FOLDERS = [str(Path(__file__).parent / "scripted"), os.environ.get("PYTHONPATH")]
SCRIPTED = {"PYTHONPATH": os.pathsep.join(filter(None, _FOLDERS))}

KEY, OTHER_KEY = "k-3f9a1c", "k-77b2e0"
SETTINGS = {
    "lease_seconds": 3,
    "concurrency": 1,
    "overrun_seconds": 1,
    "max_solve_memory_mb": 700,
    "max_body_mb": 1,
    "api_keys": f"ops:{KEY},sales:{OTHER_KEY}",
}

_REGION = {
    "contracts": [{"id": "c", "targets": [{"within_hours": 8, "probability": 0.9}]}],
    "sites": [
        {"id": "a", "calls_per_hour": 0.5, "repair_hours": {"type": "exponential", "mean": 1}}
    ],
    "technicians": [{"id": "t"}],
}
EVALUATION = {**_REGION, "assignments": [{"site": "a", "technician": "t"}]}
ASSIGNMENT = {**_REGION, "objective": "min_crew"}

# M/M/1 with a load of one half: the mean wait equals the mean repair time.
MEAN_WAIT_HOURS = 1.0


class Script:
    """A job that runs one of the scripts of scripted/sitecustomize.py."""

    def __init__(self, name, folder, request=EVALUATION):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.request = {**request, "name": f"{name} {folder}"}
        self.json = json.dumps(self.request).encode()

    def pids(self):
        """The process of each attempt so far."""
        path = self.folder / "pids"
        return [int(line) for line in path.read_text().split()] if path.exists() else []

    def holding(self, attempt=1):
        """The processes of this attempt at `hold`, once it has started its program."""
        eventually(lambda: len(self.pids()) >= attempt)
        child = psutil.Process(self.pids()[attempt - 1])
        return [child, *eventually(child.children)]

    def release(self):
        (self.folder / "release").touch()


def alive(processes):
    """A zombie has ended, and only waits for an init process to collect it."""
    living = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


def await_gone(processes, *folders):
    eventually(lambda: not alive(processes), 20, what=f"the end of {processes}")
    eventually(lambda: not any(Path(folder).exists() for folder in folders), 20, what=folders)


def log_entries(*processes, **fields):
    """The lines that hold these fields. Every line must be JSON."""
    entries = [json.loads(line) for process in processes for line in process.log().splitlines()]
    return [entry for entry in entries if fields.items() <= entry.items()]
