"""The plans within a scenario comparison or a quote, each as an assignment of its own."""

from typing import NamedTuple

from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.scenarios.models import ScenarioComparisonRequest, ScenarioComparisonResult
from solver_core.scenarios.scenario import Scenario
from solver_core.scenarios.variants import variant_of
from solver_core.schema import Model, Request
from solver_core.tenders.models import QuoteRequest, QuoteResult


class VariantPlan(NamedTuple):
    """A plan, and the changes to the base that it was made for. The base's own has none."""

    base: AssignmentRequest
    scenario: Scenario | None
    result: AssignmentResult

    def request(self) -> AssignmentRequest:
        return self.base if self.scenario is None else variant_of(self.base, self.scenario)


def variant_plans(request: Request, result: Model) -> dict[str, VariantPlan]:
    """`plan_0` is the base's, and the others follow in input order. Other jobs have none."""
    if isinstance(request, QuoteRequest) and isinstance(result, QuoteResult):
        scenarios = request.scenarios()
        found = [result.base, *(each.result for each in result.quotes)]
    elif isinstance(request, ScenarioComparisonRequest) and isinstance(
        result, ScenarioComparisonResult
    ):
        scenarios = request.scenarios
        found = [result.base, *(each.result for each in result.scenarios)]
    else:
        return {}
    # A job that has not finished has plans for its first scenarios only.
    return {
        f"plan_{number}": VariantPlan(request.base, scenario, plan)
        for number, (scenario, plan) in enumerate(zip([None, *scenarios], found, strict=False))
    }
