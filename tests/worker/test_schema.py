"""Migrations, and databases that this release must leave alone."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, text

from service.settings import Settings
from worker.errors import StartupError
from worker.jobs import Jobs
from worker.store import schema
from worker.store.database import Database
from worker.store.tables import metadata


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_migrations_produce_the_declared_schema(database):
    assert (
        database.run(lambda link: compare_metadata(MigrationContext.configure(link), metadata))
        == []
    )
    assert schema.is_current(database)


def test_processes_that_start_together_migrate_once(settings):
    def start(_):
        with closing(Database(settings.database)) as database:
            schema.prepare(database, upgrade=False)
            return schema.is_current(database)

    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(start, range(3)))


def test_a_newer_database_is_refused_untouched(settings, database, tmp_path):
    database.write(text("UPDATE alembic_version SET version_num = '9999'"))
    database.close()
    before = files_in(tmp_path)
    with pytest.raises(StartupError, match=r"9999.*newer release"), Jobs(settings):
        pass
    with pytest.raises(StartupError, match="newer release"):
        schema.prepare(database, upgrade=True)
    assert database.read(text("SELECT * FROM alembic_version")) == [("9999",)]
    assert not schema.is_current(database)
    database.close()
    assert files_in(tmp_path) == before


def test_an_older_database_waits_for_the_migrate_command(database, monkeypatch):
    known = schema.known_revisions()
    monkeypatch.setattr(schema, "known_revisions", lambda: ["next", *known])
    with pytest.raises(StartupError, match="fieldplan migrate"):
        schema.prepare(database, upgrade=False)


def test_another_programs_table_is_left_alone(empty_database):
    empty_database.write(text("CREATE TABLE workers (salary INTEGER)"))
    with pytest.raises(StartupError, match="table workers"):
        schema.prepare(empty_database, upgrade=True)
    assert empty_database.run(lambda link: inspect(link).get_table_names()) == ["workers"]


def test_a_file_that_is_no_database_is_refused_untouched(tmp_path):
    (tmp_path / "fieldplan.db").write_bytes(b"site,rate\n" * 100)
    with pytest.raises(StartupError, match="not a database"), Jobs(Settings(data_dir=tmp_path)):
        pass
    assert files_in(tmp_path) == {"fieldplan.db": b"site,rate\n" * 100}


def test_a_data_folder_that_cannot_be_made_names_the_setting(tmp_path):
    (tmp_path / "file").touch()
    settings = Settings(data_dir=tmp_path / "file" / "data")
    with pytest.raises(StartupError, match="FIELDPLAN_DATA_DIR"), Jobs(settings):
        pass


def test_a_failed_connection_gives_the_cause_and_not_the_password(postgres, monkeypatch):
    monkeypatch.setattr(schema, "_PATIENCE_SECONDS", 0)
    url = f"postgres://fieldplan:hunter2@127.0.0.1:{postgres.port}/absent"
    with pytest.raises(StartupError, match="absent") as refusal, Jobs(Settings(database_url=url)):
        pass
    assert "hunter2" not in str(refusal.value)
