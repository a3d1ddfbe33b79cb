"""The request and the result of an evaluation."""

from typing import Self

from pydantic import Field, model_validator

from solver_core.region.checks import plan_faults, region_faults
from solver_core.region.demand_models import Basis
from solver_core.region.models import Assignment, Region
from solver_core.schema import Model, Seed, refuse


class EvaluationRequest(Region):
    """A region and a plan for it."""

    assignments: list[Assignment] = Field(min_length=1)
    seed: Seed = 0
    """The same request and seed give the same result. Exact figures need none."""

    @model_validator(mode="after")
    def _check_plan(self) -> Self:
        refuse(region_faults(self))
        refuse(plan_faults(self, self.assignments))
        return self


class Interval(Model):
    """A 95% confidence interval."""

    low: float
    high: float


class TargetEvaluation(Model):
    """How a site fares against one target. Every probability is that of being in time."""

    within_hours: float
    probability: float
    """The promise."""
    call_type: str | None = None
    """The calls that the target is over; null for all. `achieved` is 1 if the site's `call_mix`
    has none of them."""
    achieved: float
    """Exact to 1e-5, or the estimate of a simulation."""
    achieved_interval: Interval | None = None
    """Only from a simulation, where `met` requires that its lower end meets the promise. On a
    history it shows how far the weeks differ, and `met` goes by `achieved`."""
    achieved_on_own_calls: float | None = None
    """On a history, for a site with 30 recorded calls or more: the share of just those calls."""
    met: bool
    safe_within_hours: float | None = None
    """The shortest limit that this plan keeps with the target's probability. It is good to 0.2%,
    or from a simulation to a few percent. Null if no limit is kept, as under overload."""
    kingman_bound: float | None = None
    """At least this much is achieved, by (8). Null for lognormal times and in simulations."""
    asymptotic_estimate: float | None = None
    """The approximation (5) of `achieved`. Null where `kingman_bound` is."""


class SiteEvaluation(Model):
    """The service that a site gets, and the capacity that it uses."""

    id: str
    technician: str
    contract: str
    met: bool
    """Whether every target and the limit on the mean are met."""
    mean_response_hours: float | None
    """On the contract's clock. Null if the technician is overloaded."""
    mean_response_interval: Interval | None = None
    """Only from a simulation."""
    handed_over_ratio: float | None = None
    """Only from a simulation: the share of the site's calls that a colleague takes."""
    share: float | None
    """The site's call rate over the highest rate of such calls that its technician could carry
    alone under its contract. Null if no rate is low enough."""
    full_cost: float | None = None
    """The site's part of the payroll, in proportion to its `share`. All parts sum to the payroll:
    the technicians' `cost`, with relief for absence. Null only in results of release 1.0.0."""
    bandwidth: float | None
    """The effective bandwidth (10), the largest over the targets. Null if infinite or if there
    is no target."""
    mean_bandwidth: float | None
    """The bandwidth (13) of the limit on the mean. Null if there is none or it is out of reach."""
    rank: int
    """1 for the site with the largest share. Equal shares have equal ranks."""
    targets: list[TargetEvaluation]


class TimeSplit(Model):
    """Shares of a technician's working time. They sum to 1, unless the technician is overloaded."""

    calls: float
    """On site, for calls."""
    planned_work: float
    """On site, for planned visits and return visits."""
    travel: float
    """For calls and visits alike."""
    slack: float


class OnCallCrew(Model):
    """The pooled crew that takes the calls of `on_call` types outside working hours."""

    crew_size: int | None
    """The least that keeps those calls' targets on the elapsed clock. Null if no crew does."""
    achieved: float | None
    """The share of its calls that are in time, for the target with the least margin. Null if it
    gets no call that has a target."""
    calls_per_week: float
    """For the whole crew."""


class TechnicianEvaluation(Model):
    """The load of a technician who owns sites."""

    id: str
    sites: list[str]
    calls_per_hour: float
    """Of the technician's own sites."""
    utilization: float
    """The share of time spent on travel, repairs and planned work. From 1 on, work piles up
    without end."""
    utilization_interval: Interval | None = None
    """Only from a simulation."""
    time_split: TimeSplit | None = None
    """Null only in results of release 1.0.0."""
    mean_wait_hours: float | None
    """From the call until the technician leaves for it, over all calls. Null if overloaded."""
    mean_wait_interval: Interval | None = None
    """Only from a simulation."""
    headroom_calls_per_hour: float | None
    """How many more calls of the same mix the contracts and `max_utilization` allow; negative if
    calls must go. Null in simulations, and for a technician without work."""
    met: bool
    """Whether all of the technician's sites get what was promised."""


class ClientRisk(Model):
    """What one client may claim under one contract, in one period of its `review`."""

    id: str
    contract: str
    calls_per_period: float
    miss_probability: float
    """The chance that too few of the period's calls keep some target. It is good to 0.02."""
    expected_penalty: float


class EvaluationResult(Model):
    """The service that a plan gives."""

    basis: Basis = "steady"
    """What the figures take calls to do: come at steady rates, by a weekly profile, or as they did
    in a history."""
    all_met: bool
    """Whether every site in the plan gets what its contract promises."""
    technicians: list[TechnicianEvaluation]
    """Those who own sites, in input order."""
    sites: list[SiteEvaluation]
    """Those in the plan, in input order."""
    headcount: int | None = None
    """With `absence`: the number to employ, so that all of these technicians' work is staffed."""
    on_call: OnCallCrew | None = None
    """Only if a call type is `on_call`."""
    clients: list[ClientRisk] = []
    """Those whose contract has a `review`, in the order of their first sites."""
    expected_penalty_per_year: float | None = None
    """Of all `clients`, in a year of 8,766 hours. Null if there are none."""
    unassigned_sites: list[str] = []
    """Sites that the plan leaves out. They do not count towards `all_met`."""
    warnings: list[str] = []
