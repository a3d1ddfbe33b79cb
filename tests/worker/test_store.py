"""The states of a job, on SQLite and on PostgreSQL."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from sqlalchemy import func, select, update

from worker.errors import (
    IdempotencyConflictError,
    InvalidCursorError,
    JobNotFoundError,
    QueueFullError,
    StoreUnavailableError,
)
from worker.records import FINISHED, Failure, JobQuery
from worker.store import queries, transitions
from worker.store.tables import job_requests, jobs

EXPIRED = -1


def submit(database, owner="ann", kind="evaluation", body=b"{}", key=None, limit=1000):
    return transitions.submit(database, owner, kind, "näme", body, key, limit)[0].id


def state(database, job_id):
    job = queries.get(database, "ann", job_id)
    return job.status, job.attempts, job.result_json


def in_parallel(action, times=8):
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(lambda _: action(), range(times)))


def test_a_job_keeps_its_request_and_its_result(database):
    job_id = submit(database, body='{"name":"Zoë"}'.encode())
    claim = transitions.claim(database, "quick", 60)
    assert claim.request_json == queries.request(database, "ann", job_id)
    assert claim.request_json == '{"name":"Zoë"}'.encode()
    assert transitions.renew(database, claim, 60, 0.5, "half \0 way \ud800", b"[1]")
    assert transitions.renew(database, claim, 60, 0.6, "on", None)
    assert state(database, job_id) == ("running", 1, b"[1]")
    assert transitions.finish(database, claim, b"[2]", None)
    job = queries.get(database, "ann", job_id)
    assert (job.name, job.status, job.progress_fraction) == ("näme", "succeeded", 1)
    assert job.result_json == b"[2]"
    assert job.created_at <= job.started_at <= job.finished_at


def test_only_the_owner_reaches_a_job(database):
    job_id = submit(database)
    for owner, asked in [("bob", job_id), ("", job_id), ("ann", "\0"), ("ann", "0" * 36)]:
        for action in (queries.get, queries.request, transitions.remove):
            with pytest.raises(JobNotFoundError):
                action(database, owner, asked)
    assert not transitions.cancel(database, "bob", job_id)
    assert queries.page(database, "bob", JobQuery()).jobs == []
    assert state(database, job_id) == ("queued", 0, None)


def test_of_racing_claims_one_wins(database):
    submit(database)
    claims = in_parallel(lambda: transitions.claim(database, "quick", 60))
    assert sum(claim is not None for claim in claims) == 1


def test_any_order_of_events_follows_a_plain_model(database):
    """Stale claims act too. The model: only the latest claim counts, and an end is final."""
    draw = random.Random(1)
    for _ in range(15):
        job_id = submit(database)
        status, attempts, result, claims = "queued", 0, None, []
        for step in range(14):
            event = draw.choices(
                ["claim", "expire", "hand_back", "abandon", "renew", "finish", "cancel"],
                [12, 4, 3, 4, 3, 1.5, 0.5],
            )[0]
            claim = draw.choice(claims[-2:]) if claims else None
            held = status == "running" and claim is claims[-1]
            document = b"[%d]" % step
            given_up = "failed" if attempts == 3 else "queued"
            if event == "claim":
                new = transitions.claim(database, "quick", EXPIRED)
                assert (new is not None) == (status == "queued")
                if new:
                    assert new.kept_json == result
                    assert queries.get(database, "ann", job_id).restarts == len(claims)
                    status, attempts, claims = "running", attempts + 1, [*claims, new]
            elif event == "expire":
                transitions.expire(database)
                status = given_up if status == "running" else status
            elif event == "cancel":
                transitions.cancel(database, "ann", job_id)
                status = status if status in FINISHED else "cancelled"
            elif event == "hand_back" and claim:
                assert transitions.hand_back(database, claim) == held
                status, attempts = ("queued", attempts - 1) if held else (status, attempts)
            elif event == "abandon" and claim:
                transitions.abandon(database, claim, "it crashed")
                status = given_up if held else status
            elif event == "renew" and claim:
                assert transitions.renew(database, claim, EXPIRED, 0.5, "", document) == held
                result = document if held else result
            elif event == "finish" and claim:
                assert transitions.finish(database, claim, document, None) == held
                status, result = ("succeeded", document) if held else (status, result)
            assert state(database, job_id) == (status, attempts, result)
        transitions.remove(database, "ann", job_id)


def test_a_lease_expires_only_when_it_has_run_out_and_the_third_time_for_good(database):
    job_id = submit(database)
    for expected in ("queued", "queued", "failed"):
        claim = transitions.claim(database, "quick", 60)
        assert transitions.expire(database) == []
        transitions.renew(database, claim, EXPIRED, 0, "", None)
        assert transitions.expire(database) == [(job_id, expected)]
    job = queries.get(database, "ann", job_id)
    assert job.error.code == "crashed"
    assert job.finished_at is not None


def test_an_idempotency_key_belongs_to_one_owner_and_one_request(database):
    (job_id,) = set(in_parallel(lambda: submit(database, key="k")))
    assert submit(database, key="k", limit=1) == job_id, "a repeat needs no room in the queue"
    assert submit(database, owner="bob", key="k") != job_id
    for other in ({"body": b"[]"}, {"kind": "simulation"}):
        with pytest.raises(IdempotencyConflictError):
            submit(database, key="k", **other)
    transitions.remove(database, "ann", job_id)
    assert submit(database, key="k", body=b"[]") != job_id
    orders = (b'{"a":1,"b":2}', b'{"b":2,"a":1}')
    assert len({submit(database, key="order", body=body) for body in orders}) == 1


def test_racing_submissions_cannot_pass_the_queue_limit(database):
    def try_to_submit():
        with suppress(QueueFullError):
            return submit(database, limit=5)

    accepted = list(filter(None, in_parallel(try_to_submit, times=24)))
    assert len(accepted) == 5
    assert submit(database, owner="bob", limit=5)
    transitions.claim(database, "quick", 60)
    assert try_to_submit()
    assert not try_to_submit()


def test_pages_give_each_job_once_despite_ties_deletions_and_arrivals(database):
    job_ids = [submit(database, kind=("evaluation", "simulation")[n % 2]) for n in range(9)]
    transitions.cancel(database, "ann", job_ids[3])

    def listed(kind=None, status=None):
        return [job.id for job in queries.page(database, "ann", JobQuery(kind, status)).jobs]

    assert listed() == job_ids[::-1]
    assert listed(kind="simulation") == job_ids[7::-2]
    assert listed(kind="simulation", status="cancelled") == [job_ids[3]]

    database.write(update(jobs).values(created_at=1e9 + 0.1))
    seen, cursor = [], None
    for _ in range(3):
        page, cursor = queries.page(database, "ann", JobQuery(cursor=cursor, limit=3))
        seen += [job.id for job in page]
        transitions.remove(database, "ann", seen[-1])
        submit(database)
    assert (sorted(seen), cursor) == (sorted(job_ids), None)

    for cursor in ("", "x", "é", "bmFuIDA", "AAAA"):
        with pytest.raises(InvalidCursorError):
            queries.page(database, "ann", JobQuery(cursor=cursor, limit=3))


def test_retention_counts_from_the_end_and_spares_unfinished_jobs(database):
    running, recent, old, queued = (submit(database) for _ in range(4))
    transitions.claim(database, "quick", 60)
    for _ in (recent, old):
        claim = transitions.claim(database, "quick", 60)
        transitions.finish(database, claim, None, Failure("unsolvable", "no"))
    database.write(update(jobs).values(created_at=0))
    database.write(update(jobs).where(jobs.c.id == old).values(finished_at=1))
    assert transitions.remove_finished(database, 3_600, limit=10) == 1
    assert {row.id for row in database.read(select(jobs.c.id))} == {queued, running, recent}
    assert database.read(select(func.count()).select_from(job_requests)) == [(3,)]


def test_a_job_in_a_newer_format_is_neither_misread_nor_run(database):
    job_id = submit(database)
    database.write(update(jobs).values(request_format=2))
    assert transitions.claim(database, "quick", 60) is None
    with pytest.raises(StoreUnavailableError, match="newer release"):
        queries.request(database, "ann", job_id)
