"""A full disk, by the means that each database documents for raising that very error."""

import os
import time

from sqlalchemy import event, text

from tests.api.requests import evaluation
from tests.api.service import idle_client
from tests.servers import eventually

REFUSE_WRITES = """
CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
CREATE TRIGGER no_room BEFORE INSERT ON job_requests EXECUTE FUNCTION refuse();
CREATE TRIGGER no_room BEFORE INSERT ON space_probes EXECUTE FUNCTION refuse()
"""


def submit(client):
    """A job of about 15 kB when compressed."""
    notes = [os.urandom(250).hex() for _ in range(50)]
    return client.post("/v1/evaluations", json=evaluation(notes=notes))


def fill(database):
    if database.is_sqlite:
        pages = database.read(text("PRAGMA page_count"))[0][0]

        @event.listens_for(database._engine, "checkout")
        def cap(connection, *_):
            connection.execute(f"PRAGMA max_page_count = {pages}")
    else:
        database.write(text(REFUSE_WRITES))


def test_a_full_disk_is_named_once_and_deleting_jobs_ends_it(settings, caplog, monkeypatch):
    monkeypatch.setattr("worker.jobs.SWEEP_SECONDS", 0.02)
    reserve = settings.data_dir / "fieldplan.db.reserve"
    with idle_client(settings.data_dir, database_url=settings.database_url) as client:
        database = client.app.state.jobs.database
        paths = [submit(client).headers["location"] for _ in range(30)]
        assert reserve.exists() == database.is_sqlite
        fill(database)
        for _ in range(3):
            for reply in (submit(client), client.get("/readyz")):
                assert reply.status_code == 503
                assert "disk is full" in reply.json()["detail"]
            assert client.get(paths[0]).status_code == 200
            time.sleep(0.1)

        assert {client.delete(path).status_code for path in paths} == {204}
        if not database.is_sqlite:
            database.write(text("DROP FUNCTION refuse CASCADE"))
        eventually(lambda: client.get("/readyz").is_success)
        assert submit(client).status_code == 202
        assert reserve.exists() == database.is_sqlite
    alarms = [
        record.message for record in caplog.records if record.levelname in ("WARNING", "ERROR")
    ]
    assert len(alarms) == 1
    assert "disk is full" in alarms[0]


def test_the_file_gives_the_space_of_deleted_jobs_back(tmp_path):
    with idle_client(tmp_path) as client:
        paths = [submit(client).headers["location"] for _ in range(10)]
    before = (tmp_path / "fieldplan.db").stat().st_size
    with idle_client(tmp_path) as client:
        for path in paths:
            client.delete(path)
    assert (tmp_path / "fieldplan.db").stat().st_size < before - 10 * 10_000
