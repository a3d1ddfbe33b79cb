"""Load on the distributed deployment while it is being broken, beside a bare echo service.

    python -m benchmarks.load [--parts faults stored] [--jobs 2000] [--niceness 10]

It starts its own servers on loopback, and takes about three minutes on two cores. It exits with 1
if a job is lost, wrong or answered twice, or if its webhook does not come.

Each service is run twice. In the steady run, which has the faults and the webhooks, clients poll
every half second on average, so both get the same traffic and their latencies can be compared. In
the other they hardly pause, which shows the most jobs per second; its latencies are mostly queueing
for the cores.
"""

import argparse
import json
import os
import signal
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from benchmarks.load_clients import CLIENTS, Client, Run, is_right, run_clients
from benchmarks.load_stored import SIZES, compare_sizes
from benchmarks.tables import row, table
from tests.deployments import DEPLOYMENTS, Deployment, deploy
from tests.receiver import Receiver
from tests.servers import Process, Redis, eventually, free_port
from worker.settings import JobSettings

WORKERS = 2
KILL_EVERY_SECONDS = 10
REDIS_RESTART_AT_SECONDS = 5
LEASE_SECONDS = 5
WARM_UP_JOBS = 100
STEADY_POLL_SECONDS = 0.5
HURRIED_POLL_SECONDS = 0.1
HURRIED_RUN_SECONDS = 10
WEBHOOK_GRACE_SECONDS = 60


def run_hurried(url: str, jobs: int) -> Run:
    run_clients(url, min(jobs, WARM_UP_JOBS), 30, HURRIED_POLL_SECONDS)
    return run_clients(url, jobs, HURRIED_RUN_SECONDS, HURRIED_POLL_SECONDS)


def run_echo(folder: Path, jobs: int) -> tuple[Run, Run]:
    """The hurried run and the steady one."""
    port = free_port()
    with ExitStack() as stack:
        redis = stack.enter_context(Redis(folder))
        options = {
            "env": os.environ | {"ECHO_REDIS_URL": redis.url},
            "cwd": Path(__file__).parents[1],
            "start_new_session": True,
        }
        serve = [sys.executable, "-m", "uvicorn", "benchmarks.load_echo:app", "--port", port]
        work = [sys.executable, "-m", "celery", "-A", "benchmarks.load_echo:queue", "worker"]
        api = stack.enter_context(
            Process([*serve, "--no-access-log"], folder / "api.log", **options)
        )
        for number in range(WORKERS):
            command = [*work, "--concurrency", 2, "--hostname", f"echo{number}"]
            stack.enter_context(Process(command, folder / f"worker-{number}.log", **options))
        eventually(lambda: api.has_logged("Uvicorn running"))
        url = f"http://127.0.0.1:{port}"
        return run_hurried(url, jobs), run_clients(url, jobs, 20, STEADY_POLL_SECONDS)


@contextmanager
def faults(deployment: Deployment) -> Iterator[Counter[str]]:
    """Kill the workers in turn and start them again; kill Redis once, losing all that it holds."""
    counts, ended = Counter[str](), threading.Event()

    def kill_workers() -> None:
        while not ended.wait(KILL_EVERY_SECONDS):
            worker = deployment.workers[counts["workers"] % WORKERS]
            worker.kill()
            worker.launch()
            counts["workers"] += 1

    def restart_redis() -> None:
        if not ended.wait(REDIS_RESTART_AT_SECONDS):
            deployment.redis.kill()
            time.sleep(1)
            deployment.redis.start()
            counts["redis"] += 1

    threads = [threading.Thread(target=fault) for fault in (kill_workers, restart_redis)]
    for thread in threads:
        thread.start()
    try:
        yield counts
    finally:
        ended.set()
        for thread in threads:
            thread.join()


def audit(deployment: Deployment, run: Run) -> dict[str, int]:
    """A job was answered twice if it changed after its end, or if two workers stored a result."""
    successes = Counter(
        json.loads(line)["job_id"]
        for worker in deployment.workers
        for line in worker.log().splitlines()
        if '"Job succeeded"' in line
    )
    with closing(Client(deployment.url)) as client:
        twice = sum(
            successes[job["id"]] > 1 or client.call(f"/v1/jobs/{job['id']}")[0] != job
            for job in run.ended.values()
        )
    return {
        "Lost": len(run.submit_seconds) - len(run.ended),
        "Failed or wrong": sum(not is_right(number, job) for number, job in run.ended.items()),
        "Answered twice": twice,
    }


def lost_webhooks(receiver: Receiver, run: Run) -> int:
    """One that a killed worker was sending comes again, some seconds later."""
    expected = {(job["id"], job["status"]) for job in run.ended.values()}

    def missing() -> int:
        news = (call.event["data"] for call in list(receiver.calls) if call.is_signed)
        return len(expected - {(each["id"], each["status"]) for each in news})

    with suppress(TimeoutError):
        eventually(lambda: not missing(), WEBHOOK_GRACE_SECONDS)
    return missing()


def print_latencies(title: str, ours: Run, echo: Run) -> None:
    table(title, "fieldplan", "Echo", "Ratio")
    rows = {"Jobs per second": [len(run.ended) / run.seconds for run in (ours, echo)]}
    for action in ("submit", "poll"):
        for name, percent in (("median", 50), ("95th percentile", 95)):
            rows[f"{action.title()}, {name} (ms)"] = [
                1_000 * statistics.quantiles(getattr(run, f"{action}_seconds"), n=100)[percent - 1]
                for run in (ours, echo)
            ]
    for name, (own, bare) in rows.items():
        row(name, f"{own:.1f}", f"{bare:.1f}", f"{own / bare:.2f}")


def load_with_faults(folder: Path, jobs: int, niceness: int) -> bool:
    hurried_echo, echo = run_echo(folder / "echo", jobs)
    options = {"workers": WORKERS, "durable": True, "apart": True, "lease_seconds": LEASE_SECONDS}
    options["solve_niceness"] = niceness
    with deploy("distributed", folder / "hurried", **options) as deployment:
        hurried = run_hurried(deployment.url, jobs)
    with (
        Receiver() as receiver,
        deploy(
            "distributed", folder / "steady", webhooks=receiver.setting("/"), **options
        ) as deployment,
    ):
        run_clients(deployment.url, min(jobs, WARM_UP_JOBS), 30, HURRIED_POLL_SECONDS)
        with faults(deployment) as counts:
            ours = run_clients(deployment.url, jobs, 180, STEADY_POLL_SECONDS)
        findings = audit(deployment, ours) | {"Webhooks lost": lost_webhooks(receiver, ours)}
    sent = f"{len(ours.submit_seconds):,} of {jobs:,} jobs"
    print(f"{sent} from {CLIENTS} clients on {WORKERS} workers, in {ours.seconds:.0f} s.")
    print_latencies("Steady; faults and webhooks for fieldplan only", ours, echo)
    events = {
        "Workers killed": counts["workers"],
        "Redis restarts": counts["redis"],
        "Jobs tried again": sum(job["attempts"] > 1 for job in ours.ended.values()),
        **findings,
    }
    table(*events)
    row(*events.values())
    print_latencies("Hurried; no faults or webhooks", hurried, hurried_echo)
    return not any(findings.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = ["faults", "stored"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--jobs", type=int, default=2_000)
    niceness = JobSettings.model_fields["solve_niceness"].default
    parser.add_argument("--niceness", type=int, default=niceness, help="of the solves")
    arguments = parser.parse_args()
    sound = True
    with tempfile.TemporaryDirectory() as folder:
        if "faults" in arguments.parts:
            sound = load_with_faults(Path(folder), arguments.jobs, arguments.niceness)
        if "stored" in arguments.parts:
            table("Database", "Request", *(f"{n:,} jobs (median ms)" for n in SIZES), "Ratio")
            for kind in DEPLOYMENTS:
                compare_sizes(kind, Path(folder))
    return 0 if sound else 1


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main())
