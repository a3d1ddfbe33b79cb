"""A log's planned visits and return visits, as fields of its sites."""

from typing import Any, NamedTuple

import numpy as np

from service.imports.calendars import hours_per_week
from service.imports.call_log.calls import Calls, Visits
from service.imports.errors import FileError, counted
from service.imports.parameters import CallLogParameters
from service.imports.table import Table
from solver_core.arrays import Floats
from solver_core.estimation.repairs import Fitted, estimate_repairs
from solver_core.estimation.shares import estimate_chances
from solver_core.region.distributions import Exponential
from solver_core.region.work_models import PlannedWork, ReturnVisits


class OtherWork(NamedTuple):
    """The work that can wait, by site, and the reply's fields on it."""

    planned_work: list[PlannedWork | None]
    return_visits: list[ReturnVisits | None]
    totals: dict[str, Any]


def estimate_visits(
    table: Table, calls: Calls, hours: Floats, parameters: CallLogParameters
) -> OtherWork:
    """Planned visits are a site's own, over its `hours`. Its chance of a return is borrowed."""
    site_count = len(calls.sites.texts)
    assumed = parameters.assumed_planned_work(hours_per_week(parameters.working_hours or "24/7"))
    work = OtherWork([assumed] * site_count, [None] * site_count, {"assumed_planned_work": assumed})
    if parameters.planned:
        work.totals["planned_visits"] = len(calls.planned.sites)
    if parameters.return_visits or parameters.follow_up:
        work.totals["return_visits"] = len(calls.returns.sites)
        if not len(calls.returns.sites):
            table.warnings.append(
                "The log has no return visit. One is a later row with the `call_id` of an earlier "
                "one, or a row that `follow_up` marks."
            )
    if len(calls.planned.sites):
        pooled, times = _times(table, calls.planned, "planned visit", site_count, parameters)
        work.totals["planned_hours"] = pooled
        for site, count in enumerate(np.bincount(calls.planned.sites).tolist()):
            if count:
                work.planned_work[site] = PlannedWork(
                    visits_per_hour=count / hours[site],
                    hours=times[site],
                    interruptible=parameters.interruptible,
                )
    if len(calls.returns.sites):
        pooled, times = _times(table, calls.returns, "return visit", site_count, parameters)
        work.totals["return_hours"] = pooled
        returns = np.bincount(calls.returns.sites, minlength=site_count)
        chances = estimate_chances(returns, np.bincount(calls.sites.codes, minlength=site_count))
        for site, chance in enumerate(chances.tolist()):
            work.return_visits[site] = ReturnVisits(probability=chance, hours=times[site])
        if chances.max() == 1:
            table.warnings.append(
                "Some sites have more return visits than calls. A plan counts one for each call "
                "at most, so it understates their work."
            )
    return work


def _times(
    table: Table, visits: Visits, noun: str, site_count: int, parameters: CallLogParameters
) -> tuple[Fitted, list[Fitted]]:
    """The time of such a visit over all sites, and at each."""
    timed = visits.hours > 0
    if timed.any():
        if timed.mean() < 0.8:
            table.warnings.append(
                f"Only {timed.sum():,} of the {counted(len(timed), noun)} are timed. The others "
                "are taken to be alike."
            )
        times = estimate_repairs(visits.sites[timed], visits.hours[timed], site_count)
        return times.pooled, times.distributions
    if parameters.assumed_visit_hours is None:
        detail = f"The log times none of its {counted(len(timed), noun)}."
        raise FileError(f"{detail} Set `assumed_visit_hours`.", "assumed_visit_hours")
    assumed = Exponential(mean=parameters.assumed_visit_hours)
    return assumed, [assumed] * site_count
