"""The entry for assignments, which makes a dedicated plan or one with cross-cover."""

from solver_core.assignment.dedicated import plan_dedicated
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.progress import OnProgress


def assign(
    request: AssignmentRequest, progress: OnProgress[AssignmentResult] | None = None
) -> AssignmentResult:
    """Say who should own which site, and what service each site will get."""
    if request.cross_cover is None:
        return plan_dedicated(request, progress)
    # Imported here so that a dedicated plan does not wait for the simulator to load.
    from solver_core.cross_cover.plan import plan_cross_cover

    return plan_cross_cover(request, progress)
