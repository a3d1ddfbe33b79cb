"""The table of job kinds. Routes, worker and command line are all built from it."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name

from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.comparison.models import CrewComparisonRequest, CrewComparisonResult
from solver_core.flexibility.models import FlexibilityStudyRequest, FlexibilityStudyResult
from solver_core.queueing.models import EvaluationRequest, EvaluationResult
from solver_core.replay.models import ReplayRequest, ReplayResult
from solver_core.scenarios.models import ScenarioComparisonRequest, ScenarioComparisonResult
from solver_core.schema import Model, Request
from solver_core.simulation.models import SimulationRequest, SimulationResult
from solver_core.tenders.models import QuoteRequest, QuoteResult


@dataclass(frozen=True)
class Kind:
    """A kind of job. Its functions are given by name, so that only their users import them."""

    name: str
    route: str
    command: str
    request: type[Request]
    result: type[Model]
    function_name: str
    dispatcher_name: str | None = None

    @property
    def function(self) -> Callable[..., Model]:
        """``function(request, progress=None)`` gives the result."""
        function: Callable[..., Model] = resolve_name(self.function_name)
        return function


KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "assignment",
            "assignments",
            "assign",
            AssignmentRequest,
            AssignmentResult,
            "solver_core.planning:assign",
            "solver_core.cross_cover.dispatch:dispatcher",
        ),
        Kind(
            "evaluation",
            "evaluations",
            "evaluate",
            EvaluationRequest,
            EvaluationResult,
            "solver_core.evaluation:evaluate",
        ),
        Kind(
            "flexibility_study",
            "flexibility-studies",
            "flex",
            FlexibilityStudyRequest,
            FlexibilityStudyResult,
            "solver_core.flexibility.study:study_flexibility",
            "solver_core.flexibility.dispatch:dispatcher",
        ),
        Kind(
            "crew_comparison",
            "crew-comparisons",
            "compare",
            CrewComparisonRequest,
            CrewComparisonResult,
            "solver_core.comparison.crews:compare_crews",
        ),
        Kind(
            "simulation",
            "simulations",
            "simulate",
            SimulationRequest,
            SimulationResult,
            "solver_core.risk.simulated:simulate",
        ),
        Kind(
            "replay",
            "replays",
            "replay",
            ReplayRequest,
            ReplayResult,
            "solver_core.replay.run:replay",
        ),
        Kind(
            "scenario_comparison",
            "scenario-comparisons",
            "scenarios",
            ScenarioComparisonRequest,
            ScenarioComparisonResult,
            "solver_core.scenarios.comparison:compare_scenarios",
        ),
        Kind(
            "quote", "quotes", "quote", QuoteRequest, QuoteResult, "solver_core.tenders.quote:quote"
        ),
    )
}
