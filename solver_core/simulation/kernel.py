"""The compiled loop over calls, which knows nothing of where they come from.

A call is routed when it comes in. A technician finishes the job in hand, and then takes the
waiting call of the best priority, oldest first, or else a visit that is due. Nothing can overtake a
call of the first priority, so it is booked at once behind its technician's other jobs, by Lindley's
recursion. Any other call waits in a list until the technician is free. No list of future events is
needed.

Sites are measured by probes. The moment of any call shows what a call from another site would have
met. A probe is routed by that site's eligibility, waits its turn, and draws the site's own trip and
repair, but delays nobody. A site that calls once a year is thus measured as well as a busy one.
"""

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Ints
from solver_core.compiled import borrowed, compiled, inner
from solver_core.region.jobs import REPAIR, TRIP
from solver_core.simulation import booking, counting, routing, state
from solver_core.simulation.laws import draw
from solver_core.simulation.shifts import (
    WorkingMoment,
    after_working,
    in_working_hours,
    pause_and_overtime,
)
from solver_core.simulation.state import NO_PROBE, POOL, TEAM, Calls, Job, Run, Ticket


@compiled
def serve_calls(random: Generator, run: Run, calls: Calls) -> None:
    """Serve a stretch of calls, and add what happens to the run's totals.

    The steps that need most of the run are closures. As functions with the run for an argument,
    they take twice as long to compile. numba drops a closure's stores to a borrowed array that is
    not read again by that name, so closures leave all stores to functions.
    """
    moments, rows, batches, repair_hours = calls
    laws = borrowed(run.laws)
    shifts = borrowed(run.shifts)
    members = borrowed(run.members)
    waiting = borrowed(run.waiting)
    member_totals, probe_totals, controls = borrowed(run.totals)
    records = borrowed(run.records)
    sites, owners, priorities, on_call, eligible, job_laws, scales, usual_hours = run.work[:8]
    job_legs, site_trips, home_trips = run.work[8:]
    eligible = borrowed(eligible)
    roads = routing.Roads(borrowed(site_trips), borrowed(home_trips), members.last_sites)
    visit_rates, visit_firsts, visit_rows, cumulative_rates = run.visits
    clock_legs, is_elapsed, limits_hours = run.clocks
    limits_hours = borrowed(limits_hours)
    probe_rows, probe_of_row, firsts, range_of_row, probes_per_call, calls_suffice = run.probes
    firsts = borrowed(firsts)
    rule = run.routing
    free_at = members.free_at
    span = members.span
    has_priorities = waiting.lengths.shape[1] > 1

    def draw_job(row: int, member: int, start: WorkingMoment, legs: int) -> Job:
        """Legs beyond the first so many are left at 0."""
        column = 0 if rule.mode == POOL else member
        trip = repair = back = drive = 0.0
        for leg in range(legs):
            part = REPAIR if leg == 1 else TRIP
            scale = scales[row, column, part]
            if part == TRIP and len(site_trips):
                scale = drive = routing.drive_hours(roads, free_at, member, sites[row], start)
            hours = scale * draw(random, laws, job_laws[row, column, part])
            if leg == 0:
                trip = hours
            elif leg == 1:
                repair = hours
            else:
                back = hours
        return Job(trip, repair, back, drive)

    def serve(ticket: Ticket, member: int, opened: float) -> None:
        """Put a call or a probe behind the member's booked jobs."""
        row, probe, batch, call = ticket
        is_call = probe == NO_PROBE
        if is_call and calls_suffice:
            probe = probe_of_row[row]
        is_recorded = is_call and len(records.takers) > 0
        called = in_working_hours(shifts, span, opened)
        start = in_working_hours(shifts, span, max(opened, free_at[member]))
        if (start.closing > called.closing or called.moment > opened) and on_call[row]:
            passed = opened if called.moment > opened else called.closing
            counting.add(member_totals, batch, member, state.PASSED_ON, 1.0 * is_call)
            counting.count_passed(probe_totals, limits_hours, batch, probe, row, passed - opened)
            if is_recorded:
                counting.record_passed(records, call, opened, passed)
            return
        if rule.mode == POOL and len(site_trips):
            member = routing.nearest_free(roads, free_at, rule.members, sites[row], start)
        job = draw_job(row, member, start, job_legs if is_call else clock_legs[row])
        if len(repair_hours) and is_call and not np.isnan(repair_hours[call]):
            job = Job(job.trip, repair_hours[call], job.back, job.drive)
        is_cover = rule.mode == TEAM and member != owners[row]
        wait = start.worked_hours - called.worked_hours
        response = 0.0
        if probe != NO_PROBE or is_recorded:
            legs = clock_legs[row]
            timed = (job.trip if legs > 0 else 0.0) + (job.repair if legs > 1 else 0.0)
            paused, overtime = pause_and_overtime(shifts, start, timed)
            response = timed + (
                start.moment - opened + paused if is_elapsed[row] else wait - overtime
            )
            counting.count_response(
                probe_totals, limits_hours, batch, probe, row, response, is_cover
            )
        if is_call:
            overtime = booking.occupy(members, shifts, member, sites[row], start, job)
            if overtime:
                counting.add(member_totals, batch, member, state.OVERTIME_HOURS, overtime)
            usual = usual_hours[row, 0 if rule.mode == POOL else member]
            counting.count_call(member_totals, controls, batch, member, job, usual, wait, is_cover)
            if rule.mode == TEAM:
                booking.open_call(members, member)
            if is_recorded:
                counting.record(records, shifts, call, member, start, job, response, overtime)

    def serve_waiting(queue: int, now: float) -> None:
        """Start what a technician was free for by now, and what a full list has no room for."""
        for priority in range(1, waiting.lengths.shape[1]):
            while waiting.lengths[queue, priority]:
                member = routing.first_free(free_at, rule.members) if rule.mode == POOL else queue
                opened = waiting.moments[queue, priority, waiting.oldest[queue, priority]]
                start = in_working_hours(shifts, span, max(opened, free_at[member]))
                room = waiting.moments.shape[2] - waiting.lengths[queue, priority]
                if start.moment > now and room > probes_per_call:
                    break
                serve(booking.leave(waiting, queue, priority), member, opened)

    def make_visits(queue: int, now: float, batch: int) -> None:
        """Begin the visits that were due, at random in working hours, while no call waited."""
        rate = visit_rates[queue]
        due = members.visits_due[queue]
        if due < 0:
            due = random.standard_exponential() / rate
        worked_hours = in_working_hours(shifts, span, now).worked_hours
        while due < worked_hours:
            member = routing.first_free(free_at, rule.members) if rule.mode == POOL else queue
            ready = max(after_working(shifts, due), free_at[member])
            start = in_working_hours(shifts, span, ready)
            if start.moment >= now:
                break
            first = visit_firsts[queue]
            rates = cumulative_rates[first : visit_firsts[queue + 1] - 1]
            row = visit_rows[first + np.searchsorted(rates, rate * random.random())]
            job = draw_job(row, member, start, job_legs)
            overtime = booking.occupy(members, shifts, member, sites[row], start, job)
            counting.add(member_totals, batch, member, state.OVERTIME_HOURS, overtime)
            booking.store(members.visit_ends, member, free_at[member])
            due += random.standard_exponential() / rate
        booking.store(members.visits_due, queue, due)

    def receive(call: int) -> None:
        """Route the probes that go with a call, and then the call itself."""
        has_job = rows[call] >= 0
        caller = rows[call] if has_job else ~rows[call]
        probed = probes = 0
        if not (has_job and calls_suffice):
            probed = range_of_row[caller]
            probes = min(probes_per_call, firsts[probed + 1] - firsts[probed])
        member = routing.first_free(free_at, rule.members) if rule.mode == POOL else 0
        for turn in range(probes + has_job):
            probe = _next_probe(members.turns, firsts, probed) if turn < probes else NO_PROBE
            row = probe_rows[probe] if turn < probes else caller
            priority = priorities[row] if has_priorities else 0
            if priority and has_job and priority > priorities[caller]:
                continue  # The probe stands in for this call, and must not be overtaken by it.
            if rule.mode == TEAM:
                booked = members.booked
                member = routing.in_team(rule, booked, waiting.calls, eligible, row, owners[row])
            ticket = Ticket(row, probe, batches[call], call)
            if priority == 0:
                serve(ticket, member, moments[call])
            else:
                queue = 0 if rule.mode == POOL else member
                booking.join(waiting, queue, priority, ticket, moments[call])

    for call in range(len(moments)):
        now = moments[call]
        for queue in range(len(waiting.lengths) if has_priorities else 0):
            serve_waiting(queue, now)
        if now == state.END_OF_CALLS:
            _start_afresh(random, members, firsts)
            continue
        for queue in range(len(visit_rates)):
            if visit_rates[queue]:
                make_visits(queue, now, batches[call])
        booking.close_finished_calls(members, rule, member_totals, now, batches[call])
        receive(call)


@inner
def _next_probe(turns: Ints, firsts: Ints, probed: int) -> int:
    probe = firsts[probed] + turns[probed]
    turns[probed] = 0 if probe + 1 == firsts[probed + 1] else turns[probed] + 1
    return int(probe)


@inner
def _start_afresh(random: Generator, members: state.Members, firsts: Ints) -> None:
    """Turns start at random, or a probe might go with the same calls in every repetition."""
    for member in range(len(members.booked)):
        members.free_at[member] = members.visit_ends[member] = 0
        members.visits_due[member] = state.NOWHERE
    for probed in range(len(firsts) - 1):
        members.turns[probed] = int(random.random() * (firsts[probed + 1] - firsts[probed]))
