"""A site table and a call log become one list of sites.

The table gives places, contracts, skills and the sites without a call. The log gives rates, and
repair times if it has measured any.
"""

from collections.abc import Iterator, Sequence

from service.imports.errors import FileError, counted, listed, quoted
from service.imports.models import CombinedSites, ListedSite, LoggedSite, LogSummary
from service.imports.records import id_key
from solver_core.region.distributions import Distribution
from solver_core.region.models import Site

QUIET_SITE_CALLS = 0.5
"""The mean of a Poisson count after seeing none, under Jeffreys' prior."""
QUIET_SHARE = 0.02
"""The log has counted the region's calls, so guesses for quiet sites may add only this share."""


def combine_sites(table: Sequence[ListedSite], log: LogSummary) -> CombinedSites:
    """The table's sites in its order, then those that only the log has. The table may be empty."""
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
    quiet_calls = min(QUIET_SITE_CALLS, QUIET_SHARE * calls / max(len(unrated), 1))
    # A table with owners is a plan, and the sites that it leaves out stay left out.
    is_plan = any(site.current_technician for site in table)
    owners = {} if is_plan else {each.site: each.usual_technician for each in log.estimates}

    sites = []
    for name in [*listed_sites, *unlisted]:
        listed_site = listed_sites.get(name) or ListedSite(id=name)
        logged_site = logged_sites.get(name)
        fields: dict[str, object] = {"calls_per_hour": quiet_calls / log.hours_observed}
        fields |= _known(logged_site) | _known(listed_site)
        if logged_site is not None:
            fields["calls_per_hour"] = logged_site.calls_per_hour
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
    return CombinedSites(sites=sites, warnings=warnings)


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
            f"The ids of {counted(len(twins), 'site')} differ between the files only in case or "
            f"leading zeros, so they count twice: the log has {quoted(twins[0])}, and the table "
            f"{quoted(quiet_ids[id_key(twins[0])])}."
        )
