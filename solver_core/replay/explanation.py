"""Why a replay differs from the steady figure, and from the firm's own record."""

import math
from collections.abc import Iterator

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.region.firm import NOBODY
from solver_core.replay.models import ReplayOverall, ReplayRequest
from solver_core.replay.outcomes import Outcomes
from solver_core.simulation.group import Simulator

_NEAR_STEADY = 0.02
_NEAR_RECORD = 0.05
_WORST_DAYS = 0.05
_NOTABLE_SHARE = 0.15
_MOST_BY_OTHERS = 0.5


def explanation(
    request: ReplayRequest,
    simulator: Simulator,
    outcomes: Outcomes,
    overall: ReplayOverall,
    wall_hours: Floats,
) -> str:
    """A sentence on each comparison. `wall_hours` are the calls' local times, from 1970."""
    if overall.replayed is None or overall.steady is None:
        return "No call of the history falls under a target of this plan."
    lead = overall.replayed - overall.steady
    if abs(lead) < _NEAR_STEADY:
        sentences = ["Steady rates describe these calls well."]
    elif lead < 0:
        causes = _listed(_worse_than_steady(request, simulator, outcomes, wall_hours))
        sentences = [f"The replay is worse than steady rates predict, because {causes}."]
    else:
        causes = _listed(_better_than_steady(simulator, outcomes))
        sentences = [f"The replay is better than steady rates predict, because {causes}."]
    if overall.actual is not None:
        has_record = ~np.isnan(outcomes.actual_in_time)
        lead = float(outcomes.in_time[has_record].mean()) - overall.actual
        if abs(lead) < _NEAR_RECORD:
            sentences.append("It is close to the firm's own record.")
        elif lead > 0:
            causes = _listed(_better_than_record(request, simulator, outcomes, wall_hours))
            sentences.append(f"It is better than the firm's own record. Likely causes: {causes}.")
        else:
            causes = _listed(_worse_than_record(request, simulator, outcomes))
            sentences.append(f"It is worse than the firm's own record. Likely causes: {causes}.")
        sentences[:0] = _other_plan(request, simulator, outcomes)
    return " ".join(sentences)


def _other_plan(request: ReplayRequest, simulator: Simulator, outcomes: Outcomes) -> Iterator[str]:
    """Whether the record is that of other people or other patches, and so no test of this plan."""
    named = {call.get("technician") for call in request.history.calls} - {None, ""}
    crew_size = len({each.technician for each in request.assignments})
    start = "This is not the plan that the firm worked with, so its record need not agree:"
    if named and abs(crew_size / len(named) - 1) > _NOTABLE_SHARE:
        yield f"{start} the crew is {crew_size}, and the history names {len(named)}."
    elif (share := _taken_by_others(request, simulator, outcomes)) > _MOST_BY_OTHERS:
        yield f"{start} {share:.0%} of calls went to someone else."


def _taken_by_others(request: ReplayRequest, simulator: Simulator, outcomes: Outcomes) -> float:
    """The share of the calls that name a technician, where that is not the replay's."""
    names = [request.history.calls[row].get("technician") for row in outcomes.recorded.rows]
    ids = simulator.firm.technician_ids
    pairs = zip(names, outcomes.takers, strict=True)
    by_others = [name != ids[taker] for name, taker in pairs if name and taker != NOBODY]
    return float(np.mean(by_others)) if by_others else 0.0


def _listed(causes: Iterator[str]) -> str:
    *others, last = causes
    return f"{'; '.join(others)}; and {last}" if others else last


def _calls_over_rates(simulator: Simulator, outcomes: Outcomes) -> float:
    expected = simulator.firm.rates.sum() * simulator.demand.working_hours
    return len(outcomes.recorded.moments) / max(float(expected), 1e-9)


def _worse_than_steady(
    request: ReplayRequest, simulator: Simulator, outcomes: Outcomes, wall_hours: Floats
) -> Iterator[str]:
    causes = []
    if 1 + _NOTABLE_SHARE / 2 < (ratio := _calls_over_rates(simulator, outcomes)) < 1e6:
        causes.append(f"{ratio - 1:.0%} more calls came than the sites' rates say")
    moments = outcomes.recorded.moments
    closed = np.mean(simulator.demand.timeline.hours_until_open(moments) > 0)
    if closed > _NOTABLE_SHARE / 2:
        causes.append(f"{closed:.0%} of calls came outside working hours and piled up")
    by_hour = np.bincount((wall_hours % 24).astype(np.int64), minlength=24)
    busiest = np.convolve(np.tile(by_hour, 2), np.ones(8), "valid").max() / len(moments)
    if request.calendar is None and busiest > 0.42 + 1 / math.sqrt(len(moments)):
        causes.append(f"{busiest:.0%} of calls came in the busiest eight hours of the day")
    late = np.bincount(_days(wall_hours), 1 - np.nan_to_num(outcomes.in_time, nan=1))
    count = math.ceil(_WORST_DAYS * len(late))
    share = np.sort(late)[-count:].sum() / max(late.sum(), 1e-9)
    if len(late) >= 1 / _WORST_DAYS and share > 5 * _WORST_DAYS:
        days = f"{count} of {len(late)} days"
        causes.append(f"{share:.0%} of the late calls came on just {days}")
    yield from causes or ["calls came in bunches, which steady rates do not foresee"]


def _days(wall_hours: Floats) -> Ints:
    days = (wall_hours // 24).astype(np.int64)
    return np.asarray(days - days.min())


def _better_than_steady(simulator: Simulator, outcomes: Outcomes) -> Iterator[str]:
    if (ratio := _calls_over_rates(simulator, outcomes)) < 1 - _NOTABLE_SHARE / 2:
        yield f"{1 - ratio:.0%} fewer calls came than the sites' rates say"
    else:
        yield "these calls were more evenly spread, or their repairs shorter, than is assumed"


def _better_than_record(
    request: ReplayRequest, simulator: Simulator, outcomes: Outcomes, wall_hours: Floats
) -> Iterator[str]:
    waits = outcomes.arrivals - outcomes.recorded.moments
    known = ~np.isnan(waits)
    if simulator.demand.timeline.is_always_open:
        called, arrived = (
            np.mean((hours[known] - 7) % 24 >= 12) for hours in (wall_hours, wall_hours + waits)
        )
        if arrived < called / 2:
            yield (
                f"no working hours were given, but {called:.0%} of calls and only {arrived:.0%} "
                "of arrivals were at night"
            )
        elif arrived < _NOTABLE_SHARE:
            yield "no working hours were given, so the replay also works at night and at weekends"
    if not simulator.jobs.trips.take_time:
        yield "no travel was given"
    if np.isnan(outcomes.recorded.repair_hours).all():
        yield "the history has no repair times, and those assumed may be too short"
    yield "leave, other work or waits for parts may have kept technicians from calls"


def _worse_than_record(
    request: ReplayRequest, simulator: Simulator, outcomes: Outcomes
) -> Iterator[str]:
    if (
        _NOTABLE_SHARE
        < (share := _taken_by_others(request, simulator, outcomes))
        <= _MOST_BY_OTHERS
    ):
        yield f"in fact {share:.0%} of calls went to someone else than in the replay"
    arrivals = outcomes.arrivals[~np.isnan(outcomes.arrivals)]
    closed = np.mean(simulator.demand.timeline.hours_until_open(arrivals) > 0)
    if closed > _NOTABLE_SHARE:
        yield f"{closed:.0%} of the recorded arrivals were outside the working hours given"
    yield "trips or repairs may be shorter than given, or colleagues may have helped out"
