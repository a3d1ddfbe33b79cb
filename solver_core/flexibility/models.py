"""The request and the result of a flexibility study."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver_core.schema import (
    Fault,
    Fraction,
    Hours,
    Id,
    Model,
    PositiveHours,
    Rate,
    Request,
    refuse,
)
from solver_core.solver_options import SolverOptions

MOST_POINTS = 500
LEAST_UTILIZATION = 1e-9

StudyObjective = Literal["calls_in_system", "late_calls"]
StudyMethod = Literal["lagrangian", "lp"]
Utilization = Annotated[float, Field(strict=True, ge=LEAST_UTILIZATION, le=100)]


class StudyTechnician(Model):
    """A technician with Poisson calls and exponential jobs, taken first come, first served."""

    id: Id
    calls_per_hour: Rate
    """From the technician's own sites."""
    mean_service_hours: PositiveHours
    """Travel and repair for one call, whoever's site it comes from."""


class FlexibilityStudyRequest(Request):
    """A team, and the shares of its calls that may go to a colleague."""

    technicians: list[StudyTechnician] = Field(min_length=2, max_length=4)
    response_limit_hours: Hours
    """A call is late if it waits longer than this before its technician sets out."""
    budgets: list[Fraction] = Field(min_length=1, max_length=MOST_POINTS)
    """Limits on the share of all calls that is handed over."""
    utilizations: list[Utilization] | None = Field(None, min_length=1, max_length=MOST_POINTS)
    """Overall loads to study. All call rates are scaled by one factor to reach each."""
    minimize: StudyObjective = "calls_in_system"
    method: StudyMethod = "lagrangian"
    """`lp` solves the linear program for the optimal policy. It is far slower."""
    solver: SolverOptions | None = None
    """The solver for `lp`, and a time limit for the whole study."""

    @model_validator(mode="after")
    def _check_study(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        ids = [technician.id for technician in self.technicians]
        for index, name in enumerate(ids):
            if name in ids[:index]:
                yield Fault(("technicians", index, "id"), f"The id {name!r} is used twice")
        calls = sum(technician.calls_per_hour for technician in self.technicians)
        capacity = sum(1 / technician.mean_service_hours for technician in self.technicians)
        if calls < LEAST_UTILIZATION * capacity:
            yield Fault(
                ("technicians",),
                "The team has no calls to study: calls_per_hour must load it to at least "
                f"{LEAST_UTILIZATION:g} of its capacity",
            )
        points = len(self.budgets) * len(self.utilizations or [None])
        if points > MOST_POINTS:
            yield Fault(
                ("budgets",),
                f"Budgets times utilizations make {points} points; the most is {MOST_POINTS}",
            )


class PolicyMeasures(Model):
    """The long-run service under a policy."""

    mean_calls_in_system: float
    """Waiting or in progress, over the whole team."""
    mean_wait_hours: float
    """Until a technician sets out."""
    late_probability: float
    """The share of calls that wait longer than the response limit."""
    flexibility_ratio: float
    """The share of calls that are handed over."""


class SwitchingCurve(Model):
    """When one technician of a pair hands a new call to the other."""

    home: str
    colleague: str
    hand_over_from: list[int]
    """Entry k applies when the colleague has k open calls: hand over if `home` has at least this
    many. An empty list means never."""
    slope_beyond: float
    """Past its last entry the curve rises by this much for each further call of the colleague.
    The whole rise is rounded down."""


class DecisionTable(Model):
    """A policy that curves cannot express. The dispatch route reads it."""

    most_open_calls: list[int]
    """By technician. The table covers the states within these limits and `most_total_calls`."""
    most_total_calls: int
    takers: str
    """Base64 of zlib of one byte per home technician and state: the index of who takes the call.
    The states run in lexicographic order, for one home technician after another."""
    longer_by_beyond: list[int]
    """Outside the table, a call goes to the colleague who would finish it first, if the home
    technician would need longer by at least this many of their own jobs. By home technician."""


class DeterministicPolicy(PolicyMeasures):
    """The best policy within budget among those that are optimal over a range of penalties."""

    penalty: float | None
    """A price per handover at which this policy is optimal: in call-hours, or in late calls if
    those are minimised. Null for a budget of 0."""
    switching_curves: list[SwitchingCurve] | None
    """One for each technician of a pair. Null if the policy needs `table`."""
    table: DecisionTable | None
    """For teams and for most `late_calls` policies. If both are null, nobody hands over."""


class RandomizedDecision(Model):
    """A state in which the optimal policy draws lots."""

    home: str
    open_calls: list[int]
    """In the order of the technicians."""
    technician: str
    probability: float
    """The chance that `technician` takes the call in place of the deterministic choice."""


class OptimalPolicy(PolicyMeasures):
    """The best of all policies within budget: the deterministic one, with a few exceptions."""

    randomized: list[RandomizedDecision]


class PairThreshold(Model):
    """One half of an (n, N), (m, M) rule."""

    home: str
    colleague: str
    own_above: int
    """N: hand over only if `home` has more open calls than this."""
    colleague_below: int
    """n: and only if the colleague has fewer than this. 0 means never."""


class ThresholdPolicy(PolicyMeasures):
    """The best simple rule found within budget."""

    rules: list[PairThreshold] | None
    """For a pair that was solved exactly: one for each technician."""
    longer_by: int | None
    """Otherwise: hand over to the shortest queue (the quickest technician's, in a tie) if one's own
    is longer by at least this many calls. Null beside `rules`, and for never."""


class FlexibilityPoint(Model):
    """The answer for one load and one budget. Without an answer, the policies are null."""

    utilization: float
    """All calls per hour over all that the team could serve."""
    budget: float
    stable: bool
    """Whether any policy within the budget keeps every queue finite."""
    stability_budget: float | None
    """Overloaded technicians must shed this share of all calls, so a budget must exceed it. 0 if
    nobody is overloaded; null if the whole team is."""
    share_of_gain: float | None = None
    """The optimal policy's gain in what is minimised, as a share of the gain from an unlimited
    budget. Null if there is no gain, or if a budget of 0 is unstable."""
    truncation_error: float | None = None
    """An estimate, on the safe side, of the relative error from cutting off long queues."""
    simulation_error: float | None = None
    """Only if the exact model is too large, and `threshold` was found by simulation: half of the
    95% interval of its mean wait, as a part of it."""
    backlog_weight: float | None = None
    """For `late_calls`: the late calls that one call-hour of backlog was counted as, so that no
    queue is abandoned."""
    optimal: OptimalPolicy | None = None
    deterministic: DeterministicPolicy | None = None
    threshold: ThresholdPolicy | None = None
    detail: str | None = None
    """Why a policy is missing, or what to bear in mind about the policies."""


class FlexibilityStudyResult(Model):
    """What each budget is worth at each load."""

    technicians: list[StudyTechnician]
    """As in the request, before any scaling."""
    minimize: StudyObjective
    points: list[FlexibilityPoint]
    """By utilization and then by budget, in input order."""
    warnings: list[str]
