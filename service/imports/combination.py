"""A site table and a call log become one list of sites.

The table gives places, contracts, skills, planned visits and the sites without a call. The log
gives rates, call types, return visits, and repair times if it has measured any.
"""

from collections.abc import Iterator, Mapping, Sequence

from service.imports.call_types import types_of_mixes
from service.imports.errors import FileError, counted, listed, quoted
from service.imports.letter_case import case_key, respelled
from service.imports.models import CombinedSites, ListedSite, LoggedSite, LogSummary
from service.imports.records import id_key
from solver_core.estimation.rates import quiet_site_calls
from solver_core.region.distributions import Distribution
from solver_core.region.models import Site
from solver_core.region.work_models import CallShare, CallType, PlannedWork, ReturnVisits


def combine_sites(table: Sequence[ListedSite], log: LogSummary) -> CombinedSites:
    """The table's sites in its order, then those that only the log has. The table may be empty."""
    spellings = _spellings_of_log(table, log.sites)
    table = [site.model_copy(update={"id": spellings.get(site.id, site.id)}) for site in table]
    listed_sites = {site.id: site for site in table}
    logged_sites = {site.id: site for site in log.sites}
    unlisted = [name for name in logged_sites if name not in listed_sites]
    if table and len(unlisted) == len(logged_sites):
        raise FileError(
            f"No site of the call log is in the site table. The log has {listed(unlisted, 3)}, and "
            f"the table {listed(list(listed_sites), 3)}. Read the same ids from both files.",
            "site",
        )
    quiet = [site for site in table if site.id not in logged_sites]
    unrated = [site.id for site in quiet if site.calls_per_hour is None]
    calls = sum(estimate.calls for estimate in log.estimates)
    quiet_calls = quiet_site_calls(calls, len(unrated))
    without_calls = {estimate.site for estimate in log.estimates if not estimate.calls}
    # A table with owners is a plan, and the sites that it leaves out stay left out.
    is_plan = any(site.current_technician for site in table)
    owners = {} if is_plan else {each.site: each.usual_technician for each in log.estimates}

    sites = []
    for name in [*listed_sites, *unlisted]:
        listed_site = listed_sites.get(name) or ListedSite(id=name)
        logged_site = logged_sites.get(name)
        fields: dict[str, object] = {"calls_per_hour": quiet_calls / log.hours_observed}
        fields |= _known(logged_site) | _known(listed_site)
        if logged_site is not None and name not in without_calls:
            fields["calls_per_hour"] = logged_site.calls_per_hour
        if log.call_types:
            fields["call_mix"] = _mix(listed_site, logged_site, log.call_types)
        fields["planned_work"] = _planned_work(listed_site, logged_site, log)
        if log.return_visits and log.return_hours and "return_visits" not in fields:
            chance = min(log.return_visits / max(calls, 1), 1)
            fields["return_visits"] = ReturnVisits(probability=chance, hours=log.return_hours)
        fields["repair_hours"] = _repair(listed_site, logged_site, log)
        fields.setdefault("current_technician", owners.get(name))
        sites.append(Site.model_validate(fields))

    warnings = list(_mismatches(unlisted, quiet)) if table else []
    if unrated:
        warnings.append(
            f"The log has no call and the table no rate for {counted(len(unrated), 'site')}: "
            f"{listed(unrated, 5)}. Each counts as {quiet_calls:.2g} calls in the log's period. "
            "Give a new client its rate in the table."
        )
    if rated := [site.id for site in quiet if site.calls_per_hour]:
        warnings.append(
            f"The log has no call for {counted(len(rated), 'site')}, so the table's rate stands: "
            f"{listed(rated, 5)}."
        )
    warnings += respelled(spellings)
    warnings += _unlike_visits(table, logged_sites)
    call_types, type_warnings = (log.call_types, []) if log.call_types else types_of_mixes(sites)
    return CombinedSites(sites=sites, call_types=call_types, warnings=warnings + type_warnings)


def _spellings_of_log(table: Sequence[ListedSite], logged: Sequence[LoggedSite]) -> dict[str, str]:
    """The log's ids for those that the table has in another case. Its history uses them too."""
    listed_ids = {site.id for site in table}
    logged_ids = {site.id for site in logged}
    spare = {case_key(name): name for name in sorted(logged_ids - listed_ids)}
    unmatched = sorted(listed_ids - logged_ids)
    return {name: twin for name in unmatched if (twin := spare.pop(case_key(name), None))}


def _mix(
    listed_site: ListedSite, logged_site: LoggedSite | None, call_types: Sequence[CallType]
) -> list[CallShare] | None:
    """The log's mix, else the table's if it is of the log's types, else the region's."""
    if logged_site is not None:
        return logged_site.call_mix
    known = {each.id for each in call_types}
    is_known = all(each.call_type in known for each in listed_site.call_mix or ())
    return listed_site.call_mix if is_known else None


def _planned_work(
    listed_site: ListedSite, logged_site: LoggedSite | None, log: LogSummary
) -> PlannedWork | None:
    """The table says what is owed, so it goes before what the log shows was done."""
    owed = listed_site.planned_work
    done = logged_site.planned_work if logged_site else None
    if owed is None:
        return done or log.assumed_planned_work
    if owed.visits_per_hour == 0:
        return None
    hours = owed.hours or (done.hours if done else log.planned_hours)
    if hours is None:
        raise FileError(
            f"No file gives the time of the planned visits at site {quoted(listed_site.id)}. Set "
            "`assumed_visit_hours`, or mark the log's planned visits with `planned`.",
            "assumed_visit_hours",
        )
    return PlannedWork(
        visits_per_hour=owed.visits_per_hour, hours=hours, interruptible=owed.interruptible
    )


def _unlike_visits(table: Sequence[ListedSite], logged: Mapping[str, LoggedSite]) -> Iterator[str]:
    pairs = [
        (site.planned_work.visits_per_hour, done.visits_per_hour)
        for site in table
        if site.planned_work and site.id in logged and (done := logged[site.id].planned_work)
    ]
    owed_rate = sum(owed for owed, _ in pairs)
    if owed_rate and not 0.67 < (ratio := sum(done for _, done in pairs) / owed_rate) < 1.5:
        yield (
            f"The log has {ratio:.0%} of the planned visits that the table asks for at the same "
            "sites. The table's numbers stand."
        )


def _known(site: ListedSite | LoggedSite | None) -> dict[str, object]:
    return {field: value for field, value in site or () if value is not None}


def _repair(
    listed_site: ListedSite, logged_site: LoggedSite | None, log: LogSummary
) -> Distribution:
    """A measured time comes before a stated one, and that before the region's or an assumed one."""
    is_measured = log.repair_hours is not None
    measured = logged_site.repair_hours if logged_site and is_measured else None
    # A log that has measured nothing gives all its sites the assumed time.
    repair = measured or listed_site.repair_hours or log.repair_hours or log.sites[0].repair_hours
    if repair is None:
        raise FileError(
            f"No file gives a repair time for site {quoted(listed_site.id)}. Set "
            "`assumed_repair_hours`, or name the log's columns with `started` and `finished`, or "
            "with `duration`.",
            "assumed_repair_hours",
        )
    return repair


def _mismatches(unlisted: Sequence[str], quiet: Sequence[ListedSite]) -> Iterator[str]:
    if unlisted:
        yield (
            f"The site table lacks {counted(len(unlisted), 'site')} of the log, which are kept: "
            f"{listed(unlisted, 5)}. Leave out former clients with `exclude`."
        )
    quiet_ids = {id_key(site.id): site.id for site in quiet}
    if twins := [name for name in unlisted if id_key(name) in quiet_ids]:
        yield (
            f"The ids of {counted(len(twins), 'site')} differ between the files only in "
            f"leading zeros, so they count twice: the log has {quoted(twins[0])}, and the table "
            f"{quoted(quiet_ids[id_key(twins[0])])}."
        )
