"""The entry for evaluations, and the choice of the queue model that suits a request."""

from solver_core.progress import OnProgress
from solver_core.queueing.models import EvaluationRequest, EvaluationResult
from solver_core.queueing.protocol import QueueModel
from solver_core.queueing.steady import BandwidthQueues, ExactQueues
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable


def queue_model(table: JobTable, method: str = "exact") -> QueueModel:
    """The model whose assumptions the region and the method make."""
    return BandwidthQueues(table) if method == "bandwidth" else ExactQueues(table)


def evaluate(
    request: EvaluationRequest, progress: OnProgress[EvaluationResult] | None = None
) -> EvaluationResult:
    """Give the load of every technician and the service of every site under a plan."""
    firm = Firm(request)
    return queue_model(JobTable(firm)).evaluate(*firm.read_plan(request.assignments), progress)
