"""The kernel's steps that decide who takes a call."""

from typing import NamedTuple

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.compiled import inner
from solver_core.simulation.shifts import WorkingMoment
from solver_core.simulation.state import NOWHERE, Routing


class Roads(NamedTuple):
    """What a trip from site to site depends on, as `Work` and `Members` have it."""

    site_trip_hours: Floats
    home_trip_hours: Floats
    last_sites: Ints


@inner
def in_team(
    rule: Routing, booked: Ints, waiting: Ints, eligible: Bools, row: int, owner: int
) -> int:
    """Apply the team's hand-over rule. A member's open calls are booked or waiting."""
    chosen = owner
    own_calls = booked[owner] + waiting[owner]
    if own_calls >= rule.min_own_calls:
        most = min(own_calls - rule.min_difference, rule.max_colleague_calls)
        for place in range(owner + 1, owner + rule.members):
            colleague = place if place < rule.members else place - rule.members
            open_calls = booked[colleague] + waiting[colleague]
            if open_calls <= most and eligible[row, colleague]:
                chosen = colleague
                most = open_calls - 1
    return chosen


@inner
def first_free(free_at: Floats, members: int) -> int:
    """The member of a pool whose booked jobs end first."""
    chosen = 0
    earliest = np.inf
    for member in range(members):
        if free_at[member] < earliest:
            chosen = member
            earliest = free_at[member]
    return chosen


@inner
def nearest_free(
    roads: Roads, free_at: Floats, members: int, site: int, start: WorkingMoment
) -> int:
    """The nearest member of a pool among those who are free at a moment, as one must be."""
    chosen = 0
    least = np.inf
    for member in range(members):
        hours = drive_hours(roads, free_at, member, site, start)
        if free_at[member] <= start.moment and hours < least:
            chosen = member
            least = hours
    return chosen


@inner
def drive_hours(
    roads: Roads, free_at: Floats, member: int, site: int, start: WorkingMoment
) -> float:
    """The mean trip from home for the day's first job, and else from the member's last site.

    Without either, as for the very first job, the trip starts at the job's own site.
    """
    homes = roads.home_trip_hours
    if len(homes) and free_at[member] <= start.day_opening:
        hours = homes[site, min(member, homes.shape[1] - 1)]  # A pool has one home.
        if not np.isnan(hours):
            return float(hours)
    last = roads.last_sites[member]
    return float(roads.site_trip_hours[site if last == NOWHERE else last, site])
