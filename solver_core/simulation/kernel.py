"""The compiled loop over calls, which knows nothing of where they come from.

A call is routed when it comes in. A technician finishes the job in hand, and then takes the
waiting call of the best priority, oldest first. Nothing can overtake a call of the first priority,
so it is booked at once behind its technician's other jobs, by Lindley's recursion. Any other call
waits in a list until the technician is free. No calendar of events is needed.

Sites are measured by probes. The moment of any call shows what a call from another site would have
met. A probe is routed by that site's eligibility, waits its turn, and draws the site's own trip and
repair, but delays nobody. A site that calls once a year is thus measured as well as a busy one.
"""

import numpy as np
from numpy.random import Generator

from solver_core.compiled import compiled
from solver_core.region.jobs import TRIP
from solver_core.simulation.laws import EMPIRICAL, FIXED, GAMMA, LOGNORMAL, Laws
from solver_core.simulation.state import (
    EXTRA_WORK_HOURS,
    FOUND_IDLE,
    HANDED_OVER,
    IN_TIME,
    MOST_OPEN_CALLS,
    NO_PROBE,
    POOL,
    PROBES,
    RESPONSE_HOURS,
    TAKEN,
    TAKEN_OVER,
    TEAM,
    WAIT_HOURS,
    WORK_HOURS,
    Calls,
    Members,
    Probes,
    Routing,
    Totals,
    Waiting,
    Work,
)


@compiled
def serve_calls(
    random: Generator,
    calls: Calls,
    laws: Laws,
    work: Work,
    probes: Probes,
    routing: Routing,
    members: Members,
    waiting: Waiting,
    totals: Totals,
) -> None:
    """Serve a stretch of calls, and add what happens to the totals.

    The steps are closures, which numba inlines; as functions they would count references to every
    array on every call.
    """
    moments, calling_sites, batches = calls
    families, parameters, samples = laws
    owners, priorities, eligible, job_laws, scales, usual_hours, job_legs, site_trips = work
    probed_sites, clock_legs, limits, probes_per_call = probes
    mode, size, min_difference, min_own_calls, max_colleague_calls = routing
    free_at, last_sites, ends, oldest_end, booked, next_profile = members
    entries, entry_moments, oldest_entry, lengths, waiting_calls = waiting
    member_totals, profile_totals, controls = totals
    drives_on = len(site_trips) > 0

    def draw(law: int) -> float:
        if families[law] == FIXED:
            value = parameters[law, 0]
        elif families[law] == GAMMA:
            value = parameters[law, 1] * random.standard_gamma(parameters[law, 0])
        elif families[law] == LOGNORMAL:
            value = np.exp(parameters[law, 0] + parameters[law, 1] * random.standard_normal())
        else:
            value = parameters[law, 0] + parameters[law, 1] * random.random()
            if families[law] == EMPIRICAL:
                value = samples[min(int(value), int(parameters[law, 0] + parameters[law, 1]) - 1)]
        return float(value)

    def close_finished_calls(now: float, batch: int) -> None:
        for member in range(size):
            is_idle = free_at[member] <= now
            member_totals[batch, member, FOUND_IDLE] += is_idle
            if mode == TEAM and is_idle:
                booked[member] = oldest_end[member] = 0
            while booked[member] > 1 and ends[member, oldest_end[member]] <= now:
                oldest_end[member] = (oldest_end[member] + 1) % MOST_OPEN_CALLS
                booked[member] -= 1

    def choose_in_team(site: int) -> int:
        owner = chosen = int(owners[site])
        own_calls = booked[owner] + waiting_calls[owner]
        if own_calls >= min_own_calls:
            most = min(own_calls - min_difference, max_colleague_calls)
            for place in range(owner + 1, owner + size):
                colleague = place if place < size else place - size
                open_calls = booked[colleague] + waiting_calls[colleague]
                if open_calls <= most and eligible[site, colleague]:
                    chosen = colleague
                    most = open_calls - 1
        return chosen

    def first_free() -> int:
        chosen = 0
        earliest = np.inf
        for member in range(size):
            if free_at[member] < earliest:
                chosen = member
                earliest = free_at[member]
        return chosen

    def nearest_free(site: int, chosen: int, start: float) -> int:
        for member in range(size):
            nearer = site_trips[last_sites[member], site] < site_trips[last_sites[chosen], site]
            if free_at[member] <= start and nearer:
                chosen = member
        return chosen

    def book(site: int, member: int, wait: float, hours: float, end: float, batch: int) -> None:
        member_totals[batch, member, TAKEN] += 1
        member_totals[batch, member, WORK_HOURS] += hours
        member_totals[batch, member, WAIT_HOURS] += wait
        member_totals[batch, member, TAKEN_OVER] += member != owners[site]
        free_at[member] = end
        last_sites[member] = site
        if mode == TEAM:
            count = min(booked[member], MOST_OPEN_CALLS - 1)
            ends[member, (oldest_end[member] + count) % MOST_OPEN_CALLS] = end
            booked[member] = count + 1

    def count_probe(profile: int, handed_over: bool, response_hours: float, batch: int) -> None:
        profile_totals[batch, profile, PROBES] += 1
        profile_totals[batch, profile, HANDED_OVER] += handed_over
        profile_totals[batch, profile, RESPONSE_HOURS] += response_hours
        for target in range(limits.shape[1]):
            in_time = response_hours <= limits[profile, target]
            profile_totals[batch, profile, IN_TIME + target] += in_time

    def serve(site: int, profile: int, member: int, opened: float, batch: int) -> None:
        """Put a call or a probe behind the member's booked jobs."""
        start = max(opened, free_at[member])
        column = 0 if mode == POOL else member
        if mode == POOL and drives_on:
            member = nearest_free(site, member, start)
        hours = drive = 0.0
        for leg in range(job_legs if profile == NO_PROBE else clock_legs[profile]):
            part = leg & 1
            scale = scales[site, column, part]
            if drives_on and part == TRIP:
                scale = drive = site_trips[last_sites[member], site]
            hours += scale * draw(job_laws[site, column, part])
        if profile == NO_PROBE:
            controls[batch, EXTRA_WORK_HOURS] += hours - drive - usual_hours[site, column]
            book(site, member, start - opened, hours, start + hours, batch)
        else:
            count_probe(profile, member != owners[site], start - opened + hours, batch)

    def join_waiting(site: int, profile: int, queue: int, now: float, batch: int) -> None:
        priority = priorities[site]
        place = (oldest_entry[queue, priority] + lengths[queue, priority]) % MOST_OPEN_CALLS
        entries[queue, priority, place, 0] = site
        entries[queue, priority, place, 1] = profile
        entries[queue, priority, place, 2] = batch
        entry_moments[queue, priority, place] = now
        lengths[queue, priority] += 1
        waiting_calls[queue] += profile == NO_PROBE

    def serve_waiting(queue: int, now: float) -> None:
        """Start what a technician was free for by now, and what a full list has no room for."""
        for priority in range(1, lengths.shape[1]):
            while lengths[queue, priority]:
                member = first_free() if mode == POOL else queue
                place = oldest_entry[queue, priority]
                opened = entry_moments[queue, priority, place]
                has_room = lengths[queue, priority] + probes_per_call < MOST_OPEN_CALLS
                if max(opened, free_at[member]) > now and has_room:
                    break
                site = entries[queue, priority, place, 0]
                profile = entries[queue, priority, place, 1]
                oldest_entry[queue, priority] = (place + 1) % MOST_OPEN_CALLS
                lengths[queue, priority] -= 1
                waiting_calls[queue] -= profile == NO_PROBE
                serve(site, profile, member, opened, entries[queue, priority, place, 2])

    for call in range(len(moments)):
        now = moments[call]
        if lengths.shape[1] > 1:
            for queue in range(len(lengths)):
                serve_waiting(queue, now)
        close_finished_calls(now, batches[call])
        member = first_free() if mode == POOL else 0
        for turn in range(probes_per_call + 1):
            profile = NO_PROBE
            site = calling_sites[call]
            if turn < probes_per_call:
                profile = next_profile[0]
                site = probed_sites[profile]
                next_profile[0] = profile + 1 if profile + 1 < len(probed_sites) else 0
                if priorities[site] > priorities[calling_sites[call]]:
                    continue  # The probe stands in for this call, and must not be overtaken by it.
            if mode == TEAM:
                member = choose_in_team(site)
            if priorities[site] == 0:
                serve(site, profile, member, now, batches[call])
            else:
                join_waiting(site, profile, 0 if mode == POOL else member, now, batches[call])
