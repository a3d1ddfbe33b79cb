"""Whether one variant of a region asks no more than another."""

from typing import get_args

from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.region.models import Contract, ResponseTo, Site
from solver_core.scenarios.variants import available


def asks_no_more(easy: AssignmentRequest, hard: AssignmentRequest) -> bool:
    """Whether the first has no more calls, sites or promises. Who is available is not compared."""
    if easy.demand_factor > hard.demand_factor:
        return False
    sites = {site.id: site for site in hard.sites}
    if not all(site.id in sites and _is_same(site, sites[site.id]) for site in easy.sites):
        return False
    mine, theirs = ({each.id: each for each in request.contracts} for request in (easy, hard))
    pairs = {(site.contract, sites[site.id].contract) for site in easy.sites}
    pairs |= {(o.contract, o.contract) for site in easy.sites for o in site.offers or []}
    return all(
        _is_no_stricter(mine[own or easy.contracts[0].id], theirs[other or hard.contracts[0].id])
        for own, other in pairs
    )


def allows_no_more(strict: AssignmentRequest, free: AssignmentRequest) -> bool:
    """Whether the first has no technician, cross-cover or move that the second lacks."""
    limit = free.max_moves
    if limit is not None and (strict.max_moves is None or strict.max_moves > limit):
        return False
    if getattr(strict.travel, "matrix_hours", None) is None and strict.travel != free.travel:
        return False
    people = available(free)
    has_everyone = all(people.get(name) == each for name, each in available(strict).items())
    return has_everyone and _allows_teams(free, strict)


def suits(plan: AssignmentResult, made_for: AssignmentRequest, request: AssignmentRequest) -> bool:
    """Whether a plan should also hold for this request, whose people and teams it needs."""
    crew = {each.technician for each in plan.assignments}
    has_teams = plan.cross_cover is not None and bool(plan.cross_cover.teams)
    return (
        crew <= available(request).keys()
        and (not has_teams or _allows_teams(request, made_for))
        and asks_no_more(request, made_for)
    )


def _allows_teams(request: AssignmentRequest, other: AssignmentRequest) -> bool:
    own, wanted = request.cross_cover, other.cross_cover
    if own is None or wanted is None:
        return wanted is None
    return own.budget >= wanted.budget and own.team_size >= wanted.team_size


def _is_same(site: Site, other: Site) -> bool:
    apart = {"contract": None, "current_technician": None}
    return site is other or dict(site) | apart == dict(other) | apart


def _is_no_stricter(contract: Contract, other: Contract) -> bool:
    events = get_args(ResponseTo)
    limit = contract.max_mean_hours
    return (
        events.index(contract.response_to) <= events.index(other.response_to)
        and contract.clock in ("working", other.clock)
        and (limit is None or (other.max_mean_hours is not None and other.max_mean_hours <= limit))
        and all(
            any(
                theirs.call_type == own.call_type
                and theirs.within_hours <= own.within_hours
                and theirs.probability >= own.probability
                for theirs in other.targets
            )
            for own in contract.targets
        )
    )
