"""The request, the order of points, stability, and reports while a study runs."""

import itertools

import pytest
from pydantic import ValidationError

from solver_core.flexibility import study as study_module
from solver_core.flexibility.models import FlexibilityStudyRequest
from solver_core.schema import UnsolvableError
from tests.flexibility.reference import figures, study, study_request


def test_points_run_by_utilization_and_then_by_budget():
    result = study((3, 1), (1, 2), [0.2, 0, 0.2], utilizations=[0.4, 0.1])
    expected = list(itertools.product([0.4, 0.1], [0.2, 0, 0.2]))
    assert [(point.utilization, point.budget) for point in result.points] == expected
    (scaled,) = study((0.9, 0.3), (1, 2), [0.2]).points
    assert figures(result.points[2].optimal) == pytest.approx(figures(scaled.optimal))


@pytest.mark.parametrize("minimize", ["calls_in_system", "late_calls"])
def test_an_overloaded_technician_needs_more_than_the_excess(minimize):
    points = study((1.2, 0.3), (1, 1), [0, 0.1, 0.2 / 1.5, 0.3], minimize=minimize).points
    assert [point.stable for point in points] == [False, False, False, True]
    for point in points[:3]:
        assert point.optimal is point.deterministic is point.threshold is None
        assert point.detail == "To keep up with the calls of a, the budget must be above 0.133333."
    assert points[3].stability_budget == pytest.approx(0.2 / 1.5)
    assert points[3].share_of_gain is None


def test_a_technician_at_exactly_full_load_is_unstable_alone():
    points = study((0.1, 0.01), (0.1, 0.1), [0, 0.1]).points
    assert [point.stable for point in points] == [False, True]


@pytest.mark.parametrize("calls", [(1, 1), (2.5, 0), (1, 1, 1.1)])
def test_no_budget_saves_an_overloaded_team(calls):
    (point,) = study(calls, (1,) * len(calls), [1]).points
    assert (point.stable, point.stability_budget, point.optimal) == (False, None, None)


def test_a_limit_of_zero_counts_every_call_that_waits():
    (point,) = study((0.3, 0.6), (1, 1), [0], limit=0).points
    assert point.optimal.late_probability == pytest.approx((0.3**2 + 0.6**2) / 0.9)


def test_a_pair_under_heavy_load_gets_a_compact_result():
    assert len(study((0.9, 0.9), (1, 1), [0.05]).model_dump_json()) < 5000


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"technicians": [{"id": "a", "calls_per_hour": 1, "mean_service_hours": 1}] * 2}, "twice"),
        ({"budgets": [1.1]}, "less than or equal to 1"),
        ({"budgets": [0.1] * 30, "utilizations": [0.5] * 20}, "600 points"),
        ({"utilizations": [0]}, "greater than"),
    ],
)
def test_bad_requests_are_refused(change, message):
    with pytest.raises(ValidationError, match=message):
        FlexibilityStudyRequest(**study_request((1, 1), (2, 2), [0]).model_dump() | change)


def test_a_team_without_calls_is_refused():
    with pytest.raises(ValidationError, match="no calls to study"):
        study_request((0, 0), (1, 1), [0.1], utilizations=[0.5])


def test_progress_carries_the_points_that_are_done(monkeypatch):
    monkeypatch.setattr(study_module, "SECONDS_BETWEEN_REPORTS", -1)
    reports = []
    request = study_request((0.5, 0.5), (1, 1), [0.02, 0.05, 0.1])
    result = study_module.study_flexibility(request, reports.append)
    partial = [report.best.points for report in reports if report.best]
    assert partial == [result.points[:1], result.points[:2]]


def test_running_out_of_time_says_which_limit_to_raise():
    with pytest.raises(UnsolvableError, match="time_limit_seconds"):
        study((0.5, 0.5), (1, 1), [0.1], solver={"time_limit_seconds": 1e-9})
