"""How a comparison's time is shared among its searches.

Every cell gets a first answer in its share of the time, and passes on what it does not need. The
cells that ran out of time then go on from their best plans with whatever is left.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

from solver_core.assignment.cover_models import CrossCover
from solver_core.assignment.dedicated import plan_dedicated
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.assignment.start import Start
from solver_core.budget import Budget
from solver_core.comparison.models import CrewComparisonRequest
from solver_core.cross_cover.plan import add_cross_cover
from solver_core.cross_cover.result import is_full
from solver_core.planning import assign
from solver_core.region.models import Target

_COVER_WEIGHT = 3
"""The time for a cross-cover plan, in times for a dedicated one."""
_USED_UP = 0.85
"""A search that took this much of its time was ended by the clock. The rest is for its result."""
_SECONDS_BETWEEN_REPORTS = 0.2


class Cell(NamedTuple):
    """One search. A budget of 0 is for the dedicated crew."""

    level: int
    budget: float

    @property
    def weight(self) -> int:
        return _COVER_WEIGHT if self.budget else 1


class Schedule:
    """Runs the searches, the strictest level first, since its plans serve the milder ones too."""

    def __init__(
        self,
        request: CrewComparisonRequest,
        region: AssignmentRequest,
        report: Callable[[float, str, bool], None],
    ) -> None:
        """`report` is given the fraction done, a message, and whether a cell has changed."""
        self._request = request
        self._region = region
        self._report = report
        self._next_report = 0.0
        self.budget = Budget(request.solver.time_limit_seconds)
        levels = request.levels
        order = sorted(
            range(len(levels)), key=lambda i: (levels[i].within_hours, -levels[i].probability)
        )
        self.cells = [Cell(i, each) for each in sorted({0, *request.budgets}) for i in order]
        self.plans: dict[Cell, AssignmentResult] = {}
        self.finished: set[Cell] = set()
        self.steady_crew_sizes: dict[int, int | None] = {}

    def run(self) -> None:
        """A second round is worth it only for a cell that gets at least half as long again."""
        granted: dict[Cell, float] = {}
        for _ in range(2):
            waiting = [cell for cell in self.cells if cell not in self.finished]
            for place, cell in enumerate(waiting):
                weights = sum(each.weight for each in waiting[place:])
                seconds = max(self.budget.seconds_left * cell.weight / weights, 1e-3)
                if seconds > granted.get(cell, 0) / 2:
                    granted[cell] = seconds
                    self._search(cell, seconds)

    def best(self, cell: Cell) -> AssignmentResult | None:
        """The smallest full plan. One for a stricter level or a smaller budget serves here too."""
        levels = self._request.levels
        serving = [
            plan
            for other, plan in self.plans.items()
            if is_full(plan)
            and other.budget <= cell.budget
            and _implies(levels[other.level], levels[cell.level])
        ]
        return min(serving, key=lambda plan: plan.crew_size, default=None)

    def report(self, message: str, *, has_news: bool = False) -> None:
        """Tell of progress, but not too often."""
        if has_news or time.monotonic() > self._next_report:
            self._next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            used = self.budget.elapsed_seconds / self.budget.seconds
            done = sum(each.weight for each in self.finished) / sum(c.weight for c in self.cells)
            self._report(min(max(used, done), 1.0), message, has_news)

    def _search(self, cell: Cell, seconds: float) -> None:
        level = self._request.levels[cell.level]
        contract = self._region.contracts[0].model_copy(update={"targets": [level]})
        request = self._region.model_copy(update={"contracts": [contract]})
        message = f"{'Cross-cover' if cell.budget else 'Dedicated'} crew for {level_name(level)}"

        def tell(_: object) -> None:
            self.report(message)

        best = self.best(cell)
        taken = Budget(seconds)
        if cell.budget:
            request.cross_cover = CrossCover(budget=cell.budget, team_size=self._request.team_size)
            # How thorough a search is must not depend on how fast the earlier ones happened to run.
            share = cell.weight / sum(each.weight for each in self.cells)
            start = best or self.plans[Cell(cell.level, 0)]
            plan = add_cross_cover(
                request.within(share * self.budget.seconds), start, seconds, tell
            )
        elif cell in self.plans:
            earlier = best or self.plans[cell]
            plan = plan_dedicated(request.within(seconds), tell, start=Start(earlier.assignments))
        else:
            plan = assign(request.within(seconds), tell)
            self.steady_crew_sizes[cell.level] = plan.steady_crew_size
        kept = self.plans.get(cell)
        if (
            kept is None
            or not is_full(kept)
            or (is_full(plan) and plan.crew_size <= kept.crew_size)
        ):
            self.plans[cell] = plan
        is_proven = not cell.budget and plan.outcome in ("optimal", "infeasible")
        if is_proven or taken.elapsed_seconds < _USED_UP * seconds:
            self.finished.add(cell)
        self.report(message, has_news=True)


def level_name(level: Target) -> str:
    """Such as "90% in 4 h"."""
    calls = f" of {level.call_type} calls" if level.call_type else ""
    return f"{100 * level.probability:g}%{calls} in {level.within_hours:g} h"


def _implies(stricter: Target, level: Target) -> bool:
    return (
        stricter.call_type == level.call_type
        and stricter.within_hours <= level.within_hours
        and stricter.probability >= level.probability
    )
