"""Plan field service from Python: a request goes in, and its result comes out.

The names listed here, and the fields of the requests and results, are the public interface. The
packages `service`, `worker` and `solver_core` are internal. Every function takes an optional
callback that receives a `Progress`. Making a bad request raises `pydantic.ValidationError`.
"""

from importlib.metadata import version

from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.comparison.crews import compare_crews
from solver_core.comparison.models import CrewComparisonRequest, CrewComparisonResult
from solver_core.evaluation import evaluate
from solver_core.flexibility.models import FlexibilityStudyRequest, FlexibilityStudyResult
from solver_core.flexibility.study import study_flexibility
from solver_core.planning import assign
from solver_core.progress import Progress
from solver_core.queueing.models import EvaluationRequest, EvaluationResult
from solver_core.replay.models import ReplayRequest, ReplayResult
from solver_core.replay.run import replay
from solver_core.risk.simulated import simulate
from solver_core.scenarios.comparison import compare_scenarios
from solver_core.scenarios.models import ScenarioComparisonRequest, ScenarioComparisonResult
from solver_core.schema import UnsolvableError
from solver_core.simulation.models import SimulationRequest, SimulationResult
from solver_core.tenders.models import QuoteRequest, QuoteResult
from solver_core.tenders.quote import quote

__version__ = version("fieldplan")

__all__ = [
    "AssignmentRequest",
    "AssignmentResult",
    "CrewComparisonRequest",
    "CrewComparisonResult",
    "EvaluationRequest",
    "EvaluationResult",
    "FlexibilityStudyRequest",
    "FlexibilityStudyResult",
    "Progress",
    "QuoteRequest",
    "QuoteResult",
    "ReplayRequest",
    "ReplayResult",
    "ScenarioComparisonRequest",
    "ScenarioComparisonResult",
    "SimulationRequest",
    "SimulationResult",
    "UnsolvableError",
    "assign",
    "compare_crews",
    "compare_scenarios",
    "evaluate",
    "quote",
    "replay",
    "simulate",
    "study_flexibility",
]
