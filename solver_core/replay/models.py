"""The request and the result of a replay."""

from typing import Self

from pydantic import Field, model_validator

from solver_core.queueing.models import EvaluationRequest, Interval, OnCallCrew
from solver_core.region.demand_models import History
from solver_core.schema import Model, refuse
from solver_core.simulation.models import Team, team_faults


class ReplayRequest(EvaluationRequest):
    """A plan, perhaps with teams, and the calls to put it to."""

    history: History
    """Its calls are taken exactly as they came, from an empty queue."""
    teams: list[Team] = Field(default=[], max_length=5000)
    """Whoever is in no team works alone."""

    @model_validator(mode="after")
    def _check_teams(self) -> Self:
        refuse(team_faults(self, self.teams))
        return self


class ReplayFigures(Model):
    """How some calls fared. Shares are of calls within the first target that applies to them.

    A figure is null where there is no call that it could be taken from.
    """

    calls: int
    late_calls: float
    """In the replay, as the mean of the draws."""
    promised: float | None
    """The share that those targets promise."""
    replayed: float | None
    """In the replay. Times that were not recorded are drawn, and this is the mean of the draws."""
    steady: float | None
    """What steady rates predict for the same plan."""
    actual: float | None
    """By the history's own `arrived_at`, among the calls that have one."""
    mean_response_hours: float | None
    """In the replay, on the contract's clock."""


class ReplayOverall(ReplayFigures):
    """How all the calls at the plan's sites fared."""

    replayed_interval: Interval | None
    """Where `replayed` lies in the long run, judged by how the history's weeks differ."""
    actual_calls: int
    """The calls from which `actual` is taken."""


class ReplayPart(ReplayFigures):
    """How the calls of one site, one type or one stretch of time fared."""

    id: str


class ReplayTechnician(ReplayPart):
    """How the calls at a technician's own sites fared, whoever took them."""

    overtime_hours: float
    """What the technician worked after closing time, in all."""


class ReplayedCalls(Model):
    """Every call, as columns in the order of `history.calls`. Null where a site has no owner."""

    technician: list[str | None]
    """Who took it. In a team that can depend on drawn times, and this is by the first draw.
    Null for the on-call crew."""
    response_hours: list[float | None]
    """The mean of the draws."""
    in_time: list[float | None]
    """The share of the draws in which it was in time: 1 or 0 if no time before it was drawn."""
    actual_response_hours: list[float | None]
    actual_in_time: list[bool | None]


class ReplayResult(Model):
    """A plan against the calls as they came, beside the prediction and the firm's record."""

    overall: ReplayOverall
    explanation: str
    """Why the replay differs from the steady figure, or from the firm's own record."""
    technicians: list[ReplayTechnician]
    sites: list[ReplayPart]
    call_types: list[ReplayPart] = []
    on_call: OnCallCrew | None = None
    """The crew that took calls of `on_call` types, as an evaluation of the plan sizes it. Those
    calls go by the elapsed clock, and do not count for `technicians`."""
    months: list[ReplayPart]
    """Such as `2026-03`. Months, days and hours are in the calendar's zone, or else at the offset
    of the history's `from`."""
    days: list[ReplayPart]
    """Those with calls, such as `2026-03-02`."""
    hours_of_week: list[ReplayPart]
    """All 168, from `Mon 00:00` on."""
    calls: ReplayedCalls
    draws: int
    """How often the history was replayed with other drawn times."""
    seed: int
    warnings: list[str] = []
