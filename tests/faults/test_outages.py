"""Redis or PostgreSQL fails, a message comes twice, or requests race."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Barrier

import redis

from tests.faults.scenes import EVALUATION, Script
from tests.servers import eventually

QUEUE = "fieldplan.quick"


def _queue(service):
    return closing(redis.Redis.from_url(service.redis.url))


def _submit_without_waiting_for_redis(service):
    started = time.monotonic()
    job_ids = [service.submit() for _ in range(5)]
    # Had they waited for the broker, each would have taken its timeout of 2 s.
    assert time.monotonic() - started < 5
    assert service.http.get("/readyz").status_code == 503
    assert service.http.get("/healthz").status_code == 200
    assert {service.job(job_id)["status"] for job_id in job_ids} == {"queued"}
    return job_ids


def test_jobs_accepted_while_redis_is_down_run_later(distributed):
    distributed.redis.kill()
    job_ids = _submit_without_waiting_for_redis(distributed)
    distributed.redis.start()
    for job_id in job_ids:
        distributed.answered_once(job_id)


def test_jobs_accepted_while_redis_is_silent_run_later(distributed):
    distributed.redis.freeze()
    job_ids = _submit_without_waiting_for_redis(distributed)
    distributed.redis.resume()
    for job_id in job_ids:
        distributed.answered_once(job_id)


def test_lost_messages_are_replaced_and_repeated_ones_ignored(distributed):
    distributed.worker.terminate()
    job_ids = [distributed.submit() for _ in range(3)]
    with _queue(distributed) as server:
        eventually(lambda: server.llen(QUEUE) >= 3)
        server.flushall()
        eventually(lambda: server.llen(QUEUE) >= 3)
        time.sleep(2.5)
        assert server.llen(QUEUE) == 3, "a backlog must not be published over and over"

        server.lpush(QUEUE, *server.lrange(QUEUE, 0, -1))
        # The worker also has to start without Redis's help.
        distributed.redis.freeze()
        distributed.worker.start()
        distributed.redis.resume()
        eventually(lambda: server.llen(QUEUE) == 0)
    for job_id in job_ids:
        distributed.answered_once(job_id)
        assert len(distributed.logged("Job started", job_id)) == 1


def test_a_message_that_is_not_ours_does_not_stop_the_worker(distributed):
    with _queue(distributed) as server:
        server.lpush(QUEUE, "not JSON", "{}", "[]")
    distributed.answered_once(distributed.submit())


def test_a_job_runs_through_a_restart_of_postgresql(distributed, tmp_path):
    script = Script("hold", tmp_path)
    job_id = distributed.submit(script.request)
    script.holding()
    distributed.postgres.terminate()

    http = distributed.http
    for reply in (http.get(f"/v1/jobs/{job_id}"), http.post("/v1/evaluations", json=EVALUATION)):
        assert reply.status_code == 503
        assert int(reply.headers["Retry-After"]) > 0
        assert str(distributed.postgres.port) not in reply.text
    assert http.get("/readyz").status_code == 503
    assert http.get("/healthz").status_code == 200

    # The answer is ready during the outage, which lasts longer than the lease.
    script.release()
    time.sleep(3.5)
    distributed.postgres.start()
    distributed.answered_once(job_id)
    distributed.answered_once(distributed.submit())


def test_requests_that_race_with_one_idempotency_key_make_one_job(service, tmp_path):
    request, headers = {**EVALUATION, "name": "raced"}, {"Idempotency-Key": tmp_path.name}
    start = Barrier(8)

    def submit(_):
        start.wait()
        return service.submit(request, **headers)

    with ThreadPoolExecutor(8) as pool:
        (job_id,) = set(pool.map(submit, range(8)))
    service.answered_once(job_id)
    assert [job["name"] for job in service.http.get("/v1/jobs").json()["jobs"]].count("raced") == 1
    other = service.http.post("/v1/evaluations", json=EVALUATION, headers=headers)
    assert other.status_code == 422
