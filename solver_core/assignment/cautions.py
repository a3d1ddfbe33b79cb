"""Fields of an assignment request that are valid, but cannot do what their author meant."""

from collections.abc import Iterator

from solver_core.assignment.models import AssignmentRequest


def idle_field_warnings(request: AssignmentRequest) -> Iterator[str]:
    """A warning for each field that the objective or the sites leave without effect."""
    if request.objective != "max_revenue" and any(site.offers for site in request.sites):
        yield "`offers` count only under max_revenue; each site has its own `contract` here."
    if request.objective == "min_cost" and not any(pair.cost for pair in request.pairs):
        yield "No pair has a cost, so every plan costs 0. For the fewest technicians use min_crew."
    if request.max_moves is not None and not any(site.current_technician for site in request.sites):
        yield "max_moves has no effect, since no site has a current_technician."
