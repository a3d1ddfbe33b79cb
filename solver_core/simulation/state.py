"""The arrays that the kernel reads, carries from one stretch of calls to the next, and fills in.

Sites and members count from 0 within their group.
"""

from typing import NamedTuple

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.simulation.laws import Laws
from solver_core.simulation.shifts import Shifts

ALONE, TEAM, POOL = range(3)
NO_PROBE = NOWHERE = -1
END_OF_CALLS = np.inf
"""In place of a call's moment: all that waits is served, and the next call finds empty queues."""

MOST_OPEN_CALLS = 2**16
"""Longer queues count as this long, which keeps memory bounded under overload."""

# The columns of the totals by member, and by profile; IN_TIME is followed by further targets.
TAKEN, WORK_HOURS, OVERTIME_HOURS, WAIT_HOURS, FOUND_IDLE, TAKEN_OVER = range(6)
PROBES, HANDED_OVER, RESPONSE_HOURS, IN_TIME = range(4)
# The control variates: how far a batch's gaps between calls, and its work, were from their means.
EXTRA_GAPS, EXTRA_WORK_HOURS = range(2)


class Calls(NamedTuple):
    """A stretch of calls, in the order in which they come."""

    moments: Floats
    sites: Ints
    """With `~site`, probes are sent as if the site had called, but no job comes."""
    batches: Ints
    """The batch of the totals to which each call counts."""
    repair_hours: Floats = np.empty(0)
    """NaN where a time is to be drawn, or empty if all are."""

    def part(self, start: int, stop: int) -> "Calls":
        return Calls._make(each[start:stop] for each in self)


class Visits(NamedTuple):
    """What became of each call of a stretch, which must end with END_OF_CALLS. It may be empty."""

    takers: Ints
    starts: Floats
    arrivals: Floats
    ends: Floats
    """Of the repair. A trip back comes after it."""
    response_hours: Floats
    """On the clock of the site's contract."""
    overtime_hours: Floats

    @classmethod
    def blank(cls, count: int) -> "Visits":
        return cls(np.zeros(count, np.int64), *np.zeros((5, count)))


class Work(NamedTuple):
    """What a call from each site asks of each member."""

    owners: Ints
    priorities: Ints
    """By site, from 0, which goes first."""
    eligible: Bools
    """By site and member. A pool, whose members are alike, has one column here and below."""
    laws: Ints
    """By site, member, and TRIP or REPAIR."""
    scales: Floats
    usual_hours: Floats
    """By site and member: a job's length less this is 0 on average, whatever the queues are.
    Trips from site to site are left out."""
    legs: int
    """A job is a trip and a repair, and if this is 3 the trip back."""
    site_trip_hours: Floats
    """By origin and destination. Empty unless travel is from site to site."""


class Probes(NamedTuple):
    """One site for each profile, that is, each set of sites whose response times have one law."""

    sites: Ints
    legs: Ints
    """How many legs of the job the site's clock counts."""
    is_elapsed: Bools
    """Whether that clock also runs outside working hours."""
    limits_hours: Floats
    profile_of_site: Ints
    firsts: Ints
    """Profiles take turns within a range, which starts here and ends where the next one starts."""
    range_of_site: Ints
    """The range that a call from each site probes."""
    per_call: int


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
    last_sites: Ints
    ends: Floats
    """For teams, a ring of the moments at which the booked calls that are still open end."""
    oldest: Ints
    booked: Ints
    turns: Ints
    """How many probes each range of profiles has sent, less whole rounds."""
    span: Floats
    """The working hours that were last looked up."""

    @classmethod
    def idle(cls, routing: Routing) -> "Members":
        size = routing.members
        ends = np.empty((size, MOST_OPEN_CALLS if routing.mode == TEAM else 0))
        # Small arrays lie side by side in memory. The padding keeps two threads off one cache line.
        hours = np.zeros(size + 36)[16:-16]
        sites, oldest, booked, turns = np.zeros(4 * size + 32, np.int64)[16:-16].reshape(4, size)
        sites[:] = NOWHERE
        return cls(hours[:size], sites, ends, oldest, booked, turns, hours[size:])


class Ticket(NamedTuple):
    """A call or a probe on its way through a queue."""

    site: int
    profile: int
    """NO_PROBE for a call."""
    batch: int
    call: int
    """Its place in the stretch."""


class Waiting(NamedTuple):
    """The calls and probes that may yet be overtaken: a ring for each queue and priority.

    Each member has a queue, and a pool has one for all.
    """

    tickets: Ints
    """By queue, priority, place and field."""
    moments: Floats
    oldest: Ints
    lengths: Ints
    calls: Ints
    """By member, without the probes."""

    @classmethod
    def empty(cls, work: Work) -> "Waiting":
        rings = work.eligible.shape[1], int(work.priorities.max()) + 1
        places = *rings, MOST_OPEN_CALLS if rings[1] > 1 else 0
        oldest, lengths = np.zeros((2, *rings), np.int64)
        calls = np.zeros(rings[0], np.int64)
        return cls(
            np.empty((*places, len(Ticket._fields)), np.int64),
            np.empty(places),
            oldest,
            lengths,
            calls,
        )


class Totals(NamedTuple):
    """Sums by batch, whose columns are named above."""

    members: Floats
    profiles: Floats
    controls: Floats

    @classmethod
    def zeros(cls, batches: int, routing: Routing, probes: Probes) -> "Totals":
        profiles, targets = probes.limits_hours.shape
        return cls(
            np.zeros((batches, routing.members, TAKEN_OVER + 1)),
            np.zeros((batches, profiles, IN_TIME + targets)),
            np.zeros((batches, EXTRA_WORK_HOURS + 1)),
        )


class Run(NamedTuple):
    """All that the kernel works with, save the calls."""

    laws: Laws
    work: Work
    shifts: Shifts
    probes: Probes
    routing: Routing
    members: Members
    waiting: Waiting
    totals: Totals
    visits: Visits
