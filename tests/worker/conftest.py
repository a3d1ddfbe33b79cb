"""The store's tests run on both databases."""

from contextlib import closing

import pytest

from service.settings import Settings
from tests.servers import Postgres
from worker.store import schema
from worker.store.database import Database


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    with Postgres(tmp_path_factory.mktemp("postgres")) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def settings(request, tmp_path):
    """For an empty database, with no broker."""
    on_server = request.param == "postgresql"
    url = request.getfixturevalue("postgres").new_database() if on_server else None
    return Settings(data_dir=tmp_path, database_url=url, broker_url=None)


@pytest.fixture
def empty_database(settings):
    with closing(Database(settings.database)) as database:
        yield database


@pytest.fixture
def database(empty_database):
    schema.prepare(empty_database, upgrade=True)
    return empty_database
