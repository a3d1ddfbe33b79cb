"""The sites of a log, from its calls."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from service.imports.call_log.call_types import TypedCalls
from service.imports.call_log.calls import Calls
from service.imports.call_log.selection import texts_of
from service.imports.call_log.technicians import usual_technicians
from service.imports.call_log.tenure import Tenures
from service.imports.call_log.visits import estimate_visits
from service.imports.cells import says_unknown
from service.imports.errors import FileError, counted, listed
from service.imports.models import LoggedSite, SiteEstimate
from service.imports.numbers import LONGEST_USUAL_HOURS, number_readers
from service.imports.parameters import CallLogParameters
from service.imports.places import stray_places
from service.imports.record import CellError, Record
from service.imports.records import warn_of_doubtful_ids
from service.imports.table import Table
from solver_core.arrays import Floats
from solver_core.estimation.rates import estimate_rates, quiet_site_calls
from solver_core.estimation.repairs import FEW_REPAIRS, estimate_repairs
from solver_core.queueing.models import Interval
from solver_core.region.models import Location


def estimate_sites(
    table: Table,
    calls: Calls,
    types: TypedCalls,
    tenures: Tenures,
    hours: float,
    parameters: CallLogParameters,
) -> dict[str, Any]:
    """The reply's fields on rates, repair times and response times."""
    ids, codes = calls.sites
    warn_of_doubtful_ids(table, ids)
    counts = np.bincount(codes, minlength=len(ids))
    if len(ids) >= 10 and counts.max() == 1:
        table.warnings.append(
            f"No site in column {table.name('site')} has a second call. If this is a table of "
            "sites, it needs a column of call rates. If that column numbers the calls, set `site`."
        )
    rates = estimate_rates(tenures.calls, tenures.hours)
    if quiet := [ids[site] for site in np.flatnonzero(counts == 0)]:
        guess = quiet_site_calls(len(codes), len(quiet))
        rates.calls_per_hour[counts == 0] = guess / hours
        table.warnings.append(
            f"The log has visits but no call for {counted(len(quiet), 'site')}: "
            f"{listed(quiet, 5)}. Each counts as {guess:.2g} calls in the log's period."
        )
    work = estimate_visits(table, calls, tenures.hours, parameters)
    timed, waited = ~np.isnan(calls.repair_hours), ~np.isnan(calls.response_hours)
    repairs = None
    if (calls.repair_hours > 0).any():
        repairs = estimate_repairs(codes[timed], calls.repair_hours[timed], len(ids))
        table.warnings += _doubts(calls.repair_hours[timed], len(codes), parameters)
    waits = np.bincount(codes[waited], calls.response_hours[waited], len(ids))
    wait_counts = np.bincount(codes[waited], minlength=len(ids))
    names, locations = _names(table, calls), _locations(table, calls, parameters)
    owners = usual_technicians(codes, calls.technicians, calls.opened)
    sites, estimates = [], []
    for site, name in enumerate(ids):
        own = int(repairs.counts[site]) if repairs else 0
        try:
            sites.append(
                LoggedSite(
                    id=name,
                    name=names.get(site),
                    calls_per_hour=float(rates.calls_per_hour[site]),
                    repair_hours=repairs.distributions[site]
                    if repairs
                    else parameters.assumed_repair(),
                    location=locations.get(site),
                    call_mix=types.mixes[site],
                    planned_work=work.planned_work[site],
                    return_visits=work.return_visits[site],
                )
            )
        except ValidationError as error:
            place = table.place("site", int(np.argmax(calls.site_of_row == site)))
            fault = error.errors()[0]
            raise FileError(f"{place}: the site's {fault['loc'][0]}: {fault['msg']}.") from None
        estimates.append(
            SiteEstimate(
                site=name,
                calls=counts[site],
                hours_observed=tenures.hours[site] if tenures.hours[site] < hours else None,
                calls_per_hour_interval=Interval(low=rates.low[site], high=rates.high[site]),
                repairs_timed=own,
                observed_mean_repair_hours=repairs.own_means[site] if repairs and own else None,
                own_weight=repairs.own_weights[site] if repairs else None,
                mean_response_hours=waits[site] / wait_counts[site] if wait_counts[site] else None,
                usual_technician=owners.get(site),
            )
        )
    table.warnings += stray_places({site.id: site.location for site in sites})
    return {
        "sites": sites,
        "estimates": estimates,
        "call_types": types.call_types,
        **work.totals,
        "repairs_timed": int(timed.sum()) if repairs else 0,
        "repair_hours": repairs.pooled if repairs else None,
        "mean_response_hours": waits.sum() / waited.sum() if waited.any() else None,
    }


def _doubts(hours: Floats, calls: int, parameters: CallLogParameters) -> list[str]:
    doubts = []
    if parameters.assumed_repair_hours:
        doubts.append("The log times repairs, so `assumed_repair_hours` was not used.")
    if len(hours) < FEW_REPAIRS:
        doubts.append(
            f"The log times only {counted(len(hours), 'repair')}, too few to show a spread, so "
            "repair times are taken as exponential."
        )
    elif len(hours) < calls * 0.8:
        doubts.append(
            f"Only {len(hours):,} of the {calls:,} calls have a repair time. The others count "
            "towards the rates, and are taken to be alike."
        )
    if (median := float(np.median(hours))) > LONGEST_USUAL_HOURS:
        doubts.append(
            f"Half of the repairs take {median:,.0f} hours or more. Check that `started`, "
            "`finished` and `duration` time the work itself, without waiting or nights."
        )
    longest = np.sort(hours)[-max(1, len(hours) // 100) :]
    if len(hours) >= 20 and (share := longest.sum() / hours.sum()) > 0.3:
        doubts.append(
            f"{share:.0%} of all repair time lies in {counted(len(longest), 'repair')} of up to "
            f"{longest[-1]:,.0f} hours. If such tickets were closed late, set `max_repair_hours`."
        )
    return doubts


def _last_filled(table: Table, calls: Calls, field: str) -> dict[int, int]:
    """For each site, the position of its last row that has this field."""
    texts, codes = texts_of(table.column(field))
    is_known = np.array([bool(text) and not says_unknown(text) for text in texts])
    rows = np.flatnonzero(table.in_use & is_known[codes])
    return dict(zip(calls.site_of_row[rows].tolist(), rows.tolist(), strict=True))


def _names(table: Table, calls: Calls) -> dict[int, str | None]:
    if "name" not in table.fields:
        return {}
    positions = _last_filled(table, calls, "name")
    return {site: Record(table, {}, position).text("name") for site, position in positions.items()}


def _locations(table: Table, calls: Calls, parameters: CallLogParameters) -> dict[int, Location]:
    field = "coordinates" if "coordinates" in table.fields else "lat"
    if field == "lat" and not {"lat", "lon"} <= table.fields.keys():
        return {}
    positions = _last_filled(table, calls, field)
    readers = number_readers(table, ("lat", "lon"), parameters.decimal, list(positions.values()))
    locations, faults = {}, []
    for site, position in positions.items():
        record = Record(table, readers, position)
        try:
            # Systems write 0, 0 for a place that they could not find.
            if (degrees := record.location()) and any(degrees.values()):
                locations[site] = record.validate(Location, degrees)
        except CellError as error:
            faults.append(f"{table.place(error.field, position)}: {error}.")
    if faults:
        table.warnings.append(f"{faults[0]} No location for {counted(len(faults), 'site')}.")
    return locations
