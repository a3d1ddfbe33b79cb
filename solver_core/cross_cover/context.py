"""What one search for a cross-cover plan works with: its region, its time and its randomness."""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import TypeAlias, TypeVar

import numpy as np

from solver_core.arrays import Floats
from solver_core.assignment.models import AssignmentRequest
from solver_core.budget import Budget
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.simulation.engine import measure
from solver_core.simulation.group import Group, Simulator
from solver_core.simulation.measurement import Measurement
from solver_core.simulation.models import HandOverRule
from solver_core.simulation.own_repairs import OwnRepairs
from solver_core.simulation.threads import on_all_cores

Teammates: TypeAlias = tuple[int, ...]
"""The technicians of a team, or a lone one."""

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

CREW_OBJECTIVES = "min_crew", "min_crew_cost"
HIGHEST_UTILIZATION = 0.96
"""Beyond this a simulation takes too long to show that a queue is stable."""

_NOMINAL_CALLS_PER_SECOND = 14e6


class Context:
    """The clock only ever stops the search. All else follows from the request and its seed."""

    def __init__(
        self, request: AssignmentRequest, budget: Budget, report: Callable[[], None] = lambda: None
    ) -> None:
        assert request.cross_cover is not None
        self.firm = firm = Firm(request)
        self.jobs = JobTable(firm)
        self.simulator = Simulator(self.jobs)
        self.budget = budget
        self._report = report
        self.objective = request.objective
        self.max_moves = math.inf if request.max_moves is None else float(request.max_moves)
        self.hand_over_limit = request.cross_cover.budget
        self.team_size = request.cross_cover.team_size
        self.affordable_calls = _NOMINAL_CALLS_PER_SECOND * request.solver.time_limit_seconds
        self._own_repairs: OwnRepairs | None = None
        if (history := self.simulator.demand.history) is not None:
            self._own_repairs = OwnRepairs(self.simulator, history, request.solver.seed)
            self.affordable_calls /= 2  # Each measurement takes two simulations.
        by_cost = request.objective == "min_crew_cost"
        self.costs = np.array([each.cost if by_cost else 1.0 for each in firm.technicians])
        self.max_utilizations = np.array([each.max_utilization or 1 for each in firm.technicians])
        limits = [each.max_sites for each in firm.technicians]
        self.max_sites = np.array([len(firm.sites) if most is None else most for most in limits])
        self._seed = request.solver.seed
        self._streams = itertools.count(1)

    @cached_property
    def revenues(self) -> Floats:
        """By site and contract, and −∞ for one that the site cannot have."""
        firm = self.firm
        revenues = np.full((len(firm.sites), len(firm.contracts)), -np.inf)
        for row, site, own in zip(revenues, firm.sites, firm.site_contracts, strict=True):
            for offer in site.offers or []:
                row[firm.contract_index[offer.contract]] = offer.revenue
            if not site.offers:
                row[own] = 0
        return revenues

    def fresh_seed(self) -> list[int]:
        """For random numbers that nothing else has used, not even a simulation job of this seed."""
        return [self._seed, next(self._streams), 1]

    def check_time(self) -> None:
        """Report progress, and end the search if its time is up."""
        self._report()
        self.budget.raise_if_over()

    def each(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> list[Outcome]:
        """Work on all cores."""
        return on_all_cores(work, tasks, self.check_time, self.budget)

    def measure(
        self,
        group: Group,
        rule: HandOverRule | None,
        calls: float,
        seed: list[int],
        *,
        for_result: bool = False,
    ) -> Measurement:
        """Simulate, unless time runs out.

        On a history each figure is the worse of two, on the calls as recorded and as reshuffled, so
        that no plan passes because its sites' calls happened not to collide. The search
        also sees how the team fares with the recorded repair times.
        """
        routing = group.routing(rule)
        run = partial(measure, group, routing, int(calls), seed, self.budget)
        if self._own_repairs is None:
            return run()
        margins = self._own_repairs.margins(group, routing)
        swapped = run(by_runs=True, reshuffled=True).with_reserve(margins)
        return run(by_runs=True, own_calls=for_result).or_worse(swapped)
