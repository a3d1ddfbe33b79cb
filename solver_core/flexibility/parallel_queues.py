"""A team at one load: its rates, when it can be stable, and what is known in closed form."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaincc

from solver_core.arrays import Bools, Floats, Ints
from solver_core.flexibility.models import FlexibilityStudyRequest

ROUNDING = 1e-12
"""Rates closer than this are taken as equal: 0.1 calls an hour of 10 hours fill a technician."""


class Measures(NamedTuple):
    """Long-run averages. Those of a mixture of policies are the same mixture of theirs."""

    calls: float
    waiting_calls: float
    late_per_hour: float
    spare_handovers_per_hour: float
    """Handovers beyond those that no stable policy can avoid."""


class CostRates(NamedTuple):
    """What a late call and a call-hour in the system cost."""

    per_late_call: float
    per_call_hour: float

    def cost(self, measures: Measures) -> float:
        """Per hour."""
        return self.per_late_call * measures.late_per_hour + self.per_call_hour * measures.calls


CALLS_IN_SYSTEM = CostRates(per_late_call=0.0, per_call_hour=1.0)
"""This is the paper's cost (24)."""


@dataclass(frozen=True, eq=False)
class ParallelQueues:
    """Each technician is a queue with Poisson calls and exponential jobs. Rates are per hour."""

    call_rates: Floats
    service_rates: Floats
    response_limit_hours: float

    @classmethod
    def of(cls, request: FlexibilityStudyRequest, utilization: float | None = None) -> Self:
        """The request's team, with all call rates scaled to the utilization if one is given."""
        calls = np.array([technician.calls_per_hour for technician in request.technicians])
        service = 1 / np.array([member.mean_service_hours for member in request.technicians])
        if utilization is not None:
            calls = calls / calls.sum() * (utilization * service.sum())
        return cls(calls, service, request.response_limit_hours)

    @property
    def size(self) -> int:
        return len(self.call_rates)

    @cached_property
    def calls_per_hour(self) -> float:
        return float(self.call_rates.sum())

    @cached_property
    def utilization(self) -> float:
        return self.calls_per_hour / float(self.service_rates.sum())

    @cached_property
    def overloaded(self) -> Bools:
        """Who cannot keep up with their own calls."""
        return self.call_rates >= self.service_rates * (1 - ROUNDING)

    @cached_property
    def shed_per_hour(self) -> float:
        """The calls that overloaded technicians must hand over even if they never rest."""
        return float(np.maximum(self.call_rates - self.service_rates, 0).sum())

    @property
    def stability_budget(self) -> float | None:
        """The share of calls that must be shed, or None if the whole team is overloaded."""
        if self.utilization >= 1 - ROUNDING:
            return None
        return self.shed_per_hour / self.calls_per_hour

    def is_stable(self, budget: float) -> bool:
        """Whether some policy within the budget keeps every queue finite."""
        least = self.stability_budget
        return least is not None and (not self.overloaded.any() or budget > least + ROUNDING)

    def allowance(self, budget: float) -> float:
        """Give the spare handovers per hour that keep the flexibility ratio (23) within budget."""
        return budget * self.calls_per_hour - self.shed_per_hour

    def lateness(self, technician: int, calls_ahead: Ints) -> Floats:
        """Give w of (36): the chance that a wait of Erlang(calls_ahead) is over the limit."""
        jobs_in_time = self.service_rates[technician] * self.response_limit_hours
        stages = np.arange(1, calls_ahead.max() + 1)
        chances: Floats = np.concatenate([[0.0], gammaincc(stages, jobs_in_time)])
        return chances[calls_ahead]

    def dedicated(self) -> Measures | None:
        """With no handovers the queues are M/M/1. None if one of them is unstable."""
        if self.overloaded.any():
            return None
        loads = self.call_rates / self.service_rates
        slack = self.service_rates - self.call_rates
        calls = self.call_rates / slack
        late = loads * np.exp(-slack * self.response_limit_hours)
        return Measures(float(calls.sum()), float(calls @ loads), float(self.call_rates @ late), 0)
