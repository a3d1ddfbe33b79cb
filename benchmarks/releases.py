"""An earlier release beside this code, on evaluations and on plans at short limits.

    python -m benchmarks.releases PATH [--only evaluation short-limits long-limits]

PATH is a folder that holds the earlier release's packages, such as a checkout of its tag. Every
run has a fresh process, which uses only what all releases have, and loads the compiled searches
before the clock starts. The whole run takes about fifteen minutes.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from benchmarks.regions import Request, city, countryside, firm_with_bases, scatter
from benchmarks.tables import row, table
from tests.deployments import deploy

_HERE = Path(__file__).resolve().parents[1]
_RUN = """
import json, sys, time
import fieldplan
body = json.load(sys.stdin)
plan_times = []
def watch(report):
    if report.best is not None and report.best.evaluation and not report.best.unassigned:
        plan_times.append(time.monotonic() - began)
if "objective" in body:
    from solver_core.assignment.dedicated import warm_up
    warm_up()
    request = fieldplan.AssignmentRequest(**body)
    solve = lambda: fieldplan.assign(request, watch)
else:
    request = fieldplan.EvaluationRequest(**body)
    evaluate = fieldplan.evaluate
    evaluate(request.model_copy(update={"assignments": request.assignments[:9]}))
    solve = lambda: evaluate(request)
began = time.monotonic()
result = solve()
times = {"seconds": time.monotonic() - began}
print(json.dumps(result.model_dump(mode="json") | times | {"first": min(plan_times, default=None)}))
"""


def run(code: Path, body: Request) -> dict[str, Any]:
    """The result, with the seconds that it took."""
    done = subprocess.run(
        [sys.executable, "-c", _RUN],
        input=json.dumps(body),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        cwd=code,
        env=os.environ | {"PYTHONPATH": str(code)},
    )
    return dict(json.loads(done.stdout))


def within(seconds: float, body: Request) -> Request:
    return body | {"solver": {"time_limit_seconds": seconds}}


def with_people_to_spare(count: int) -> Request:
    """Twice the calls of `firm_with_bases`, and 15 technicians at each base."""
    body = firm_with_bases(count)
    for site in body["sites"]:
        site["calls_per_hour"] *= 2
    return body | {"technicians": [each | {"count": 15} for each in body["technicians"]]}


def from_their_homes(count: int) -> Request:
    """As `firm_with_bases`, with a base and one technician for every ten sites."""
    homes = scatter(count // 10, np.random.default_rng(1), 10 * math.sqrt(count // 50))
    crew = [{"id": f"t{number}", "base": home} for number, home in enumerate(homes)]
    return firm_with_bases(count) | {"technicians": crew}


def sent_back(body: Request, max_moves: int) -> Request:
    """A replan, in which today's plan is one that this release has made in 10 s."""
    owners = {a["site"]: a["technician"] for a in run(_HERE, within(10, body))["assignments"]}
    sites = [site | {"current_technician": owners[site["id"]]} for site in body["sites"]]
    return body | {"sites": sites, "max_moves": max_moves}


def town(count: int) -> Request:
    """Quiet sites on 900 km², with site-to-site travel."""
    body = countryside(count)
    places = scatter(count, np.random.default_rng(1), 30)
    for site, place in zip(body["sites"], places, strict=True):
        site |= {"location": place, "calls_per_hour": site["calls_per_hour"] / 12}
    return body | {"technicians": [{"id": "tech", "count": count // 50}]}


def evaluation(earlier: Path) -> None:
    table(
        *("5,000 sites", "Earlier, s", "This, s", "Ratio", "Largest difference"),
        *("POST to result: earlier, s", "This, s", "Ratio"),
    )
    regions = {
        "City, lognormal repairs": city(5_000),
        "City, gamma repairs": city(5_000, repairs="gamma"),
        "Round trips": firm_with_bases(5_000),
        "Site to site": countryside(5_000),
    }
    for name, body in regions.items():
        plan = run(_HERE, within(0.1, body))["assignments"]
        del body["objective"]
        old, new = (run(code, body | {"assignments": plan}) for code in (earlier, _HERE))
        difference = np.abs(_figures(old) - _figures(new)).max()
        posted = [_over_http(code, body | {"assignments": plan}) for code in (earlier, _HERE)]
        row(name, *_beside(old["seconds"], new["seconds"]), f"{difference:.0e}", *_beside(*posted))


def _beside(earlier: float, this: float) -> tuple[str, str, str]:
    return f"{earlier:.2f}", f"{this:.2f}", f"{earlier / this:.1f}"


def _over_http(code: Path, body: Request) -> float:
    """The median seconds from POST to result, once a first job has loaded the solver."""
    with (
        tempfile.TemporaryDirectory() as folder,
        deploy("embedded", folder, variables={"PYTHONPATH": str(code)}) as service,
        httpx.Client(base_url=service.url, timeout=600) as client,
    ):
        content = json.dumps(body)
        headers = {"Content-Type": "application/json", "Prefer": "wait=60"}
        times = []
        for _ in range(4):
            began = time.perf_counter()
            answer = client.post("/v1/evaluations", content=content, headers=headers)
            times.append(time.perf_counter() - began)
            if answer.json()["status"] != "succeeded":
                raise RuntimeError(answer.text[:500])
    return statistics.median(times[1:])


def _figures(result: dict[str, Any]) -> np.ndarray[tuple[int, ...], np.dtype[np.float64]]:
    targets = [site["targets"][0] | site for site in result["sites"]]
    return np.array([[t["achieved"], t["kingman_bound"] or 0, t["share"] or 0] for t in targets])


def short_limits(earlier: Path) -> None:
    runs = {
        "20,000 sites in a city, 5 s": within(5, city(20_000)),
        "4,000 sites, 80 bases, 5 s": within(5, with_people_to_spare(4_000)),
        "2,500 sites, 250 bases, 3 s": within(3, from_their_homes(2_500)),
        "2,000 sites, 200 bases, 1 s": within(1, from_their_homes(2_000)),
        "4,000 sites sent back, no moves, 5 s": within(5, sent_back(countryside(4_000), 0)),
        "2,000 sites sent back, 20 moves, 1 s": within(1, sent_back(firm_with_bases(2_000), 20)),
        "5,000 sites, site to site, 3 s": within(3, countryside(5_000)),
        "20,000 sites in a town, site to site, 30 s": within(30, town(20_000)),
    }
    _plans(earlier, runs)


def long_limits(earlier: Path) -> None:
    runs = {
        "4,000 sites, 80 bases, 60 s": within(60, with_people_to_spare(4_000)),
        "2,500 sites, 250 bases, 30 s": within(30, from_their_homes(2_500)),
        "5,000 sites, 100 bases, 60 s": within(60, firm_with_bases(5_000)),
        "The same with seed 1": within(60, firm_with_bases(5_000, seed=1)),
    }
    _plans(earlier, runs)


def _plans(earlier: Path, runs: dict[str, Request]) -> None:
    table(
        "Request", "Code", "Crew", "Left out", "Evaluated", "Estimate", "First plan, s", "Seconds"
    )
    for name, body in runs.items():
        for label, code in (("earlier", earlier), ("this", _HERE)):
            found = run(code, body)
            row(
                *(name, label, found["crew_size"], len(found["unassigned"])),
                *("yes" if found["evaluation"] else "no", found["bound_estimate"] or ""),
                *(f"{found['first']:.1f}" if found["first"] else "", f"{found['seconds']:.1f}"),
            )


PARTS: dict[str, Callable[[Path], None]] = {
    "evaluation": evaluation,
    "short-limits": short_limits,
    "long-limits": long_limits,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="of the earlier release")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    given = parser.parse_args()
    for name in given.only:
        PARTS[name](given.path.resolve())


if __name__ == "__main__":
    main()
