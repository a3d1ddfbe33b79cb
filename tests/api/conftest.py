import pytest

from tests.api.service import embedded_client, idle_client


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    with idle_client(tmp_path_factory.mktemp("idle")) as client:
        yield client


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with embedded_client(tmp_path_factory.mktemp("embedded")) as client:
        yield client
