"""The request and the result of an assignment."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver_core.assignment.checks import assignment_faults
from solver_core.assignment.cover_models import CrossCover, CrossCoverResult, cross_cover_faults
from solver_core.queueing.models import EvaluationResult, OnCallCrew
from solver_core.region.checks import region_faults
from solver_core.region.models import Assignment, Region
from solver_core.schema import Model, WholeNumber, refuse
from solver_core.solver_options import SolverOptions

Objective = Literal["min_cost", "min_crew", "min_crew_cost", "max_revenue", "balance"]
Method = Literal["exact", "bandwidth"]
Outcome = Literal["optimal", "feasible", "infeasible", "unknown"]
Reason = Literal[
    "no_eligible_technician",
    "too_busy_for_any_technician",
    "no_capacity",
    "declined",
    "out_of_time",
]


class AssignmentRequest(Region):
    """A region, and what its plan should achieve."""

    objective: Objective
    """The least cost of the pairs used, the fewest technicians, the least cost of the technicians
    used, or the most revenue from the sites' offers. `balance` uses everyone listed, and makes the
    highest utilization as low as it can."""
    method: Method = "exact"
    """`exact` uses the true waiting time. `bandwidth` uses linear limits that are safe but need
    more technicians, and gives each technician sites of one contract."""
    solver: SolverOptions = SolverOptions()
    max_moves: Annotated[int, Field(ge=0, le=1_000_000), WholeNumber] | None = None
    """How many sites may go to someone other than their `current_technician`, not counting those
    of `leavers`."""
    cross_cover: CrossCover | None = None
    """Lets a share of the calls go to a colleague."""

    @model_validator(mode="after")
    def _check_request(self) -> Self:
        refuse(region_faults(self))
        by_offers = self.objective == "max_revenue"
        refuse(assignment_faults(self, by_offers=by_offers, by_bandwidth=self.method != "exact"))
        if self.cross_cover is not None:
            refuse(cross_cover_faults(self, self.method))
        return self

    def within(self, seconds: float) -> Self:
        """The same request with another time limit."""
        solver = self.solver.model_copy(update={"time_limit_seconds": seconds})
        return self.model_copy(update={"solver": solver})


class Move(Model):
    """A site that changes hands."""

    site: str
    from_technician: str
    to_technician: str


class UnassignedSite(Model):
    """A site that the plan leaves out."""

    site: str
    reason: Reason
    """Only an `optional` site is `declined`. With `out_of_time` the technicians seem to have room,
    and the time limit ended the search for it."""
    detail: str
    """The cause, and what would help."""


class AssignmentResult(Model):
    """Who owns which site, how good that plan is, and the service that it gives."""

    outcome: Outcome
    """`optimal` and `infeasible` are proven. `feasible` is a full plan that may not be the best.
    Under `infeasible` and `unknown` (no full plan found) the plan is the best partial one."""
    objective: Objective
    method: Method
    objective_value: float
    """Of the plan in `assignments`, also if that is partial."""
    bound: float | None
    """No full plan is better than this, proven for the method asked for."""
    gap: float | None
    """The distance from `objective_value` to `bound`, over the larger of the two. Null without a
    bound or a full plan."""
    bound_estimate: float | None = None
    """Where the best value probably lies at best, by calibrated shares. It is not a proof."""
    crew_size: int
    """The technicians who own sites."""
    headcount: int | None = None
    """With `absence`: the number to employ, so that relief technicians can staff every patch."""
    on_call: OnCallCrew | None = None
    """Only if a call type is `on_call`."""
    steady_crew_size: int | None = None
    """On a history or a weekly profile: the crew that steady rates would have asked for, without
    cross-cover. The difference is the cost of peaks. Null if no such plan served every site."""
    steady_objective_value: float | None = None
    """The value of that plan."""
    moved_sites: int = 0
    """The sites that go to someone other than their `current_technician`, also from `leavers`."""
    moves: list[Move] = []
    missed_today: int | None = None
    """How many sites miss their contracts with their `current_technician`. Null if none has one."""
    assignments: list[Assignment]
    """In the order of `sites`, each with its contract."""
    unassigned: list[UnassignedSite] = []
    """In the order of `sites`."""
    evaluation: EvaluationResult | None
    """The service that the plan gives. Null if it assigns no site."""
    cross_cover: CrossCoverResult | None = None
    warnings: list[str] = []
