"""The kernel's steps that decide who takes a call."""

import numpy as np

from solver_core.compiled import inner
from solver_core.simulation.state import FOUND_IDLE, MOST_OPEN_CALLS, NOWHERE, TEAM, Run


@inner
def close_finished_calls(run: Run, now: float, batch: int) -> None:
    """Count who is idle, and bring a team's numbers of open calls up to date."""
    booked = run.members.booked
    oldest = run.members.oldest
    for member in range(run.routing.members):
        is_idle = run.members.free_at[member] <= now
        run.totals.members[batch, member, FOUND_IDLE] += is_idle
        if run.routing.mode == TEAM and is_idle:
            booked[member] = oldest[member] = 0
        while booked[member] > 1 and run.members.ends[member, oldest[member]] <= now:
            oldest[member] = (oldest[member] + 1) % MOST_OPEN_CALLS
            booked[member] -= 1


@inner
def choose_in_team(run: Run, site: int) -> int:
    """Apply the team's hand-over rule."""
    rule = run.routing
    owner = chosen = int(run.work.owners[site])
    own_calls = run.members.booked[owner] + run.waiting.calls[owner]
    if own_calls >= rule.min_own_calls:
        most = min(own_calls - rule.min_difference, rule.max_colleague_calls)
        for place in range(owner + 1, owner + rule.members):
            colleague = place if place < rule.members else place - rule.members
            open_calls = run.members.booked[colleague] + run.waiting.calls[colleague]
            if open_calls <= most and run.work.eligible[site, colleague]:
                chosen = colleague
                most = open_calls - 1
    return chosen


@inner
def first_free(run: Run) -> int:
    """The member of a pool whose booked jobs end first."""
    chosen = 0
    earliest = np.inf
    for member in range(run.routing.members):
        if run.members.free_at[member] < earliest:
            chosen = member
            earliest = run.members.free_at[member]
    return chosen


@inner
def nearest_free(run: Run, site: int, start: float) -> int:
    """The nearest member of a pool among those who are free at a moment, as one must be."""
    chosen = 0
    least = np.inf
    for member in range(run.routing.members):
        hours = drive_hours(run, member, site)
        if run.members.free_at[member] <= start and hours < least:
            chosen = member
            least = hours
    return chosen


@inner
def drive_hours(run: Run, member: int, site: int) -> float:
    """The mean trip from a member's last site. The very first job starts at its own."""
    last = run.members.last_sites[member]
    return float(run.work.site_trip_hours[site if last == NOWHERE else last, site])
