"""The request and the result of a scenario comparison."""

from collections.abc import Iterator
from typing import Self

from pydantic import Field, model_validator

from solver_core.assignment.models import AssignmentRequest, AssignmentResult, Move
from solver_core.scenarios.scenario import Scenario
from solver_core.scenarios.variants import scenario_faults
from solver_core.schema import Fault, Model, Request, refuse
from solver_core.solver_options import SolverOptions

MOST_SCENARIOS = 50


class VariantsRequest(Request):
    """A request for a base plan and for variants of it."""

    base: AssignmentRequest
    """Its time limit is for its own plan. Up to ten variants take about three times that more."""

    @property
    def solver(self) -> SolverOptions:
        return self.base.solver


class ScenarioComparisonRequest(VariantsRequest):
    """A region, and changes to it whose effects are to be shown side by side."""

    scenarios: list[Scenario] = Field(min_length=1, max_length=MOST_SCENARIOS)

    @model_validator(mode="after")
    def _check_scenarios(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        first: dict[str, int] = {}
        for index, scenario in enumerate(self.scenarios):
            if (earlier := first.setdefault(scenario.name, index)) != index:
                yield Fault(("scenarios", index, "name"), f"scenarios/{earlier} has this name too")
            for path, detail in scenario_faults(self.base, scenario):
                yield Fault(("scenarios", index, *path), detail)


class ScenarioResult(Model):
    """A variant's plan beside the base's. Changes are null unless both serve all that they must."""

    name: str
    crew_change: int | None
    headcount_change: int | None
    """Null without `absence`."""
    cost: float
    """The technicians' `cost`, with relief for absence. Under `min_cost`, that of the pairs."""
    cost_change: float | None
    objective_change: float | None
    """Of `objective_value`, which is the revenue under `max_revenue`."""
    penalty_change: float | None
    """Of `expected_penalty_per_year`. Null unless both plans have a contract with a `review`."""
    moved_sites: int
    """The sites that have another technician than in the base's plan."""
    moves: list[Move]
    result: AssignmentResult
    """Its own moves count from the sites' `current_technician`, as in any assignment."""


class ScenarioComparisonResult(Model):
    """Crew, cost, moves and service of a region and of its variants, side by side."""

    base: AssignmentResult
    base_cost: float
    """As a scenario's `cost`."""
    scenarios: list[ScenarioResult]
    """In input order. While the job runs, those that have a plan."""
    warnings: list[str] = []
