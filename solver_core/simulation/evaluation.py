"""The evaluation of a plan, from the measurements of its groups."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.queueing.evaluation import add_capacities, evaluation_of, finite, safe_hours
from solver_core.queueing.models import (
    EvaluationResult,
    Interval,
    SiteEvaluation,
    TargetEvaluation,
    TechnicianEvaluation,
    TimeSplit,
)
from solver_core.queueing.plain_verdicts import planned_overload
from solver_core.queueing.verdict import TOLERANCE
from solver_core.region.firm import Firm, patches_of
from solver_core.simulation.intervals import Mean, Proportion
from solver_core.simulation.measurement import Measurement
from solver_core.simulation.models import HandOverRule, Team
from solver_core.simulation.on_call import OnCallPool
from solver_core.simulation.safe_limits import safe_limits

_MOST_NAMES = 10
LEAST_OWN_CALLS = 30
_NO_ON_CALL_CREW = (
    "No on-call crew keeps the targets of its calls: their trips or repairs, with the wait before "
    "closing, are too long."
)


def evaluate_measurements(
    firm: Firm, owners: Ints, contracts: Ints, measurements: Sequence[Measurement], seed: int = 0
) -> EvaluationResult:
    """From the measurements of all groups that have sites. The seed is for further runs."""
    sites: dict[int, SiteEvaluation] = {}
    technicians: dict[int, TechnicianEvaluation] = {}
    for measurement, safe in zip(measurements, safe_limits(measurements, seed), strict=True):
        sites.update(_sites(firm, measurement, safe))
        technicians.update(_technicians(firm, measurement))
    simulator = measurements[0].group.simulator
    patches = patches_of(owners, contracts)
    add_capacities(sites, simulator.jobs, patches)
    warnings = [*_warnings(firm, measurements), *_missed_on_own_calls(sites)]
    warnings += [text for patch in patches if (text := planned_overload(simulator.jobs, patch))]
    on_call = None
    if simulator.jobs.streams.on_call.any():
        on_call, _ = OnCallPool([(each.group, each.routing) for each in measurements]).crew(seed)
        warnings += [_NO_ON_CALL_CREW] * (on_call.crew_size is None)
    warnings += simulator.demand.warnings
    evaluation = evaluation_of(firm, patches, technicians, sites, warnings)
    evaluation.on_call = on_call
    return evaluation


def measured_team(names: list[str], rule: HandOverRule, measurement: Measurement | None) -> Team:
    """A team as results show it. One without sites has no measurement."""
    team = Team(technicians=names, rule=rule, instruction=rule.sentence())
    if measurement is not None:
        team.flexibility_ratio = float(measurement.flexibility_ratio.value[0])
        team.flexibility_ratio_interval = _intervals(measurement.flexibility_ratio)[0]
    return team


def _intervals(estimate: Mean | Proportion) -> list[Interval]:
    """In the order of the flattened estimates."""
    low, high = (end.ravel().tolist() for end in estimate.interval())
    return [Interval(low=a, high=b) for a, b in zip(low, high, strict=True)]


def _sites(firm: Firm, measured: Measurement, safe: Floats) -> Iterator[tuple[int, SiteEvaluation]]:
    group = measured.group
    targets_met, met, _ = measured.verdict()
    in_time = _intervals(measured.in_time)
    responses = _intervals(measured.response_hours)
    for site, owner, profile, contract, own in zip(
        group.sites.tolist(),
        group.owners,
        group.profile_of_site,
        group.contracts,
        _own_in_time(measured),
        strict=True,
    ):
        overloaded = measured.overloaded[owner]
        settled = measured.settled[owner]
        unknown = Interval(low=0, high=0 if overloaded else 1)
        first = profile * targets_met.shape[1]
        targets = [
            TargetEvaluation(
                within_hours=target.within_hours,
                probability=target.probability,
                achieved=0 if overloaded else measured.in_time.value[profile, column],
                achieved_interval=in_time[first + column] if settled else unknown,
                achieved_on_own_calls=finite(own[column]),
                met=bool(targets_met[profile, column]),
                safe_within_hours=safe_hours(
                    safe[profile, column], target.within_hours, targets_met[profile, column]
                ),
            )
            for column, target in enumerate(contract.targets)
        ]
        entry = SiteEvaluation(
            id=firm.sites[site].id,
            technician=firm.technician_ids[group.technicians[owner]],
            contract=contract.id,
            met=bool(met[profile]),
            mean_response_hours=None if overloaded else measured.response_hours.value[profile],
            mean_response_interval=responses[profile] if settled else None,
            handed_over_ratio=measured.handed_over.value[profile],
            share=None,
            bandwidth=None,
            mean_bandwidth=None,
            rank=0,
            targets=targets,
        )
        yield site, entry


def _own_in_time(measured: Measurement) -> Floats:
    """By site and target, and NaN where a site's own calls are too few to tell."""
    group = measured.group
    history = group.simulator.demand.history
    if history is None or measured.own_in_time is None:
        return np.full((len(group.sites), measured.in_time.value.shape[1]), np.nan)
    has_enough = history.recorded.counts[group.sites] >= LEAST_OWN_CALLS
    shares = measured.own_in_time * ~measured.overloaded[group.owners, None]
    return np.where(has_enough[:, None], shares, np.nan)


def _time_splits(measured: Measurement) -> list[TimeSplit]:
    rows = measured.group.rows
    visits = rows.by_member(rows.own_repair_hours, ~rows.is_call)
    trips = measured.travel + rows.by_member(rows.own_travel_hours, ~rows.is_call)
    return [
        TimeSplit(
            calls=max(load - planned - travel, 0),
            planned_work=planned,
            travel=travel,
            slack=max(1 - load, 0),
        )
        for load, planned, travel in zip(measured.utilization.value, visits, trips, strict=True)
    ]


def _technicians(firm: Firm, measured: Measurement) -> Iterator[tuple[int, TechnicianEvaluation]]:
    group = measured.group
    met = measured.verdict().met
    loads = _intervals(measured.utilization)
    waits = _intervals(measured.wait_hours)
    splits = _time_splits(measured)
    for member, index in enumerate(group.technicians.tolist()):
        own = group.owners == member
        entry = TechnicianEvaluation(
            id=firm.technician_ids[index],
            sites=[firm.sites[site].id for site in group.sites[own]],
            calls_per_hour=math.fsum(group.rates[own]),
            utilization=measured.utilization.value[member],
            utilization_interval=loads[member],
            time_split=splits[member],
            mean_wait_hours=measured.wait_hours.value[member],
            mean_wait_interval=waits[member] if measured.settled[member] else None,
            headroom_calls_per_hour=None,
            met=bool(met[group.profile_owners == member].all() and measured.settled[member]),
        )
        if measured.overloaded[member]:
            # By chance the estimate may lie just below 1, where it would pass for a stable load.
            entry.utilization = max(entry.utilization, 1.0)
            entry.mean_wait_hours = None
            loads[member].high = max(loads[member].high, 1.0)
        yield index, entry


def _warnings(firm: Firm, measurements: Sequence[Measurement]) -> Iterator[str]:
    overloaded = []
    unsettled = []
    close = 0
    for measured in measurements:
        group = measured.group
        names = np.array([firm.technician_ids[each] for each in group.technicians], dtype=object)
        overloaded += names[measured.overloaded].tolist()
        unsettled += names[~measured.settled & ~measured.overloaded].tolist()
        possible = measured.verdict_at_best().met & ~measured.verdict().met
        close += int(possible[group.profile_of_site].sum())
    if overloaded:
        yield (
            f"Overloaded, or too nearly so to tell: {_names(overloaded)}. A queue that grows "
            "without end keeps no promise, so their sites are given as never served in time."
        )
    if unsettled:
        yield (
            f"The queues of {_names(unsettled)} emptied too seldom for reliable figures, so "
            "none of their targets counts as met. Simulate more calls."
        )
    if close:
        yield (
            f"At {close} of the sites a promise lies within the 95% interval, and so does not "
            "count as met. More calls may settle it."
        )


def _missed_on_own_calls(sites: dict[int, SiteEvaluation]) -> Iterator[str]:
    missed = [
        site.id
        for _, site in sorted(sites.items())
        if any(
            each.achieved_on_own_calls is not None
            and each.achieved_on_own_calls < each.probability - TOLERANCE
            for each in site.targets
        )
    ]
    if missed:
        yield (
            f"On their own recorded calls these sites miss a target: {_names(missed)}. They call "
            "in bursts or at busy hours."
        )


def _names(names: Sequence[str]) -> str:
    listed = ", ".join(names[:_MOST_NAMES])
    more = len(names) - _MOST_NAMES
    return f"{listed} and {more} more" if more > 0 else listed
