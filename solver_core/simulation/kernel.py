"""The compiled loop over calls, which knows nothing of where they come from.

A call is routed when it comes in. A technician finishes the job in hand, and then takes the
waiting call of the best priority, oldest first. Nothing can overtake a call of the first priority,
so it is booked at once behind its technician's other jobs, by Lindley's recursion. Any other call
waits in a list until the technician is free. No list of future events is needed.

Sites are measured by probes. The moment of any call shows what a call from another site would have
met. A probe is routed by that site's eligibility, waits its turn, and draws the site's own trip and
repair, but delays nobody. A site that calls once a year is thus measured as well as a busy one.
"""

from numpy.random import Generator

from solver_core.compiled import borrowed, compiled, inner
from solver_core.simulation import state
from solver_core.simulation.routing import choose_in_team, close_finished_calls, first_free
from solver_core.simulation.serving import serve
from solver_core.simulation.shifts import in_working_hours
from solver_core.simulation.state import MOST_OPEN_CALLS, NO_PROBE, POOL, TEAM, Calls, Run, Ticket


@compiled
def serve_calls(random: Generator, run: Run, calls: Calls) -> None:
    """Serve a stretch of calls, and add what happens to the run's totals."""
    run = borrowed(run)
    calls = borrowed(calls)
    for call in range(len(calls.moments)):
        now = calls.moments[call]
        if run.waiting.lengths.shape[1] > 1:
            for queue in range(len(run.waiting.lengths)):
                _serve_waiting(random, run, calls, queue, now)
        if now == state.END_OF_CALLS:
            _start_afresh(random, run)
        else:
            close_finished_calls(run, now, calls.batches[call])
            _receive(random, run, calls, call)


@inner
def _receive(random: Generator, run: Run, calls: Calls, call: int) -> None:
    """Route the probes that go with a call, and then the call itself."""
    priorities = run.work.priorities
    has_job = calls.sites[call] >= 0
    caller = calls.sites[call] if has_job else ~calls.sites[call]
    probed = run.probes.range_of_site[caller]
    probes = min(run.probes.per_call, run.probes.firsts[probed + 1] - run.probes.firsts[probed])
    member = first_free(run) if run.routing.mode == POOL else 0
    for turn in range(probes + has_job):
        profile = _next_profile(run, probed) if turn < probes else NO_PROBE
        site = run.probes.sites[profile] if turn < probes else caller
        if has_job and priorities[site] > priorities[caller]:
            continue  # The probe stands in for this call, and must not be overtaken by it.
        if run.routing.mode == TEAM:
            member = choose_in_team(run, site)
        ticket = Ticket(site, profile, calls.batches[call], call)
        if priorities[site] == 0:
            serve(random, run, calls, ticket, member, calls.moments[call])
        else:
            queue = 0 if run.routing.mode == POOL else member
            _join_waiting(run.waiting, ticket, queue, priorities[site], calls.moments[call])


@inner
def _next_profile(run: Run, probed: int) -> int:
    turns = run.members.turns
    profile = run.probes.firsts[probed] + turns[probed]
    turns[probed] = 0 if profile + 1 == run.probes.firsts[probed + 1] else turns[probed] + 1
    return int(profile)


@inner
def _join_waiting(
    waiting: state.Waiting, ticket: Ticket, queue: int, priority: int, now: float
) -> None:
    place = (waiting.oldest[queue, priority] + waiting.lengths[queue, priority]) % MOST_OPEN_CALLS
    for field, value in enumerate(ticket):
        waiting.tickets[queue, priority, place, field] = value
    waiting.moments[queue, priority, place] = now
    waiting.lengths[queue, priority] += 1
    waiting.calls[queue] += ticket.profile == NO_PROBE


@inner
def _serve_waiting(random: Generator, run: Run, calls: Calls, queue: int, now: float) -> None:
    """Start what a technician was free for by now, and what a full list has no room for."""
    waiting = run.waiting
    for priority in range(1, waiting.lengths.shape[1]):
        while waiting.lengths[queue, priority]:
            member = first_free(run) if run.routing.mode == POOL else queue
            place = waiting.oldest[queue, priority]
            opened = waiting.moments[queue, priority, place]
            ready = max(opened, run.members.free_at[member])
            has_room = waiting.lengths[queue, priority] + run.probes.per_call < MOST_OPEN_CALLS
            if in_working_hours(run.shifts, run.members.span, ready)[0] > now and has_room:
                break
            fields = waiting.tickets[queue, priority, place]
            ticket = Ticket(fields[0], fields[1], fields[2], fields[3])
            waiting.oldest[queue, priority] = (place + 1) % MOST_OPEN_CALLS
            waiting.lengths[queue, priority] -= 1
            waiting.calls[queue] -= ticket.profile == NO_PROBE
            serve(random, run, calls, ticket, member, opened)


@inner
def _start_afresh(random: Generator, run: Run) -> None:
    """Turns start at random, or a profile might probe the same calls in every repetition."""
    for member in range(run.routing.members):
        run.members.free_at[member] = 0
    firsts = run.probes.firsts
    for probed in range(len(firsts) - 1):
        run.members.turns[probed] = int(random.random() * (firsts[probed + 1] - firsts[probed]))
