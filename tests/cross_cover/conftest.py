import pytest

from solver_core.cross_cover.warm_up import warm_up


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    warm_up()
