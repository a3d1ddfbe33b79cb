"""The kernel's steps that add to the totals, and to the records of calls."""

import numpy as np

from solver_core.arrays import Floats
from solver_core.compiled import inner
from solver_core.simulation import state
from solver_core.simulation.shifts import Shifts, WorkingMoment, pause_and_overtime
from solver_core.simulation.state import NO_PROBE, CallRecords, Job


@inner
def add(totals: Floats, batch: int, member: int, column: int, amount: float) -> None:
    """Add to one of a member's totals."""
    totals[batch, member, column] += amount


@inner
def count_call(
    totals: Floats,
    controls: Floats,
    batch: int,
    member: int,
    job: Job,
    usual_hours: float,
    wait_hours: float,
    is_cover: bool,
) -> None:
    """Add a call to its taker's totals."""
    hours = job.trip + job.repair + job.back
    controls[batch, state.EXTRA_WORK_HOURS] += hours - job.drive - usual_hours
    totals[batch, member, state.TAKEN] += 1
    totals[batch, member, state.WORK_HOURS] += hours
    totals[batch, member, state.TRAVEL_HOURS] += job.trip + job.back
    totals[batch, member, state.WAIT_HOURS] += wait_hours
    totals[batch, member, state.TAKEN_OVER] += is_cover


@inner
def count_response(
    totals: Floats, limits: Floats, batch: int, probe: int, row: int, hours: float, is_cover: bool
) -> None:
    """Add a response to the totals of its probe, if it has one."""
    if probe == NO_PROBE:
        return
    totals[batch, probe, state.COUNTED] += 1
    totals[batch, probe, state.HANDED_OVER] += is_cover
    totals[batch, probe, state.RESPONSE_HOURS] += hours
    for target in range(limits.shape[1]):
        totals[batch, probe, state.IN_TIME + target] += hours <= limits[row, target]


@inner
def count_passed(
    totals: Floats, limits: Floats, batch: int, probe: int, row: int, waited_hours: float
) -> None:
    """A call that goes to the on-call crew counts against the day's crew only if already late."""
    for target in range(limits.shape[1]):
        if waited_hours > limits[row, target]:
            count_response(totals, limits, batch, probe, row, waited_hours, False)
            return
    if probe != NO_PROBE:
        totals[batch, probe, state.LEFT_TO_ON_CALL] += 1


@inner
def record(
    records: CallRecords,
    shifts: Shifts,
    call: int,
    member: int,
    start: WorkingMoment,
    job: Job,
    response_hours: float,
    overtime_hours: float,
) -> None:
    """Note what became of a call that a member took."""
    done = job.trip + job.repair
    records.takers[call] = member
    records.starts[call] = start.moment
    records.arrivals[call] = (
        start.moment + job.trip + pause_and_overtime(shifts, start, job.trip)[0]
    )
    records.ends[call] = start.moment + done + pause_and_overtime(shifts, start, done)[0]
    records.response_hours[call] = response_hours
    records.overtime_hours[call] = overtime_hours


@inner
def record_passed(records: CallRecords, call: int, opened: float, passed: float) -> None:
    """Note that a call went to the on-call crew."""
    records.takers[call] = state.ON_CALL
    records.starts[call] = passed
    records.arrivals[call] = records.ends[call] = np.nan
    records.response_hours[call] = passed - opened
