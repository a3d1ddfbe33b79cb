"""The arrays that the kernel reads, carries from one stretch of calls to the next, and fills in.

Sites and members count from 0 within their group. A *row* is one stream of work at one site: the
site's number times the number of streams, plus the stream's.
"""

from typing import NamedTuple

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.simulation.laws import Laws
from solver_core.simulation.shifts import Shifts

ALONE, TEAM, POOL = range(3)
NO_PROBE = NOWHERE = ON_CALL = -1
END_OF_CALLS = np.inf
"""In place of a call's moment: all that waits is served, and the next call finds empty queues."""

MOST_OPEN_CALLS = 2**16
"""Longer queues count as this long, which keeps memory bounded under overload."""
_PLACES_FOR_WAITING = 2**20

# The columns of the totals by member. Only OVERTIME_HOURS counts visits as well as calls.
TAKEN, WORK_HOURS, TRAVEL_HOURS, WAIT_HOURS = range(4)
TAKEN_OVER, FOUND_IDLE, OVERTIME_HOURS, PASSED_ON = range(4, 8)
# The columns of the totals by probe. IN_TIME is followed by further targets.
COUNTED, LEFT_TO_ON_CALL, HANDED_OVER, RESPONSE_HOURS, IN_TIME = range(5)
# The control variates: how far a batch's gaps between calls, and its work, were from their means.
EXTRA_GAPS, EXTRA_WORK_HOURS = range(2)


class Calls(NamedTuple):
    """A stretch of calls, in the order in which they come."""

    moments: Floats
    rows: Ints
    """With `~row`, probes are sent as if such a call had come, but no job does."""
    batches: Ints
    """The batch of the totals to which each call counts."""
    repair_hours: Floats = np.empty(0)
    """NaN where a time is to be drawn, or empty if all are."""

    def part(self, start: int, stop: int) -> "Calls":
        return Calls._make(each[start:stop] for each in self)


class CallRecords(NamedTuple):
    """What became of each call of a stretch, which must end with END_OF_CALLS. It may be empty."""

    takers: Ints
    """For ON_CALL, the start is when the call went to that crew, and the response is until then."""
    starts: Floats
    arrivals: Floats
    ends: Floats
    """Of the repair. A trip back comes after it."""
    response_hours: Floats
    """On the clock of the site's contract."""
    overtime_hours: Floats

    @classmethod
    def blank(cls, count: int) -> "CallRecords":
        return cls(np.zeros(count, np.int64), *np.zeros((5, count)))


class Work(NamedTuple):
    """What a job of each row asks of each member."""

    sites: Ints
    owners: Ints
    priorities: Ints
    """From 0, which goes first."""
    on_call: Bools
    """Whether the call goes to the on-call crew unless it is begun before closing."""
    eligible: Bools
    """By row and member. A pool, whose members are alike, has one column here and below."""
    laws: Ints
    """By row, member, and TRIP or REPAIR."""
    scales: Floats
    usual_hours: Floats
    """By row and member: a call's length less this is 0 on average, whatever the queues are.
    Trips from site to site are left out."""
    legs: int
    """A job is a trip and a repair, and if this is 3 the trip back."""
    site_trip_hours: Floats
    """By origin and destination. Empty unless travel is from site to site."""
    home_trip_hours: Floats
    """By site and member, NaN for one without a home. Empty unless days start at home."""


class Visits(NamedTuple):
    """The planned and return visits that a call must wait for, by queue."""

    rates: Floats
    """Per working hour. Empty if there are none."""
    firsts: Ints
    """Where each queue's entries start in the next two, and lastly where they end."""
    rows: Ints
    cumulative_rates: Floats


class Clocks(NamedTuple):
    """How each row's response is timed."""

    legs: Ints
    """How many legs of the job the clock counts."""
    is_elapsed: Bools
    """Whether it also runs outside working hours."""
    limits_hours: Floats
    """By row and target, and infinite where a target does not apply."""


class Probes(NamedTuple):
    """A probe stands for all rows whose response times have one law."""

    rows: Ints
    of_row: Ints
    """NO_PROBE for visits, and for types that a site's mix lacks."""
    firsts: Ints
    """Probes take turns within a range, which starts here and ends where the next one starts."""
    range_of_row: Ints
    """The range that goes with a call of each row."""
    per_call: int
    calls_suffice: bool
    """Whether calls themselves are counted in place of their probes."""


class Routing(NamedTuple):
    """Who takes a call. The last three numbers are those of a team's hand-over rule."""

    mode: int
    members: int
    min_difference: int = 0
    min_own_calls: int = 0
    max_colleague_calls: int = 0


class Members(NamedTuple):
    """The state of the members."""

    free_at: Floats
    """When the last job that has been booked ends."""
    visit_ends: Floats
    visits_due: Floats
    """By queue, on the working clock, when its next visit is released. Negative until drawn."""
    span: Floats
    """The working hours that were last looked up."""
    last_sites: Ints
    oldest: Ints
    booked: Ints
    turns: Ints
    """How many probes each range has sent, less whole rounds."""
    ends: Floats
    """For teams, a ring of the moments at which the booked calls that are still open end."""

    @classmethod
    def idle(cls, routing: Routing) -> "Members":
        size = routing.members
        ends = np.empty((size, MOST_OPEN_CALLS if routing.mode == TEAM else 0))
        # Small arrays lie side by side in memory. The padding keeps two threads off one cache line.
        free_at, visit_ends, due, span = np.zeros(4 * size + 48)[16:-16].reshape(4, size + 4)
        sites, oldest, booked, turns = np.zeros(4 * size + 32, np.int64)[16:-16].reshape(4, size)
        due[:] = sites[:] = NOWHERE
        return cls(free_at, visit_ends, due, span, sites, oldest, booked, turns, ends)


class Ticket(NamedTuple):
    """A call or a probe on its way through a queue."""

    row: int
    probe: int
    """NO_PROBE for a call."""
    batch: int
    call: int
    """Its place in the stretch."""


class Job(NamedTuple):
    """The hours of a job's legs."""

    trip: float
    repair: float
    back: float
    drive: float
    """The mean of the trip, if it is from site to site."""


class Waiting(NamedTuple):
    """The calls and probes that may yet be overtaken: a ring for each queue and priority.

    Each member has a queue, and a pool has one for all.
    """

    tickets: Ints
    """By queue, priority, place and field. The number of places is a power of 2."""
    moments: Floats
    oldest: Ints
    lengths: Ints
    calls: Ints
    """By queue, without the probes."""

    @classmethod
    def empty(cls, work: Work) -> "Waiting":
        rings = queues, priorities = work.eligible.shape[1], int(work.priorities.max()) + 1
        size = max(_PLACES_FOR_WAITING >> (queues * priorities).bit_length(), 512)
        places = *rings, size if priorities > 1 else 0
        oldest, lengths = np.zeros((2, *rings), np.int64)
        tickets = np.empty((*places, len(Ticket._fields)), np.int64)
        return cls(tickets, np.empty(places), oldest, lengths, np.zeros(queues, np.int64))


class Totals(NamedTuple):
    """Sums by batch, whose columns are named above."""

    members: Floats
    probes: Floats
    controls: Floats

    @classmethod
    def zeros(cls, batches: int, members: int, probes: int, targets: int) -> "Totals":
        return cls(
            np.zeros((batches, members, PASSED_ON + 1)),
            np.zeros((batches, probes, IN_TIME + targets)),
            np.zeros((batches, EXTRA_WORK_HOURS + 1)),
        )


class Run(NamedTuple):
    """All that the kernel works with, save the calls."""

    laws: Laws
    work: Work
    visits: Visits
    shifts: Shifts
    clocks: Clocks
    probes: Probes
    routing: Routing
    members: Members
    waiting: Waiting
    totals: Totals
    records: CallRecords
