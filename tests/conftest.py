"""Settings for every test."""

import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))


def _refuse_skip(report):
    """With FIELDPLAN_TEST_STRICT set, a test that lacks a program fails instead of skipping."""
    if report.skipped and os.environ.get("FIELDPLAN_TEST_STRICT"):
        report.outcome = "failed"
        report.longrepr = f"FIELDPLAN_TEST_STRICT forbids this skip: {report.longrepr}"
    return report
