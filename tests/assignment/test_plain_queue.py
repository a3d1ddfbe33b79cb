"""The enumeration's own queue, against closed forms."""

import math

import pytest

from tests.assignment.plain_queue import Call, Time, chances_in_time

EXPONENTIAL, FIXED = Time.of_trips([1], [1], 1), Time.of_trips([1], [1], 0)


@pytest.mark.parametrize(
    ("job", "counted", "hours", "expected"),
    [
        (EXPONENTIAL, [], 4, 1 - 0.6 * math.exp(-0.4 * 4)),
        (EXPONENTIAL, [EXPONENTIAL], 4, 1 - math.exp(-0.4 * 4)),
        (FIXED, [], 1.5, 0.4 * (math.exp(0.6 * 1.5) - 0.6 * 0.5 * math.exp(0.6 * 0.5))),
    ],
    ids=["M/M/1 wait", "M/M/1 completion", "M/D/1 wait"],
)
def test_the_chance_in_time_is_that_of_the_closed_form(job, counted, hours, expected):
    (chance,) = chances_in_time([Call(0.6, [job], counted, None)], hours, 1024)
    assert chance == pytest.approx(expected, abs=1e-6)
