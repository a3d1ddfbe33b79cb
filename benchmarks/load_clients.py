"""The clients of the load run, and the small jobs that they send."""

import json
import math
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from http.client import HTTPConnection
from typing import Any

CLIENTS = 20
_GRACE_SECONDS = 60
"""How long a job may take after the time for submitting is over, before it counts as lost."""


class Client:
    """One kept-alive connection. The standard library's takes little of the shared processor."""

    def __init__(self, url: str) -> None:
        self._connection = HTTPConnection(url.removeprefix("http://"), timeout=30)

    def call(self, path: str, body: Any = None) -> tuple[Any, float]:
        """The reply, and the seconds that it took."""
        method, data = ("GET", None) if body is None else ("POST", json.dumps(body).encode())
        started = time.perf_counter()
        self._connection.request(method, path, data, {"Content-Type": "application/json"})
        reply = self._connection.getresponse()
        content = reply.read()
        seconds = time.perf_counter() - started
        if reply.status >= 300:
            raise RuntimeError(f"{method} {path} gave {reply.status}: {content[:300]!r}")
        return json.loads(content), seconds

    def close(self) -> None:
        self._connection.close()


def _calls_per_hour(number: int) -> float:
    return 0.2 + 0.5 * (number % 2_000) / 2_000


def small_job(number: int) -> tuple[str, dict[str, Any]]:
    """Three sites for one technician, with a load of its own. Every tenth job is an assignment."""
    repair = {"type": "exponential", "mean": 1}
    rate = _calls_per_hour(number) / 3
    region = {
        "contracts": [{"id": "day", "targets": [{"within_hours": 8, "probability": 0.9}]}],
        "sites": [{"id": site, "calls_per_hour": rate, "repair_hours": repair} for site in "abc"],
        "technicians": [{"id": "t"}, {"id": "u"}],
    }
    if number % 10 == 0:
        return "/v1/assignments", {**region, "objective": "min_crew"}
    plan = [{"site": site, "technician": "t"} for site in "abc"]
    return "/v1/evaluations", {**region, "assignments": plan}


def is_right(number: int, job: dict[str, Any]) -> bool:
    """Whether the job holds the M/M/1 mean wait of its own request."""
    if job["status"] != "succeeded":
        return False
    load = _calls_per_hour(number)
    evaluation = job["result"].get("evaluation", job["result"])
    return math.isclose(evaluation["technicians"][0]["mean_wait_hours"], load / (1 - load))


@dataclass
class Run:
    seconds: float = 0.0
    submit_seconds: list[float] = field(default_factory=list)
    poll_seconds: list[float] = field(default_factory=list)
    ended: dict[int, dict[str, Any]] = field(default_factory=dict)


def run_clients(url: str, jobs: int, most_seconds: float, poll_seconds: float) -> Run:
    """Each client submits a job, polls until it ends, and takes the next."""
    run, numbers, started = Run(), iter(range(jobs)), time.monotonic()

    def in_time(grace_seconds: float = 0) -> bool:
        return time.monotonic() - started < most_seconds + grace_seconds

    def work(index: int) -> None:
        # With equal pauses, clients that one outage has held up would stay in step for ever.
        pause_factor = partial(random.Random(index).uniform, 0.5, 1.5)
        time.sleep(poll_seconds * index / CLIENTS)
        with closing(Client(url)) as client:
            while in_time() and (number := next(numbers, None)) is not None:
                job, seconds = client.call(*small_job(number))
                run.submit_seconds.append(seconds)
                while in_time(_GRACE_SECONDS) and number not in run.ended:
                    time.sleep(poll_seconds * pause_factor())
                    job, seconds = client.call(f"/v1/jobs/{job['id']}")
                    run.poll_seconds.append(seconds)
                    if job["status"] not in ("queued", "running"):
                        run.ended[number] = job

    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(work, range(CLIENTS)))
    run.seconds = time.monotonic() - started
    return run
