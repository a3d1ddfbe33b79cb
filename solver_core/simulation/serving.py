"""The kernel's steps that time one job or probe, and count it."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solver_core.compiled import inner
from solver_core.region.jobs import REPAIR, TRIP
from solver_core.simulation import state
from solver_core.simulation.laws import draw
from solver_core.simulation.routing import drive_hours, nearest_free
from solver_core.simulation.shifts import in_working_hours, pause_and_overtime
from solver_core.simulation.state import MOST_OPEN_CALLS, NO_PROBE, POOL, TEAM, Calls, Run, Ticket


class _Start(NamedTuple):
    """When a job begins."""

    moment: float
    closing: float
    elapsed_wait_hours: float
    working_wait_hours: float


@inner
def serve(
    random: Generator, run: Run, calls: Calls, ticket: Ticket, member: int, opened: float
) -> None:
    """Put a call or a probe behind the member's booked jobs."""
    start = _start(run, opened, run.members.free_at[member])
    if run.routing.mode == POOL and len(run.work.site_trip_hours):
        member = nearest_free(run, ticket.site, start.moment)
    is_call = ticket.profile == NO_PROBE
    legs = run.work.legs if is_call else run.probes.legs[ticket.profile]
    trip, repair, back = _draw_job(random, run, ticket.site, member, legs)
    if not is_call:
        _count_probe(run, ticket, member, _response(run, ticket.profile, start, trip + repair))
        return
    if len(calls.repair_hours) and not np.isnan(calls.repair_hours[ticket.call]):
        repair = calls.repair_hours[ticket.call]
    overtime = _book(run, ticket, member, start, trip + repair + back)
    if len(run.visits.takers):
        _record(run, ticket, member, start, trip, repair, overtime)


@inner
def _start(run: Run, opened: float, free_at: float) -> _Start:
    before = in_working_hours(run.shifts, run.members.span, opened)[1]
    moment, worked, closing = in_working_hours(run.shifts, run.members.span, max(opened, free_at))
    return _Start(moment, closing, moment - opened, worked - before)


@inner
def _draw_job(
    random: Generator, run: Run, site: int, member: int, legs: int
) -> tuple[float, float, float]:
    """The trip, the repair and the trip back, as far as they are among the first `legs`."""
    column = 0 if run.routing.mode == POOL else member
    trip = repair = back = 0.0
    for leg in range(legs):
        part = REPAIR if leg == 1 else TRIP
        scale = run.work.scales[site, column, part]
        if part == TRIP and len(run.work.site_trip_hours):
            scale = drive_hours(run, member, site)
        hours = scale * draw(random, run.laws, run.work.laws[site, column, part])
        if leg == 0:
            trip = hours
        elif leg == 1:
            repair = hours
        else:
            back = hours
    return trip, repair, back


@inner
def _response(run: Run, profile: int, start: _Start, hours: float) -> float:
    """The time on a contract's clock, which stops once the job has gone on for so many hours."""
    paused, overtime = pause_and_overtime(run.shifts, start.moment + hours, start.closing)
    if run.probes.is_elapsed[profile]:
        return start.elapsed_wait_hours + hours + paused
    return start.working_wait_hours + hours - overtime


@inner
def _count_probe(run: Run, ticket: Ticket, member: int, response_hours: float) -> None:
    site, profile, batch, _ = ticket
    totals = run.totals.profiles
    totals[batch, profile, state.PROBES] += 1
    totals[batch, profile, state.HANDED_OVER] += member != run.work.owners[site]
    totals[batch, profile, state.RESPONSE_HOURS] += response_hours
    for target in range(run.probes.limits_hours.shape[1]):
        in_time = response_hours <= run.probes.limits_hours[profile, target]
        totals[batch, profile, state.IN_TIME + target] += in_time


@inner
def _book(run: Run, ticket: Ticket, member: int, start: _Start, hours: float) -> float:
    """Gives the job's overtime."""
    site, _, batch, _ = ticket
    paused, overtime = pause_and_overtime(run.shifts, start.moment + hours, start.closing)
    usual = run.work.usual_hours[site, 0 if run.routing.mode == POOL else member]
    if len(run.work.site_trip_hours):
        usual += drive_hours(run, member, site)
    run.totals.controls[batch, state.EXTRA_WORK_HOURS] += hours - usual
    totals = run.totals.members
    totals[batch, member, state.TAKEN] += 1
    totals[batch, member, state.WORK_HOURS] += hours
    totals[batch, member, state.OVERTIME_HOURS] += overtime
    totals[batch, member, state.WAIT_HOURS] += start.working_wait_hours
    totals[batch, member, state.TAKEN_OVER] += member != run.work.owners[site]
    members = run.members
    members.free_at[member] = end = start.moment + hours + paused
    members.last_sites[member] = site
    if run.routing.mode == TEAM:
        count = min(members.booked[member], MOST_OPEN_CALLS - 1)
        members.ends[member, (members.oldest[member] + count) % MOST_OPEN_CALLS] = end
        members.booked[member] = count + 1
    return overtime


@inner
def _record(
    run: Run,
    ticket: Ticket,
    member: int,
    start: _Start,
    trip: float,
    repair: float,
    overtime: float,
) -> None:
    profile = run.probes.profile_of_site[ticket.site]
    legs = run.probes.legs[profile]
    timed = trip * (legs > 0) + repair * (legs > 1)
    visits = run.visits
    visits.takers[ticket.call] = member
    visits.starts[ticket.call] = start.moment
    visits.arrivals[ticket.call] = _moment_after(run, start, trip)
    visits.ends[ticket.call] = _moment_after(run, start, trip + repair)
    visits.response_hours[ticket.call] = _response(run, profile, start, timed)
    visits.overtime_hours[ticket.call] = overtime


@inner
def _moment_after(run: Run, start: _Start, hours: float) -> float:
    end = start.moment + hours
    return end + pause_and_overtime(run.shifts, end, start.closing)[0]
