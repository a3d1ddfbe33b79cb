import pytest

from solver_core.assignment.programs import partition
from solver_core.assignment.strategies import programs


@pytest.fixture
def as_if_large(monkeypatch):
    """Small regions take the way of large ones: search and bounds, with no list of patches."""
    monkeypatch.setattr(programs, "MOST_SITES", 0)
    monkeypatch.setattr(partition, "_MOST_SITES_TO_LIST", 0)


@pytest.fixture(params=["listed", "searched"])
def both_ways(request):
    if request.param == "searched":
        request.getfixturevalue("as_if_large")
