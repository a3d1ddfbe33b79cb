"""Sites that became clients, or ceased to be, while the log ran.

Over the whole period such a site's rate would be too low. It shows by a silence at either end that
chance cannot explain. Days are counted in place of calls, since one fault may cause many.
"""

from typing import NamedTuple

import numpy as np

from service.imports.call_log.calls import Calls
from service.imports.call_log.period import Period
from service.imports.errors import counted, quoted
from service.imports.table import Table
from solver_core.arrays import Bools, Floats, Ints
from solver_core.region.calendar import WorkingCalendar
from solver_core.region.zones import DAY

_CHANCE = 1e-4
"""Of finding such a site in a log that has none."""
_LEAST_SILENCE = 0.2
_LEAST_DAYS = 14
"""A shorter run of calls may be one stubborn fault."""


class Tenures(NamedTuple):
    """For each site, the hours in which it was a client, and the calls that count in them."""

    hours: Floats
    calls: Ints
    """Without a call that marks an end, which did not fall there by chance."""


def whole_tenures(calls: Calls, period: Period) -> Tenures:
    site_count = len(calls.sites.texts)
    counts = np.bincount(calls.sites.codes, minlength=site_count)
    return Tenures(np.full(site_count, period.hours), counts)


def find_tenures(
    table: Table, calls: Calls, moments: Floats, period: Period, calendar: WorkingCalendar
) -> Tenures:
    """`moments` dates every row of the table, since a planned visit shows a client too."""
    tenures = whole_tenures(calls, period)
    site_count = len(tenures.hours)
    sites = calls.site_of_row[table.in_use]
    times = moments[table.in_use]
    firsts = np.full(site_count, np.inf)
    lasts = np.full(site_count, -np.inf)
    np.minimum.at(firsts, sites, times)
    np.maximum.at(lasts, sites, times)
    site_days = np.unique((calls.opened // DAY).astype(np.int64) * site_count + calls.sites.codes)
    days = np.bincount(site_days % site_count, minlength=site_count)
    others = np.maximum(len(times) - np.bincount(sites, minlength=site_count), 1)
    times = np.sort(times)

    def is_silent(hours: Floats, other_rows: Ints) -> Bools:
        # In a season that is quiet for all, a site's silence says little.
        share = np.minimum(hours / period.hours, other_rows / others)
        is_unlikely: Bools = (1 - share) ** days < _CHANCE / (2 * site_count)
        is_long: Bools = (share >= _LEAST_SILENCE) & (lasts - firsts >= _LEAST_DAYS * DAY)
        return is_unlikely & is_long

    before = calendar.hours_between(period.start, firsts)
    after = calendar.hours_between(lasts, period.end)
    joined = is_silent(before, np.searchsorted(times, firsts))
    left = is_silent(after, len(times) - np.searchsorted(times, lasts, side="right"))
    hours = period.hours - before * joined - after * left
    # Calls that all lie in the middle are a season or a bad spell as likely as a short contract.
    changed = (joined != left) & (hours > 0)

    def warn(which: Bools, dates: Floats, verb: str, advice: str) -> None:
        if found := np.flatnonzero(which).tolist():
            named = ", ".join(
                f"{quoted(calls.sites.texts[site])} ({calendar.zone.spell(dates[site])[:10]})"
                for site in found[:5]
            )
            table.warnings.append(
                f"{counted(len(found), 'site')} may have {verb} during the log: {named}"
                f"{' and more' * (len(found) > 5)}. {advice}"
            )

    undo = "For clients that were only quiet, set `whole_period`."
    leave_out = "Leave out former clients with `exclude`."
    warn(changed & joined, firsts, "joined", f"Rates count from then. {undo}")
    warn(changed & left, lasts, "left", f"Rates count until then. {leave_out} {undo}")
    warn(joined & left, firsts, "come and gone", f"Rates count the whole period. {leave_out}")
    return Tenures(np.where(changed, hours, period.hours), tenures.calls - changed)
