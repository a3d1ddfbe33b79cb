"""Webhooks from the store to a receiver, on both databases and with no worker running."""

import json
from datetime import datetime

import pytest
from sqlalchemy import select

from service.serve import serve
from service.settings import Settings, load_settings
from tests.receiver import SECRET, Receiver
from tests.servers import eventually
from worker.errors import StartupError
from worker.jobs import Jobs
from worker.records import Failure
from worker.store import deliveries, tables, transitions
from worker.webhooks import sender
from worker.webhooks.receivers import read_receivers


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr(sender, "_POLL_SECONDS", 0.02)


def with_webhooks(settings, text):
    return Jobs(settings.model_copy(update={"webhooks": read_receivers(text)}))


def cancelled(jobs, owner=""):
    return jobs.cancel(owner, jobs.submit(owner, "evaluation", "Zoë", b"{}").id)


def pending(jobs):
    return jobs.database.read(select(tables.deliveries))


def test_every_way_to_end_is_told_once_and_only_to_those_who_may_hear(settings, receiver):
    with with_webhooks(settings, receiver.setting("/all", ann="/ann")) as jobs:
        database = jobs.database
        ended = {}
        for failure, status in ((None, "succeeded"), (Failure("unsolvable", "no"), "failed")):
            ended[jobs.submit("bob", "replay", None, b"{}").id] = status
            transitions.finish(database, transitions.claim(database, "solve", 60), b"[]", failure)
        ended[jobs.submit("bob", "replay", None, b"{}").id] = "failed"
        for _ in range(3):
            transitions.abandon(database, transitions.claim(database, "solve", 60), "it crashed")
        job = cancelled(jobs, "ann")
        jobs.cancel("ann", job.id)
        jobs.delete("ann", job.id)
        eventually(lambda: not pending(jobs))

    heard = [(call.path, call.event["data"]["id"]) for call in receiver.calls]
    assert sorted(heard) == sorted(
        [("/ann", job.id), *(("/all", each) for each in [*ended, job.id])]
    )
    assert {each: receiver.about(each)[0].event["data"]["status"] for each in ended} == ended
    assert all(call.is_signed for call in receiver.calls)
    event = receiver.about(job.id)[0].event
    assert datetime.fromisoformat(event.pop("timestamp")) == job.finished_at
    data = {"id": job.id, "kind": "evaluation", "name": "Zoë", "status": "cancelled"}
    assert event == {"type": "job.finished", "data": data}


def test_failures_are_retried_under_one_id_counted_and_at_last_given_up(
    settings, receiver, monkeypatch, caplog
):
    assert sender.RETRY_SECONDS[0] < 10
    assert sum(sender.RETRY_SECONDS) > 86_400
    monkeypatch.setattr(sender, "RETRY_SECONDS", (0.01, 0.01))
    receiver.statuses = {"/broken": 500, "/redirects": 307}
    with with_webhooks(settings, receiver.setting("/broken", "/redirects")) as jobs:
        cancelled(jobs)
        eventually(lambda: not pending(jobs))
        metrics = jobs.metrics().decode()
    assert sorted(call.path for call in receiver.calls) == ["/broken"] * 3 + ["/redirects"] * 3
    assert len({call.message_id for call in receiver.calls}) == 1
    assert 'fieldplan_webhook_failures_total{receiver="2"} 3.0' in metrics
    assert 'fieldplan_webhooks_given_up_total{receiver="2"} 1.0' in metrics
    causes = {each.cause for each in caplog.records if each.message == "Webhook given up"}
    assert causes == {"status 500", "status 307; redirects are not followed"}


def test_a_silent_receiver_holds_up_no_other(tmp_path, receiver, monkeypatch):
    monkeypatch.setattr(sender, "REPLY_SECONDS", 600)
    receiver.statuses["/silent"] = None
    with with_webhooks(Settings(data_dir=tmp_path), receiver.setting("/silent", "/well")) as jobs:
        job_ids = [cancelled(jobs).id for _ in range(20)]
        eventually(lambda: len(pending(jobs)) == 20)
        assert all(receiver.about(job_id, "/well") for job_id in job_ids)
        assert 'fieldplan_webhooks_pending{receiver="1"} 20.0' in jobs.metrics().decode()
        receiver.closing.set()


def test_silence_counts_as_a_failure(tmp_path, receiver, monkeypatch, caplog):
    monkeypatch.setattr(sender, "REPLY_SECONDS", 0.1)
    receiver.statuses["/silent"] = None
    with with_webhooks(Settings(data_dir=tmp_path), receiver.setting("/silent")) as jobs:
        cancelled(jobs)
        eventually(lambda: pending(jobs)[0].failures)
    assert caplog.records[0].cause == "no reply within 0.1 s"


def test_a_delivery_outlives_its_sender_and_a_start_without_the_setting(settings, receiver):
    text = receiver.setting("/late")
    with with_webhooks(settings, text):
        pass
    with Jobs(settings, sets_receivers=False) as worker:
        job = cancelled(worker)
        # As a sender does that is killed before it has stored the outcome.
        name = read_receivers(text)[0].id
        assert len(deliveries.take_due(worker.database, name, 5, hold_seconds=0)) == 1
    with Jobs(settings) as jobs:
        unheard = cancelled(jobs)
    with with_webhooks(settings, text) as jobs:
        eventually(lambda: not pending(jobs))
    assert (len(receiver.about(job.id)), receiver.about(unheard.id)) == (1, [])


ENTRY = {"url": "http://127.0.0.1/hunter2", "secret": SECRET}


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        (ENTRY, "must be JSON such as"),
        ([ENTRY, ENTRY], "entry 2 repeats"),
        ([ENTRY | {"url": "ftp://hunter2"}], "entry 1, url: must be an http"),
        ([ENTRY | {"secret": "hunter2"}], "entry 1, secret: must be whsec_"),
        ([ENTRY | {"keys": "hunter2"}], "entry 1, keys"),
        ([ENTRY | {"key": "hunter2"}], "entry 1, key: must be the name of a key"),
    ],
)
def test_a_faulty_setting_is_named_and_not_quoted(entries, words, monkeypatch):
    monkeypatch.setenv("FIELDPLAN_WEBHOOKS", json.dumps(entries))
    monkeypatch.setattr("service.serve.configure_logging", lambda _: None)
    with pytest.raises(StartupError, match=f"FIELDPLAN_WEBHOOKS: {words}") as refusal:
        serve(load_settings(), "127.0.0.1", 0)
    assert "hunter2" not in str(refusal.value)
