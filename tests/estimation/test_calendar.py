"""The working calendar, against looking at every quarter of an hour."""

import random
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from solver_core.region.calendar import WorkingCalendar
from solver_core.region.shifts import read_shifts
from solver_core.region.zones import Zone

FIRST = datetime(2026, 3, 1, tzinfo=UTC)
HOLIDAY = date(2026, 4, 6)


def is_working(local):
    if local.weekday() < 5:
        return 9 <= local.hour < 17 and local.date() != HOLIDAY
    return local.hour >= 22 if local.weekday() == 5 else local.hour < 6


@pytest.mark.parametrize("zone", ["Europe/Dublin", "America/St_Johns", "Australia/Lord_Howe"])
def test_hours_and_spans_agree_with_counting_quarter_hours(zone):
    quarters = [FIRST + timedelta(minutes=15 * step) for step in range(250 * 96)]
    working = [is_working(each.astimezone(ZoneInfo(zone))) for each in quarters]
    shifts = read_shifts("Mon-Fri 9-12, 12-15, 14-17; Sat 22:00-06:00")
    calendar = WorkingCalendar(Zone(zone), shifts, [HOLIDAY])
    moments = FIRST.timestamp() + 900 * np.arange(len(quarters) + 1)

    worked = np.cumsum([0, *working]) / 4
    starts, ends = np.array(random.Random(1).sample(range(len(quarters)), 400)).reshape(2, -1)
    hours = calendar.hours_between(moments[starts], moments[ends])
    assert hours.tolist() == (worked[ends] - worked[starts]).tolist()

    changes = np.diff([0, *working, 0])
    openings, closings = calendar.working_spans(moments[0], moments[-1])
    assert openings.tolist() == moments[changes == 1].tolist()
    assert closings.tolist() == moments[changes == -1].tolist()


def test_work_around_the_clock_is_one_span_and_a_day_off_is_none():
    sunday = FIRST.timestamp()
    always = WorkingCalendar(Zone("Europe/Dublin"), read_shifts("24/7"))
    assert np.ravel(always.working_spans(sunday, sunday + 1e7)).tolist() == [sunday, sunday + 1e7]
    office = WorkingCalendar(Zone("UTC"), read_shifts("Wed 9-17"))
    assert np.size(office.working_spans(sunday, sunday + 3600)) == 0
    assert office.hours_between(sunday, sunday + 3600).tolist() == [0]
