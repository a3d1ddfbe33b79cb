"""Requests and results for every outcome, including those that a solver rarely gives."""

from service.results.kinds import document_of
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.comparison.models import CrewComparisonRequest, CrewComparisonResult
from solver_core.evaluation import evaluate
from solver_core.flexibility.models import FlexibilityStudyRequest
from solver_core.flexibility.study import study_flexibility
from solver_core.queueing.models import EvaluationRequest, Interval

HOUR = {"type": "exponential", "mean": 1}
NINETY_IN_FOUR = {"within_hours": 4, "probability": 0.9}


def answer(*job):
    return document_of(*job).answer


def headline(*job):
    return str(answer(*job))


def sites(rates, ids=None, **more):
    """Sites with one-hour exponential repairs: at load ρ, P(wait > t) = ρ exp(−(1 − ρ) t)."""
    ids = ids or [f"s{index}" for index in range(len(rates))]
    return [
        {"id": name, "calls_per_hour": rate, "repair_hours": HOUR, **more}
        | {"location": {"lat": 52 + index % 70 / 100, "lon": 5 + index // 70 / 100}}
        for index, (name, rate) in enumerate(zip(ids, rates, strict=True))
    ]


def region(rates, owners, ids=None, **changes):
    return {
        "contracts": [{"id": "standard", "targets": [NINETY_IN_FOUR]}],
        "sites": sites(rates, ids),
        "technicians": [{"id": name} for name in dict.fromkeys(owners) if name] or [{"id": "a"}],
    } | changes


def evaluation(rates, owners, ids=None, **changes):
    """An owner of None leaves the site out."""
    fields = region(rates, owners, ids, **changes)
    plan = [
        {"site": site["id"], "technician": owner}
        for site, owner in zip(fields["sites"], owners, strict=True)
        if owner
    ]
    request = EvaluationRequest(**fields, assignments=plan)
    return request, evaluate(request)


def simulated(achieved, low, high):
    """One site whose service is an estimate with this interval."""
    request, result = evaluation([0.5], ["a"])
    met = low >= 0.9
    result.technicians[0].utilization_interval = Interval(low=0.49, high=0.51)
    target = result.sites[0].targets[0]
    target.achieved, target.achieved_interval = achieved, Interval(low=low, high=high)
    target.met = result.sites[0].met = result.technicians[0].met = result.all_met = met
    return request, result


def assignment(outcome, owners=("a", "a", "b"), asked=None, reason="no_capacity", **found):
    rates = [0.2] * len(owners)
    request = AssignmentRequest(**region(rates, owners) | {"objective": "min_crew"} | (asked or {}))
    plan, service = evaluation(rates, owners) if any(owners) else (None, None)
    crew_size = len(set(owners) - {None})
    fields = {
        "outcome": outcome,
        "objective": request.objective,
        "method": request.method,
        "objective_value": crew_size,
        "bound": None,
        "gap": None,
        "crew_size": crew_size,
        "assignments": plan.assignments if plan else [],
        "unassigned": [
            {"site": site.id, "reason": reason, "detail": "One more technician would help."}
            for site, owner in zip(request.sites, owners, strict=True)
            if owner is None
        ],
        "evaluation": service,
    }
    return request, AssignmentResult(**fields | found)


def comparison(dedicated, pooled, proven=False, covered=None):
    crews = [{"budget": budget, "crew_size": size} for budget, size in (covered or {}).items()]
    request = CrewComparisonRequest(
        sites=sites([0.2] * 20), levels=[NINETY_IN_FOUR], budgets=list(covered or {})
    )
    level = NINETY_IN_FOUR | {
        "bandwidth_bound": None,
        "dedicated": dedicated,
        "dedicated_proven": proven,
        "cross_cover": crews,
        "pooled": pooled,
        "pooled_method": "erlang_c",
    }
    return request, CrewComparisonResult(workload=4, levels=[level])


def study(rates, budgets, ids="abcd", **more):
    technicians = [
        {"id": name, "calls_per_hour": rate, "mean_service_hours": 1}
        for name, rate in zip(ids, rates, strict=False)
    ]
    request = FlexibilityStudyRequest(
        technicians=technicians, response_limit_hours=4, budgets=budgets, **more
    )
    return request, study_flexibility(request)
