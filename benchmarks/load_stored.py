"""Listing and polling with 10,000 and with 100,000 stored jobs."""

import random
import statistics
import time
from collections import defaultdict
from contextlib import ExitStack, closing
from pathlib import Path

from sqlalchemy import Connection, select, text

from benchmarks.load_clients import Client, small_job
from benchmarks.tables import row
from service.settings import Settings
from tests.deployments import Deployment, deploy
from tests.servers import eventually
from worker.store.database import Database
from worker.store.tables import jobs

SIZES = (10_000, 100_000)
ROUNDS = 100
PAGE = 50


def _copy_job(link: Connection, copies: int) -> None:
    """In SQL, for speed. The oldest hundred copies are failed simulations."""
    changed = {
        # Scattered like real ids.
        "id": "CAST(1000000000000 + n * 2654435761 % 4294967291 AS TEXT) || substr(id, 14)",
        "created_at": "created_at - n",
        "finished_at": "finished_at - n",
        "name": "'job ' || n",
        "kind": f"CASE WHEN n > {copies - 100} THEN 'simulation' ELSE kind END",
        "status": f"CASE WHEN n > {copies - 100} THEN 'failed' ELSE status END",
    }
    names = [column.name for column in jobs.c]
    statements = (
        f"WITH RECURSIVE ages(n) AS (SELECT CAST(1 AS BIGINT) UNION ALL "
        f"SELECT n + 1 FROM ages WHERE n < {copies}) INSERT INTO jobs ({', '.join(names)}) "
        f"SELECT {', '.join(changed.get(name, name) for name in names)} FROM jobs, ages",
        "INSERT INTO job_requests SELECT id, request FROM jobs, job_requests WHERE id != job_id",
    )
    for statement in statements:
        link.execute(text(statement))


def _fill(deployment: Deployment, client: Client, size: int) -> list[str]:
    """Run one real job and copy it. Gives every id."""
    path = "/v1/jobs/" + client.call(*small_job(1))[0]["id"]
    eventually(lambda: client.call(path)[0]["finished_at"])
    settings = {
        name.removeprefix("FIELDPLAN_").lower(): value
        for name, value in deployment.environment.items()
    }
    with closing(Database(Settings(**settings).database)) as database:
        database.transact(lambda link: _copy_job(link, size - 1))
        ids = [job.id for job in database.read(select(jobs.c.id))]
        if not database.is_sqlite:
            # As autovacuum would have done while that many jobs came in.
            database.write(text("ANALYZE"))
    return ids


def _paths(client: Client, ids: list[str]) -> dict[str, list[str]]:
    listing = f"/v1/jobs?limit={PAGE}"
    old_cursor = client.call(f"{listing}&status=failed")[0]["next_cursor"]
    return {
        "Poll any job": [f"/v1/jobs/{job_id}" for job_id in random.Random(0).sample(ids, ROUNDS)],
        "First page": [listing] * ROUNDS,
        "Last page, by cursor": [f"{listing}&cursor={old_cursor}"] * ROUNDS,
        "One name": [f"{listing}&name=job+500"] * ROUNDS,
        "Ended after a time long ago": [f"{listing}&finished_after=2020-01-01T00:00:00Z"] * ROUNDS,
        "A rare status": [f"{listing}&status=failed"] * ROUNDS,
        "A rare kind": [f"{listing}&kind=simulation"] * ROUNDS,
        "A rare kind and a common status": [f"{listing}&kind=simulation&status=succeeded"] * ROUNDS,
        "A common kind and a rare status": [f"{listing}&kind=evaluation&status=failed"] * ROUNDS,
    }


def compare_sizes(kind: str, folder: Path) -> None:
    """Print table rows. The two services are asked in turn, so they share any noise."""
    with ExitStack() as stack:
        services = []
        for size in SIZES:
            deployment = stack.enter_context(deploy(kind, folder / f"{kind}-{size}"))
            client = stack.enter_context(closing(Client(deployment.url)))
            services.append((size, client, _paths(client, _fill(deployment, client, size))))
        time.sleep(1)
        seconds = defaultdict(list)
        for turn in range(ROUNDS):
            for size, client, paths in services:
                for name in paths:
                    seconds[name, size].append(client.call(paths[name][turn])[1])
    for name in paths:
        small, large = (1_000 * statistics.median(seconds[name, size]) for size in SIZES)
        store = "SQLite" if kind == "embedded" else "PostgreSQL"
        row(store, name, f"{small:.2f}", f"{large:.2f}", f"{large / small:.2f}")
