"""What a report's numbers rest on, in words that someone who signs a contract can check."""

from collections.abc import Iterator, Sequence

from service.results.demand import describe_calendar, describe_calls
from service.results.travel import describe_travel
from service.results.verdicts import is_simulated, promises_of
from service.results.wording import amount, counted, exact, hours, listed, percent
from service.results.workload import (
    describe_absence,
    describe_on_call,
    describe_order,
    describe_visits,
)
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.queueing.models import EvaluationResult
from solver_core.region.demand_models import DemandRequest
from solver_core.region.durations import duration_of
from solver_core.region.models import Region, Site
from solver_core.region.work_models import CallType
from solver_core.simulation.models import SimulationResult

_EVENTS = {
    "departure": "from the call until the technician sets out",
    "arrival": "from the call until the technician arrives",
    "completion": "from the call until the repair ends",
}
_CLOCKS = {"working": "counting only working hours", "elapsed": "counting all hours"}
_AIMS = {
    "min_crew": "the fewest technicians",
    "min_cost": "the lowest cost of the assignments",
    "min_crew_cost": "the lowest cost of the crew",
    "max_revenue": "the most revenue",
    "balance": "the lowest load on the busiest technician, using everyone",
}
_MOST_CONTRACTS = 10


def objective_text(objective: str, value: float) -> str:
    """A value of the objective, which is a load under `balance`."""
    return percent(value) if objective == "balance" else amount(value)


def of_search(request: AssignmentRequest, result: AssignmentResult) -> Iterator[str]:
    """What the plan was made for, and by which method."""
    limit = exact(request.solver.time_limit_seconds)
    aim = f"The search aimed for {_AIMS[result.objective]}, with a time limit of {limit} s."
    if result.bound is not None and result.outcome == "feasible":
        aim += f" No plan does better than {objective_text(result.objective, result.bound)}."
    if result.bound_estimate is not None and result.outcome == "feasible":
        estimate = objective_text(result.objective, result.bound_estimate)
        aim += f" An estimate of the limit, which is no proof, is {estimate}."
    yield aim
    if request.leavers:
        gone = listed([f"“{name}”" for name in request.leavers])
        yield f"The sites of those who have left count against no limit on moves: {gone}."
    if result.method == "bandwidth":
        yield "The bandwidth method errs on the safe side; the exact method may find a better plan."
    has_teams = result.cross_cover and result.cross_cover.teams
    if request.history is not None and result.evaluation and not has_teams:
        yield (
            "A search could pick sites whose calls just happened not to collide. So each "
            "technician has the lower of two figures: on the calls as recorded, and with the "
            "histories of similar sites swapped."
        )


def of_region(region: Region) -> Iterator[str]:
    """The contracts, and the work."""
    yield from of_contracts(region)
    yield from of_work(region)


def of_work(region: Region) -> Iterator[str]:
    """Calls and their order, working hours, absence, repairs, visits and travel."""
    yield from describe_calls(region, sum(site.calls_per_hour for site in region.sites))
    yield describe_order(region)
    yield describe_calendar(region.calendar)
    yield from describe_on_call(region.call_types)
    yield describe_absence(region.absence)
    yield of_repairs(region.sites, region.call_types)
    yield from describe_visits(region.sites)
    yield from of_trips_and_skill(region)


def of_contracts(region: Region) -> Iterator[str]:
    """What each contract promises, and on which clock."""
    is_ranked = len({contract.priority for contract in region.contracts}) > 1
    for contract in region.contracts[:_MOST_CONTRACTS]:
        promises = listed([str(promise) for promise in promises_of(contract)])
        counts = span(region, contract.response_to, contract.clock)
        rank = f" (priority {contract.priority})" if is_ranked else ""
        yield f"Contract “{contract.id}”{rank}: {promises}, {counts}."
    if len(region.contracts) > _MOST_CONTRACTS:
        yield f"Not listed here: {counted(len(region.contracts) - _MOST_CONTRACTS, 'contract')}."


def span(request: DemandRequest, response_to: str, clock: str) -> str:
    """What a response time counts. The clock matters only with a calendar."""
    return _EVENTS[response_to] + (f", {_CLOCKS[clock]}" if request.calendar else "")


def of_repairs(sites: Sequence[Site], call_types: Sequence[CallType] = ()) -> str:
    """How long repairs take."""
    own = [
        f"{hours(duration_of(each.repair_hours).mean)} for “{each.id}”"
        for each in call_types
        if each.repair_hours
    ]
    if own and len(own) == len(call_types):
        return f"The mean repair time is {listed(own)}."
    means = [duration_of(site.repair_hours).mean for site in sites]
    low, high = hours(min(means)), hours(max(means))
    mean = low if low == high else f"from {low} to {high}, depending on the site"
    forms = listed(sorted({site.repair_hours.type for site in sites}))
    but = f", but {listed(own)}" if own else ""
    return f"The mean repair time is {mean} ({forms} times){but}."


def of_trips_and_skill(region: Region) -> Iterator[str]:
    """Travel, and the times in which technicians differ."""
    yield describe_travel(region.travel).sentence
    if describe_travel(region.travel).from_home and any(each.base for each in region.technicians):
        start = ", and each working day starts there" if region.calendar else ""
        yield f"Among equal plans, patches lie near their technicians' homes{start}."
    if limited := sum(t.count for t in region.technicians if t.max_commute_hours is not None):
        yield f"For {counted(limited, 'technician')}, the trip from the base to a site is limited."
    if own_times := sum(bool(p.repair_hours) or p.travel_hours is not None for p in region.pairs):
        yield f"Other times were given for {counted(own_times, 'pair')} of site and technician."
    if any(technician.repair_time_factor != 1 for technician in region.technicians):
        yield "Some technicians repair faster or slower than this, by the factors given."


def of_evaluation(evaluation: EvaluationResult, unseen: bool = False) -> Iterator[str]:
    """Where the service levels come from. `unseen` tells that a fresh simulation checked them."""
    if not evaluation.sites:
        return
    source = "are calculated from each technician's queue"
    if isinstance(evaluation, SimulationResult):
        source = f"come from a simulation of {evaluation.calls:,} calls (seed {evaluation.seed})"
    elif evaluation.basis == "history":
        source = "come from replays of the history"
    elif is_simulated(evaluation):
        source = "come from a " + (
            "simulation that the search did not see" if unseen else "simulation"
        )
    if evaluation.basis == "history":
        yield f"Service levels {source}, and are rounded to the safe side."
        yield (
            "A site's figure is what its calls would get at the moments when any site of its "
            "technician called, since its own few calls cannot measure it."
        )
        yield (
            "A promise counts as met if the figure meets it. The 95% interval shows how far the "
            "long run may lie from it, judged by how the history's weeks differ."
        )
        return
    yield f"Service levels {source}. They hold in the long run, and are rounded to the safe side."
    if is_simulated(evaluation):
        yield "A promise counts as met only if its whole 95% interval meets it."
