"""The warnings that a request earns before anything is solved."""

from collections.abc import Iterator

from solver_core.assignment.cautions import idle_field_warnings
from solver_core.assignment.models import AssignmentRequest
from solver_core.demand.demand import Demand
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.region.models import Region
from solver_core.replay.models import ReplayRequest
from solver_core.scenarios.models import VariantsRequest
from solver_core.schema import Request


def request_warnings(request: Request) -> Iterator[str]:
    """Fields that will have no effect, and what a history cannot vouch for."""
    if isinstance(request, VariantsRequest):
        request = request.base
    if isinstance(request, AssignmentRequest):
        yield from idle_field_warnings(request)
    # A replay takes the calls as they came, and says nothing of other weeks.
    if isinstance(request, Region) and request.history and not isinstance(request, ReplayRequest):
        yield from Demand(JobTable(Firm(request))).warnings
