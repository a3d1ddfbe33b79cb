"""How quickly an idle service answers: python -m benchmarks.latency [small city dispatch large]

It starts `fieldplan serve` with no settings on loopback, and prints a Markdown table. All parts
take under a minute once the kernels are compiled.
"""

import argparse
import json
import random
import signal
import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.regions import city
from benchmarks.tables import row, table
from tests.api import requests
from tests.api.service import finish
from tests.deployments import deploy

Row = tuple[str, str, str]


def seconds_of(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def solve(client: httpx.Client, route: str, request: dict[str, Any]) -> dict[str, Any]:
    job = finish(client, route, request)
    if job["status"] != "succeeded":
        raise SystemExit(f"A job did not succeed: {job['error']}")
    return job


def small(client: httpx.Client, _: psutil.Process) -> Iterator[Row]:
    for method in ("bandwidth", "exact"):
        request = requests.assignment(method=method)
        times = [
            seconds_of(lambda r=request: solve(client, "/v1/assignments", r)) for _ in range(20)
        ]
        measured = f"median {statistics.median(times):.3f} s, slowest {max(times):.3f} s"
        yield f"Example 1, `{method}`, POST to result, 20 runs", measured, "under 0.5 s"


def memory_mb(service: psutil.Process) -> tuple[float, float, float]:
    """Of all its processes: the largest resident size, their sum, and the sum of their shares."""
    sizes = []
    for process in (service, *service.children(recursive=True)):
        with suppress(psutil.Error):
            sizes.append(process.memory_full_info())
    resident = [size.rss / 2**20 for size in sizes]
    return max(resident), sum(resident), sum(getattr(s, "pss", s.rss) for s in sizes) / 2**20


def city_of_400(client: httpx.Client, service: psutil.Process) -> Iterator[Row]:
    samples = []
    with ThreadPoolExecutor(1) as pool:
        start = time.perf_counter()
        solving = pool.submit(solve, client, "/v1/assignments", city(400))
        ended = threading.Event()
        solving.add_done_callback(lambda _: ended.set())
        while not samples or not ended.wait(0.2):
            samples.append(memory_mb(service))
        seconds, plan = time.perf_counter() - start, solving.result()["result"]
    measured = f"{seconds:.2f} s (crew of {plan['crew_size']}, {plan['outcome']})"
    yield "400-site city, POST to result", measured, "under 10 s"
    largest, summed, shared = map(max, zip(*samples, strict=True))
    yield "400-site city, peak resident memory of the solve", f"{largest:.0f} MB", "under 500 MB"
    measured = f"{summed:.0f} MB resident; {shared:.0f} MB with shared pages counted once (PSS)"
    yield "The same for the whole service, with its spare solver process", measured, ""


def dispatch(client: httpx.Client, _: psutil.Process) -> Iterator[Row]:
    job = solve(client, "/v1/flexibility-studies", requests.flexibility_study(budgets=[0.1]))
    rng = random.Random(0)
    asked, probed = [], []
    for _round in range(1000):
        question = {"home": "ana", "open_calls": {"ana": rng.randrange(9), "ben": rng.randrange(9)}}
        for times, request in (
            (asked, client.build_request("POST", f"/v1/jobs/{job['id']}/dispatch", json=question)),
            (probed, client.build_request("GET", "/readyz")),
        ):
            times.append(seconds_of(lambda r=request: client.send(r).raise_for_status()))
    decision, probe = statistics.median(asked), statistics.median(probed)
    measured = f"{1e3 * decision:.2f} ms against {1e3 * probe:.2f} ms: {decision / probe:.2f} times"
    yield "Dispatch against `/readyz`, medians of 1,000 in turn", measured, "at most 2 times"


def large(client: httpx.Client, _: psutil.Process) -> Iterator[Row]:
    request = city(20_000) | {"technicians": [{"id": "tech", "count": 10_000}]}
    request["pairs"] = [
        {"site": f"s{site}", "technician": f"tech-{person}", "cost": 1}
        for site in range(1, 20_001)
        for person in range(1, 26)
    ]
    body = json.dumps(request).encode()
    pauses = []
    with ThreadPoolExecutor(1) as pool:
        start = time.perf_counter()
        posting = pool.submit(client.post, "/v1/assignments", content=body)
        while not posting.done():
            pauses.append(seconds_of(lambda: client.get("/healthz")))
            time.sleep(0.01)
        seconds = time.perf_counter() - start
    client.delete(posting.result().raise_for_status().headers["Location"])
    measured = f"{seconds:.1f} s; `/healthz` meanwhile {1e3 * max(pauses):.0f} ms at worst"
    yield (
        f"Accepting 20,000 sites and 500,000 pairs ({len(body) / 2**20:.0f} MB)",
        measured,
        "no stall",
    )


PARTS = {"small": small, "city": city_of_400, "dispatch": dispatch, "large": large}


def wait_until_idle(service: psutil.Process) -> None:
    """A new service first warms up the process for its next solve."""
    family = service.children(recursive=True)
    for process in family:
        while process.cpu_percent(0.3) > 5:
            pass


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(PARTS))
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    with (
        tempfile.TemporaryDirectory() as folder,
        deploy("embedded", Path(folder)) as deployment,
        httpx.Client(base_url=deployment.url, timeout=300, trust_env=False) as client,
    ):
        service = psutil.Process(deployment.api.pid)
        wait_until_idle(service)
        table("Work", "Measured", "Target")
        for name in names:
            for cells in PARTS[name](client, service):
                row(*cells)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    main()
