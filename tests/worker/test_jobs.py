"""Waiting, sweeping and the figures for operators, with no worker running."""

import asyncio
import threading
import time

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import update

from tests.servers import eventually
from worker.errors import JobNotFoundError
from worker.jobs import Jobs
from worker.records import JobQuery
from worker.store import figures, queries, transitions
from worker.store.tables import NOW
from worker.store.tables import jobs as jobs_table


@pytest.fixture
def jobs(settings):
    with Jobs(settings) as jobs:
        yield jobs


def submit(jobs, kind="evaluation"):
    return jobs.submit("", kind, None, b"{}").id


def finish_next(jobs):
    """As a worker in another process would, without a word to this one."""
    transitions.finish(jobs.database, transitions.claim(jobs.database, "quick", 60), b"[]", None)


def test_many_waiting_clients_share_one_query_and_no_thread(jobs, monkeypatch):
    job_ids = [submit(jobs) for _ in range(3)]
    asked = []
    real = queries.unfinished_among
    monkeypatch.setattr(queries, "unfinished_among", lambda *a: asked.append(a[1]) or real(*a))

    async def scene():
        threads = threading.active_count()
        waits = [asyncio.create_task(jobs.wait("", job_ids[n % 3], 600)) for n in range(150)]
        await asyncio.to_thread(eventually, lambda: set(job_ids) in asked)
        assert threading.active_count() < threads + 40
        for _ in job_ids:
            finish_next(jobs)
        return await asyncio.wait_for(asyncio.gather(*waits), 60)

    started = time.monotonic()
    answers = asyncio.run(scene())
    assert {(job.status, job.result_json) for job in answers} == {("succeeded", b"[]")}
    assert len(asked) <= 2 + (time.monotonic() - started) / 0.01


def test_a_wait_ends_at_its_timeout_a_cancel_a_delete_or_a_shutdown(jobs):
    async def wait_during(action):
        job_id = submit(jobs)
        asyncio.get_running_loop().call_later(0.05, action, job_id)
        return await asyncio.wait_for(jobs.wait("", job_id, 600), 60)

    assert asyncio.run(jobs.wait("", submit(jobs), 0.01)).status == "queued"
    assert asyncio.run(wait_during(lambda job_id: jobs.cancel("", job_id))).status == "cancelled"
    with pytest.raises(JobNotFoundError):
        asyncio.run(wait_during(lambda job_id: jobs.delete("", job_id)))
    assert asyncio.run(wait_during(lambda _: jobs.watcher.stop())).status == "queued"


def test_old_jobs_go_only_when_a_retention_period_is_set(settings):
    with Jobs(settings) as jobs:
        job_id = submit(jobs)
        finish_next(jobs)
        jobs.database.write(update(jobs_table).values(created_at=0, finished_at=1))
    with Jobs(settings) as jobs:
        time.sleep(0.2)
        assert jobs.get("", job_id).finished
    with Jobs(settings.model_copy(update={"retention_days": 30})) as jobs:
        eventually(lambda: not jobs.page("", JobQuery()).jobs)


def test_metrics_count_the_backlog_the_workers_and_the_solves(jobs):
    database = jobs.database
    _, oldest, _ = (submit(jobs, "assignment") for _ in range(3))
    submit(jobs)
    transitions.claim(database, "solve", 60)
    database.write(update(jobs_table).where(jobs_table.c.id == oldest).values(created_at=NOW - 900))
    figures.announce_worker(database, "live", 60)
    figures.announce_worker(database, "dead", -1)
    for seconds in (0.2, 0.3, 7, 5_000):
        figures.record_solve_time(database, "simulation", seconds)

    samples = {
        (sample.name.removeprefix("fieldplan_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(jobs.metrics().decode())
        for sample in family.samples
    }
    assert (samples["queue_depth", "solve"], samples["queue_depth", "quick"]) == (2, 1)
    assert (samples["running_jobs", "solve"], samples["running_jobs", "quick"]) == (1, 0)
    assert 900 <= samples["oldest_queued_job_age_seconds", "solve"] < 1_000
    assert samples["live_workers",] == 1
    bounds = ("0.1", "0.5", "10.0", "3600.0", "+Inf")
    assert [samples["solve_seconds_bucket", "simulation", le] for le in bounds] == [0, 2, 3, 3, 4]
    assert samples["solve_seconds_sum", "simulation"] == pytest.approx(5_007.5)
    assert jobs.readiness().ready
