"""The answer of an assignment, an evaluation or a simulation."""

from collections.abc import Iterator

from service.results.assumptions import objective_text
from service.results.demand import basis_phrase, clock_phrase
from service.results.document import Answer
from service.results.table import Tone
from service.results.travel import describe_travel
from service.results.verdicts import Verdict, count, is_simulated, judge, promises_of
from service.results.wording import (
    achieved_percent,
    amount,
    counted,
    exact_percent,
    listed,
    percent_at_most,
)
from service.results.workload import on_call_sentences
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.queueing.models import EvaluationResult, OnCallCrew
from solver_core.region.models import Region
from solver_core.simulation.models import SimulationResult

_VALUE = {
    "min_crew": "",
    "min_cost": ", at a cost of {}",
    "min_crew_cost": ", at a crew cost of {}",
    "max_revenue": ", for a revenue of {}",
    "balance": ", with a highest load of {}",
}
_BETTER = {
    "min_crew": "needs fewer technicians",
    "min_cost": "costs less",
    "min_crew_cost": "has a cheaper crew",
    "max_revenue": "earns more",
    "balance": "uses as many technicians and has a lower highest load",
}
NO_SAVING = "No saving from cross-cover was found, so everyone works alone."


def evaluation_answer(region: Region, evaluation: EvaluationResult) -> Answer:
    """Whether a given plan keeps its promises."""
    verdicts = judge(region, evaluation)
    missed, unsure = count(verdicts, Verdict.MISSED), count(verdicts, Verdict.UNCONFIRMED)
    crew = counted(len(evaluation.technicians), "technician")
    if evaluation.headcount is not None:
        crew = f"a headcount of {evaluation.headcount:,} ({crew} and their relief)"
    start = basis_phrase(region)
    if isinstance(evaluation, SimulationResult) or (
        is_simulated(evaluation) and region.basis != "history"
    ):
        start = f"simulated {start}"
    subject = f"{start.capitalize()}, this plan for {crew}"
    planned, left_out = len(evaluation.sites), len(evaluation.unassigned_sites)
    tone: Tone = "bad" if missed else "caution" if unsure or left_out else "good"
    if missed:
        first = f"{subject} misses the contract at {_part(missed, planned)}"
    elif unsure:
        first = f"{subject} is too close to call at {_part(unsure, planned)}"
    else:
        sites = _part(planned, planned + left_out)
        first = f"{subject} meets {_contracts(region, evaluation)} at {sites}"
    if left_out:
        first += f", and leaves {counted(left_out, 'site')} unserved"
    sentences = [f"{first}."]
    if overloaded := sum(each.mean_wait_hours is None for each in evaluation.technicians):
        verb = "has" if overloaded == 1 else "have"
        sentences.append(f"{counted(overloaded, 'technician')} {verb} more work than time.")
    if unsure and missed:
        sentences.append(f"It is too close to call at {unsure:,} more.")
    elif unsure:
        sentences.append("A longer simulation may settle it.")
    sentences += on_call_sentences(evaluation.on_call, region.basis)
    return Answer(
        [*sentences, *_doubts(region, evaluation)], _with_nights(tone, evaluation.on_call)
    )


def assignment_answer(request: AssignmentRequest, result: AssignmentResult) -> Answer:
    """What the plan takes and gives, and how much of that is proven."""
    if result.outcome in ("infeasible", "unknown"):
        return _partial_answer(request, result)
    if not result.assignments:
        first = "The plan declines every site, as all are optional."
        return Answer([first, _proof(request, result)], "caution")
    crew = counted(result.crew_size, "technician")
    sites = _part(len(result.assignments), len(request.sites))
    value = _VALUE[result.objective].format(
        objective_text(result.objective, result.objective_value)
    )
    if result.evaluation and not result.evaluation.all_met:
        doubt = evaluation_answer(request, result.evaluation)
        return Answer(
            [*doubt.sentences, *_cost_of_peaks(request, result), _proof(request, result)],
            doubt.tone,
        )
    teams = result.cross_cover and result.cross_cover.teams
    how = basis_phrase(request).capitalize() + (" and with cross-cover" if teams else "")
    promised = _contracts(request, result.evaluation) if result.evaluation else "every contract"
    service = f"can serve {sites} and meet {promised}{value}"
    sentences = [f"{how}, {crew} {service}."]
    if result.headcount is not None:
        sentences = [
            f"{how}, a headcount of {result.headcount:,} {service}.",
            f"That is {crew} with a patch, and {result.headcount - result.crew_size:,} to relieve "
            "those who are away.",
        ]
    sentences += on_call_sentences(result.on_call, request.basis)
    if result.unassigned:
        sentences.append(f"The plan declines {counted(len(result.unassigned), 'optional site')}.")
    if result.missed_today:
        # A request names today's owners but no teams, so they are judged as if each worked alone.
        today = "Today's plan" if request.cross_cover is None else "Without teams, today's plan"
        sentences.append(f"{today} misses the contract at {counted(result.missed_today, 'site')}.")
    sentences += _cross_cover(request, result)
    sentences += _cost_of_peaks(request, result)
    sentences.append(_proof(request, result))
    return Answer(
        [*sentences, *_doubts(request, result.evaluation)], _with_nights("good", result.on_call)
    )


def _with_nights(tone: Tone, crew: OnCallCrew | None) -> Tone:
    return "bad" if crew is not None and crew.crew_size is None else tone


def _partial_answer(request: AssignmentRequest, result: AssignmentResult) -> Answer:
    needed = "every site"
    if any(site.optional for site in request.sites):
        needed += " that is not optional"
    if result.outcome == "unknown":
        first = f"no plan was found that serves {needed}, though one may exist."
    elif request.method == "bandwidth":
        first = f"no plan can serve {needed} within the limits of the bandwidth method."
    elif request.cross_cover:
        first = f"no plan can serve {needed} as promised with these technicians and this budget."
    else:
        first = f"no plan can serve {needed} as promised with these technicians and rules."
    first = f"{basis_phrase(request).capitalize()}, {first}"
    second = "No site was assigned."
    if result.assignments:
        sites = _part(len(result.assignments), len(request.sites))
        second = (
            f"The best one found serves {sites} with {counted(result.crew_size, 'technician')}."
        )
    return Answer([first, second], "bad" if result.outcome == "infeasible" else "caution")


def _proof(request: AssignmentRequest, result: AssignmentResult) -> str:
    plan = "plan by the bandwidth method" if result.method == "bandwidth" else "plan"
    if request.max_moves is not None:
        plan += f" with at most {counted(request.max_moves, 'move')}"
    scope = "at these steady rates" if request.basis == "steady" else "for these calls"
    if result.outcome == "optimal":
        return f"It is proven that no {plan} {_BETTER[result.objective]} {scope}."
    if result.bound is None or result.gap is None:
        return "A better plan may exist."
    if result.objective == "min_crew":
        least = amount(result.bound)
        return f"A smaller crew may exist, but no {plan} has fewer than {least} {scope}."
    gap = percent_at_most(result.gap)
    return f"A better {plan} may exist; {scope}, the gap to the proven limit is at most {gap}."


def _cost_of_peaks(request: AssignmentRequest, result: AssignmentResult) -> Iterator[str]:
    """What steady rates would have asked for. Their plan has no calendar and no cross-cover."""
    crew, steady = result.steady_crew_size, result.steady_objective_value
    if crew is None or steady is None:
        return
    cover = result.cross_cover
    alone = " without cross-cover" if cover and cover.teams else ""
    value = _VALUE[result.objective].format(objective_text(result.objective, steady))
    start = f"Steady rates would have asked for {counted(crew, 'technician')}{alone}{value}"
    dedicated = cover.dedicated_objective_value if cover and cover.teams else result.objective_value
    loss = 0 if dedicated is None else dedicated - steady
    if result.objective == "max_revenue":
        loss = -loss
    cause = "peaks and closed hours" if request.calendar else "peaks"
    more = " more" if result.objective == "min_crew" else ""
    is_cost = loss > 0 and result.objective != "balance"
    yield f"{start}, so {cause} cost {amount(loss)}{more}." if is_cost else f"{start}."


def _cross_cover(request: AssignmentRequest, result: AssignmentResult) -> Iterator[str]:
    if request.cross_cover is None or result.cross_cover is None:
        return
    if not result.cross_cover.teams:
        yield NO_SAVING
        return
    dedicated = result.cross_cover.dedicated_crew_size
    if dedicated is None:
        yield "Without it, no plan was found that serves every site."
    else:
        worth = objective_text(result.objective, result.cross_cover.dedicated_objective_value or 0)
        value = _VALUE[result.objective].format(worth)
        yield f"The best plan found without it needs {dedicated:,}{value}."
    budget = exact_percent(request.cross_cover.budget)
    yield f"Colleagues take at most {budget} of any site's calls, as checked by simulation."


def _doubts(region: Region, evaluation: EvaluationResult | None) -> Iterator[str]:
    caveat = describe_travel(region.travel).caveat
    if caveat and not (evaluation and is_simulated(evaluation)):
        yield caveat
    if evaluation is None or evaluation.basis != "history":
        return
    kept = [target for site in evaluation.sites if site.met for target in site.targets]
    ends = [
        (each.achieved_interval.low, each.probability) for each in kept if each.achieved_interval
    ]
    if doubtful := [(low, promised) for low, promised in ends if low < promised]:
        low, promised = min(doubtful, key=lambda each: each[0] - each[1])
        lowest = achieved_percent(low, promised, met=False)
        yield f"As the weeks differ, a patch may get as little as {lowest} in the long run."


def _contracts(region: Region, evaluation: EvaluationResult) -> str:
    """The promise itself, if all sites share one that is short enough to quote."""
    used = {site.contract for site in evaluation.sites}
    contracts = [each for each in region.contracts if each.id in used]
    terms = {tuple(promises_of(each)) for each in contracts}
    if len(terms) == 1 and len(promises := terms.pop()) <= 2:
        promised = listed([str(promise) for promise in promises])
        clock = clock_phrase(region, {each.clock for each in contracts})
        if clock and any(promise.call_type for promise in promises):
            clock = ", in working time"
        return f"the promise of {promised}{clock}"
    return "every contract"


def _part(some: int, total: int) -> str:
    if some < total:
        return f"{some:,} of {total:,} sites"
    return {1: "the one site", 2: "both sites"}.get(total, f"all {total:,} sites")
