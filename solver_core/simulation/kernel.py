"""The compiled loop over calls.

A call joins one technician's queue when it comes in, and each queue is served in order. So a
call's wait is that technician's backlog of work, and no calendar of events is needed.

Sites are measured by probes. Poisson calls see time averages, so the moment of *any* call shows
what a call from any site would have met. A probe is routed by the site's own eligibility and draws
the site's own trip and repair, but is not added to a queue. A site that calls once a year is thus
measured as well as one that calls every hour.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solver_core.arrays import Bools, Floats, Ints
from solver_core.compiled import compiled

FIXED, GAMMA, LOGNORMAL, UNIFORM, EMPIRICAL = range(5)
TRIP, REPAIR = range(2)
ALONE, TEAM, POOL = range(3)

# The columns of the tallies by member, and by profile; IN_TIME is followed by further targets.
TAKEN, WORK_HOURS, WAIT_HOURS, FOUND_IDLE, TAKEN_OVER = range(5)
PROBES, HANDED_OVER, RESPONSE_HOURS, IN_TIME = range(4)
# How far a batch's gaps between calls, and its work, were from their known means.
EXTRA_GAPS, EXTRA_WORK_HOURS = range(2)

MOST_OPEN_CALLS = 2**16
"""Longer queues count as this long, which keeps memory bounded under overload."""


class Laws(NamedTuple):
    """Probability laws, by index."""

    families: Ints
    parameters: Floats
    """Two for each: shape and scale, μ and σ, start and width, or a slice of `samples`."""
    samples: Floats


class Demand(NamedTuple):
    """The sites that a group of technicians serves. Members count from 0 within the group."""

    mean_gap_hours: float
    cumulative_shares: Floats
    guide: Ints
    """Where to start looking in `cumulative_shares`, for evenly spaced random numbers."""
    owners: Ints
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
    limits_hours: Floats
    per_call: int


class Routing(NamedTuple):
    """Who takes a call. The numbers are those of a team's hand-over rule."""

    mode: int
    min_difference: int = 0
    min_own_calls: int = 0
    max_colleague_calls: int = 0


class Queues(NamedTuple):
    """The state of the members, which lasts from one run of the loop to the next."""

    backlog_hours: Floats
    booked_hours: Floats
    """The work accepted since the member was last idle."""
    ends: Floats
    """For teams, a ring of the values of `booked_hours` at which the open calls end."""
    oldest: Ints
    open_calls: Ints
    last_sites: Ints
    next_profile: Ints


@compiled
def run_calls(
    random: Generator,
    laws: Laws,
    demand: Demand,
    probes: Probes,
    routing: Routing,
    queues: Queues,
    calls: int,
    member_tallies: Floats,
    profile_tallies: Floats,
    luck: Floats,
) -> None:
    """For each batch of the tallies, add this many calls to it.

    The steps are closures, which numba inlines; as functions they would count references to every
    array on every call.
    """
    families, parameters, samples = laws
    mean_gap, cumulative, guide, owners, eligible, job_laws, scales = demand[:7]
    usual_hours, job_legs, site_trips = demand[7:]
    backlog, booked, ends, oldest, open_calls, last_sites, next_profile = queues
    probed_sites, clock_legs, limits, probes_per_call = probes
    mode, members, drives_on = routing.mode, len(backlog), len(site_trips) > 0

    def draw(law: int) -> float:
        family, first, second = families[law], parameters[law, 0], parameters[law, 1]
        if family == FIXED:
            value = first
        elif family == GAMMA:
            value = second * random.standard_gamma(first)
        elif family == LOGNORMAL:
            value = np.exp(first + second * random.standard_normal())
        else:
            value = first + second * random.random()
            if family == EMPIRICAL:
                value = samples[min(int(value), int(first + second) - 1)]
        return float(value)

    def pass_time(hours: float, batch: int) -> int:
        """Gives the member who is free first."""
        first_free, least = 0, np.inf
        for member in range(members):
            left = backlog[member] - hours
            if left <= 0:
                left = booked[member] = 0.0
                open_calls[member] = oldest[member] = 0
                member_tallies[batch, member, FOUND_IDLE] += 1
            while open_calls[member] > 1 and ends[member, oldest[member]] <= booked[member] - left:
                oldest[member] = (oldest[member] + 1) % MOST_OPEN_CALLS
                open_calls[member] -= 1
            backlog[member] = left
            if left < least:
                first_free, least = member, left
        return first_free

    def calling_site() -> int:
        share = random.random()
        site = int(guide[int(share * len(guide))])
        while cumulative[site] <= share:
            site += 1
        return site

    def team_choice(site: int) -> int:
        owner = chosen = int(owners[site])
        if open_calls[owner] >= routing.min_own_calls:
            most = min(open_calls[owner] - routing.min_difference, routing.max_colleague_calls)
            for place in range(owner + 1, owner + members):
                colleague = place if place < members else place - members
                if open_calls[colleague] <= most and eligible[site, colleague]:
                    chosen, most = colleague, open_calls[colleague] - 1
        return chosen

    def nearest_idle(site: int, chosen: int) -> int:
        for member in range(chosen + 1, members):
            hours = site_trips[last_sites[member], site]
            if backlog[member] == 0 and hours < site_trips[last_sites[chosen], site]:
                chosen = member
        return chosen

    def book(site: int, member: int, hours: float, batch: int) -> None:
        member_tallies[batch, member, TAKEN] += 1
        member_tallies[batch, member, WORK_HOURS] += hours
        member_tallies[batch, member, WAIT_HOURS] += backlog[member]
        member_tallies[batch, member, TAKEN_OVER] += member != owners[site]
        backlog[member] += hours
        booked[member] += hours
        last_sites[member] = site
        if mode == TEAM:
            count = min(open_calls[member], MOST_OPEN_CALLS - 1)
            ends[member, (oldest[member] + count) % MOST_OPEN_CALLS] = booked[member]
            open_calls[member] = count + 1

    def record(profile: int, handed_over: bool, response_hours: float, batch: int) -> None:
        profile_tallies[batch, profile, PROBES] += 1
        profile_tallies[batch, profile, HANDED_OVER] += handed_over
        profile_tallies[batch, profile, RESPONSE_HOURS] += response_hours
        for target in range(limits.shape[1]):
            in_time = response_hours <= limits[profile, target]
            profile_tallies[batch, profile, IN_TIME + target] += in_time

    profile = next_profile[0]
    for batch in range(len(member_tallies)):
        for _ in range(calls):
            gap = random.standard_exponential()
            luck[batch, EXTRA_GAPS] += gap - 1
            first_free = pass_time(mean_gap * gap, batch)
            for turn in range(probes_per_call + 1):
                is_probe = turn < probes_per_call
                site = probed_sites[profile] if is_probe else calling_site()
                member, column = first_free, 0
                if mode == TEAM:
                    member = column = team_choice(site)
                elif mode == POOL and drives_on and backlog[first_free] == 0:
                    member = nearest_idle(site, first_free)
                hours = drive = 0.0
                for leg in range(clock_legs[profile] if is_probe else job_legs):
                    part = leg & 1
                    scale = scales[site, column, part]
                    if drives_on and part == TRIP:
                        scale = drive = site_trips[last_sites[member], site]
                    hours += scale * draw(job_laws[site, column, part])
                if is_probe:
                    record(profile, member != owners[site], backlog[member] + hours, batch)
                    profile = profile + 1 if profile + 1 < len(probed_sites) else 0
                else:
                    luck[batch, EXTRA_WORK_HOURS] += hours - drive - usual_hours[site, column]
                    book(site, member, hours, batch)
    next_profile[0] = profile
