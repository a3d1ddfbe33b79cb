"""The kernel's steps that keep track of booked jobs, and of the calls that wait in a list."""

from solver_core.arrays import Floats
from solver_core.compiled import inner
from solver_core.simulation.shifts import Shifts, WorkingMoment, pause_and_overtime
from solver_core.simulation.state import (
    FOUND_IDLE,
    MOST_OPEN_CALLS,
    NO_PROBE,
    TEAM,
    Job,
    Members,
    Routing,
    Ticket,
    Waiting,
)


@inner
def occupy(
    members: Members, shifts: Shifts, member: int, site: int, start: WorkingMoment, job: Job
) -> float:
    """Keep the member busy until the job ends, and give its overtime."""
    hours = job.trip + job.repair + job.back
    paused, overtime = pause_and_overtime(shifts, start, hours)
    members.free_at[member] = start.moment + hours + paused
    members.last_sites[member] = site
    return overtime


@inner
def store(hours: Floats, index: int, value: float) -> None:
    """Set one entry on behalf of a closure."""
    hours[index] = value


@inner
def open_call(members: Members, member: int) -> None:
    """Remember when the call that a team's member has just booked will end."""
    count = min(members.booked[member], MOST_OPEN_CALLS - 1)
    place = (members.oldest[member] + count) % MOST_OPEN_CALLS
    members.ends[member, place] = members.free_at[member]
    members.booked[member] = count + 1


@inner
def close_finished_calls(
    members: Members, routing: Routing, totals: Floats, now: float, batch: int
) -> None:
    """Count who has no call, and bring a team's numbers of open calls up to date."""
    booked = members.booked
    oldest = members.oldest
    for member in range(routing.members):
        is_idle = members.free_at[member] <= max(now, members.visit_ends[member])
        totals[batch, member, FOUND_IDLE] += is_idle
        if routing.mode != TEAM:
            continue
        if is_idle:
            booked[member] = oldest[member] = 0
        while booked[member] > 1 and members.ends[member, oldest[member]] <= now:
            oldest[member] = (oldest[member] + 1) % MOST_OPEN_CALLS
            booked[member] -= 1


@inner
def join(waiting: Waiting, queue: int, priority: int, ticket: Ticket, now: float) -> None:
    """Add a ticket to the end of a list."""
    last_place = waiting.moments.shape[2] - 1
    place = (waiting.oldest[queue, priority] + waiting.lengths[queue, priority]) & last_place
    for field in range(len(ticket)):
        waiting.tickets[queue, priority, place, field] = ticket[field]
    waiting.moments[queue, priority, place] = now
    waiting.lengths[queue, priority] += 1
    waiting.calls[queue] += ticket.probe == NO_PROBE


@inner
def leave(waiting: Waiting, queue: int, priority: int) -> Ticket:
    """Take the oldest ticket off a list."""
    place = waiting.oldest[queue, priority]
    fields = waiting.tickets[queue, priority, place]
    ticket = Ticket(fields[0], fields[1], fields[2], fields[3])
    waiting.lengths[queue, priority] -= 1
    following = (place + 1) & (waiting.moments.shape[2] - 1)
    waiting.oldest[queue, priority] = following if waiting.lengths[queue, priority] else 0
    waiting.calls[queue] -= ticket.probe == NO_PROBE
    return ticket
