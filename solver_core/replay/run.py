"""The entry for replays, which sums up what became of the calls."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver_core.arrays import Floats, Ints
from solver_core.progress import OnProgress
from solver_core.queueing.models import Interval
from solver_core.region.calendar import weekday_of
from solver_core.region.firm import NOBODY, Firm
from solver_core.region.jobs import JobTable
from solver_core.region.shifts import WEEKDAYS
from solver_core.region.zones import Zone, offset_seconds
from solver_core.replay.explanation import explanation
from solver_core.replay.models import (
    ReplayedCalls,
    ReplayOverall,
    ReplayPart,
    ReplayRequest,
    ReplayResult,
    ReplayTechnician,
)
from solver_core.replay.outcomes import Outcomes, outcomes_of
from solver_core.simulation.group import Simulator
from solver_core.simulation.intervals import Proportion
from solver_core.simulation.sources import batches_of_history

_HOURS_OF_WEEK = [f"{day[:3]} {hour:02}:00" for day in WEEKDAYS for hour in range(24)]


def replay(
    request: ReplayRequest, progress: OnProgress[ReplayResult] | None = None
) -> ReplayResult:
    """Put a plan to the calls exactly as they came, and compare that with what was expected."""
    firm = Firm(request)
    simulator = Simulator(JobTable(firm))
    outcomes = outcomes_of(request, simulator, progress)
    recorded = outcomes.recorded
    wall = _wall_times(request, recorded.moments)
    dates = wall.astype("datetime64[s]")
    hours = (24 * weekday_of(wall) + wall // 3600 % 24).astype(np.int64)
    overall = ReplayOverall(
        **_figures(outcomes, 0 * hours, 1)[0],
        replayed_interval=_interval(outcomes),
        actual_calls=int(np.count_nonzero(~np.isnan(outcomes.actual_in_time))),
    )
    owners = firm.read_plan(request.assignments)[0]
    in_teams = [firm.technician_index[name] for team in request.teams for name in team.technicians]
    by_day = np.where(outcomes.takers == NOBODY, len(firm.technicians), outcomes.owners)
    by_owner = _figures(outcomes, by_day, len(firm.technicians) + 1)
    sites = _parts(outcomes, recorded.sites, [site.id for site in firm.sites])
    type_ids = [each.id for each in request.call_types]
    return ReplayResult(
        overall=overall,
        explanation=explanation(request, simulator, outcomes, overall, wall / 3600),
        technicians=[
            ReplayTechnician(
                **by_owner[index],
                id=firm.technician_ids[index],
                overtime_hours=outcomes.overtime_hours[index],
            )
            for index in sorted({*owners.tolist(), *in_teams} - {NOBODY})
        ],
        sites=[site for site, owner in zip(sites, owners, strict=True) if owner != NOBODY],
        call_types=_parts(outcomes, outcomes.types, type_ids) if type_ids else [],
        on_call=outcomes.on_call,
        months=_by_date(outcomes, dates.astype("datetime64[M]")),
        days=_by_date(outcomes, dates.astype("datetime64[D]")),
        hours_of_week=_parts(outcomes, hours, _HOURS_OF_WEEK),
        calls=_columns(firm, outcomes),
        draws=outcomes.draws,
        seed=request.seed,
        warnings=list(_warnings(request, outcomes)),
    )


def _wall_times(request: ReplayRequest, moments: Floats) -> Floats:
    utc = np.round(request.history.start.timestamp() + 3600 * moments, 3)
    if request.calendar is None:
        return np.asarray(utc + offset_seconds(request.history.start))
    return Zone(request.calendar.timezone).to_wall(utc)


def _figures(outcomes: Outcomes, parts: Ints, count: int) -> list[dict[str, Any]]:
    """The fields of `ReplayFigures` for each part, over the calls at sites that have an owner."""
    is_served = outcomes.owners != NOBODY

    def means(values: Floats) -> list[float | None]:
        known = is_served & ~np.isnan(values)
        sums = np.bincount(parts[known], values[known], count).tolist()
        calls = np.bincount(parts[known], minlength=count).tolist()
        return [total / each if each else None for total, each in zip(sums, calls, strict=True)]

    late = 1 - np.nan_to_num(outcomes.in_time, nan=1)
    columns = {
        "calls": np.bincount(parts[is_served], minlength=count).tolist(),
        "late_calls": np.bincount(parts[is_served], late[is_served], count).tolist(),
        "promised": [each and round(each, 10) for each in means(outcomes.promised)],
        "replayed": means(outcomes.in_time),
        "steady": means(outcomes.steady),
        "actual": means(outcomes.actual_in_time),
        "mean_response_hours": means(outcomes.response_hours),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _parts(outcomes: Outcomes, parts: Ints, ids: Sequence[str]) -> list[ReplayPart]:
    figures = _figures(outcomes, parts, len(ids))
    return [ReplayPart(**each, id=name) for each, name in zip(figures, ids, strict=True)]


def _by_date(outcomes: Outcomes, dates: NDArray[np.datetime64]) -> list[ReplayPart]:
    distinct, parts = np.unique(dates, return_inverse=True)
    return [each for each in _parts(outcomes, parts, distinct.astype(str).tolist()) if each.calls]


def _interval(outcomes: Outcomes) -> Interval | None:
    known = ~np.isnan(outcomes.in_time)
    if not known.any():
        return None
    batches, count = batches_of_history(
        outcomes.recorded.moments[known], outcomes.recorded.period_hours
    )
    hits = np.bincount(batches, outcomes.in_time[known], count)
    calls = np.bincount(batches, minlength=count)
    low, high = Proportion.of(hits.astype(float), calls.astype(float), 1).interval()
    return Interval(low=float(low), high=float(high))


def _columns(firm: Firm, outcomes: Outcomes) -> ReplayedCalls:
    places = np.argsort(outcomes.recorded.rows)

    def column(values: Floats, kind: type = float) -> list[Any]:
        values = values[places]
        listed = np.nan_to_num(values).round(6).astype(kind).astype(object)
        listed[np.isnan(values)] = None
        return list(listed)

    names = np.array([*firm.technician_ids, None], dtype=object)
    return ReplayedCalls.model_construct(
        technician=list(names[outcomes.takers[places]]),
        response_hours=column(outcomes.response_hours),
        in_time=column(outcomes.in_time),
        actual_response_hours=column(outcomes.actual_response_hours),
        actual_in_time=column(outcomes.actual_in_time, bool),
    )


def _warnings(request: ReplayRequest, outcomes: Outcomes) -> Iterator[str]:
    is_served = outcomes.owners != NOBODY
    if left_out := np.count_nonzero(~is_served):
        yield f"{left_out:,} calls are at sites that the plan leaves out. They are not counted."
    if unjudged := np.count_nonzero(is_served & np.isnan(outcomes.promised)):
        yield f"{unjudged:,} calls fall under no target, and count only towards the mean response."
    unrecorded = np.count_nonzero(is_served & np.isnan(outcomes.actual_response_hours))
    if unrecorded and not np.isnan(outcomes.arrivals).all():
        yield (
            f"`actual` leaves out {unrecorded:,} calls whose arrival is not recorded, or whose "
            "repair is not where the contract counts to completion."
        )
    typed_calls = request.history.calls if len(request.call_types) > 1 else []
    if untyped := sum(call.get("call_type") is None for call in typed_calls):
        yield f"{untyped:,} calls have no call_type. Each got one at random from its site's mix."
    if request.demand_factor != 1:
        yield "A replay takes the calls as they came: demand_factor changes only `steady`."
