import pytest

from tests.deployments import deploy

KEY = "key-of-the-client-tests"


@pytest.fixture(scope="package")
def service(tmp_path_factory):
    """The address of a real service, and its API key."""
    folder = tmp_path_factory.mktemp("service")
    with deploy("embedded", folder, api_keys=f"clients:{KEY}", max_solve_seconds=5) as deployment:
        yield deployment.url, KEY
