"""Keys take turns, and a queued job knows its place."""

import random
from concurrent.futures import ThreadPoolExecutor

from worker.records import JobQuery
from worker.store import queries, transitions, turns


def submit(database, owner, kind="assignment"):
    return transitions.submit(database, owner, kind, None, b"{}", None, 1000)[0].id


def start(database, lane="solve"):
    claim = transitions.claim(database, lane, 60)
    return claim and claim.job_id


def test_a_single_job_passes_another_keys_backlog_but_cannot_starve_it(database):
    backlog = [submit(database, "bulk") for _ in range(4)]
    assert start(database) == backlog[0]
    for expected in backlog[1:]:
        single = submit(database, "desk")
        assert start(database) == single
        later = submit(database, "desk")
        assert start(database) == expected
        transitions.cancel(database, "desk", later)


def test_evaluations_cost_a_key_no_turn_among_the_searches(database):
    first, second = submit(database, "ann"), submit(database, "bob")
    quick = submit(database, "ann", "evaluation")
    assert [start(database, "quick"), start(database, "quick")] == [quick, None]
    assert [start(database), start(database), start(database)] == [first, second, None]


def test_jobs_ahead_is_the_order_in_which_the_jobs_then_start(database):
    draw = random.Random(3)
    for _ in range(4):
        owners = {}
        for _ in range(20):
            owner = draw.choice("aaaabbc")
            owners[submit(database, owner, draw.choice(["assignment", "replay"]))] = owner
            if draw.random() < 0.3:
                del owners[start(database)]
        alone = {
            job_id: turns.with_place(database, key, queries.get(database, key, job_id)).jobs_ahead
            for job_id, key in owners.items()
        }
        listed = {
            job.id: job.jobs_ahead
            for key in "abc"
            for job in turns.with_places(database, key, queries.page(database, key, JobQuery())[0])
            if job.jobs_ahead is not None
        }
        assert alone == listed == {start(database): place for place in range(len(owners))}


def test_slots_that_ask_together_each_get_a_job_of_their_own(database):
    job_ids = [submit(database, owner) for owner in "aaaaaabc"]
    with ThreadPoolExecutor(8) as pool:
        assert sorted(pool.map(lambda _: start(database), job_ids)) == sorted(job_ids)
