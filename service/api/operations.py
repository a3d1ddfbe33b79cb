"""The routes for load balancers and monitoring. They need no key and tell nothing of any job."""

from typing import Literal

from anyio import to_thread
from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from service.api.context import CurrentJobs
from service.api.handlers import RETRY_SOON
from service.api.problems import ProblemError, problem_responses
from solver_core.schema import Model

router = APIRouter(tags=["Operations"])


class Health(Model):
    """All is well."""

    status: Literal["ok"]


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", operation_id="check_health")
async def check_health() -> Health:
    """Whether the process answers. It asks nothing of the database or the broker."""
    return Health(status="ok")


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", operation_id="check_readiness", responses=problem_responses(503))
async def check_readiness(jobs: CurrentJobs) -> Health:
    """Whether the database answers, has this release's schema and room, and the broker answers."""
    readiness = await to_thread.run_sync(jobs.readiness)
    if readiness.ready:
        return Health(status="ok")
    faults = {
        "The database cannot be reached.": not readiness.database,
        "The database's schema is not this release's.": readiness.database and not readiness.schema,
        "The broker cannot be reached; jobs are accepted, and run later.": not readiness.broker,
        readiness.write_fault: bool(readiness.write_fault),
    }
    detail = " ".join(fault for fault, found in faults.items() if found)
    raise ProblemError(503, detail, headers=RETRY_SOON)


@router.get(
    "/metrics",
    operation_id="get_metrics",
    response_class=PlainTextResponse,
    responses=problem_responses(503),
)
async def get_metrics(jobs: CurrentJobs) -> Response:
    """The queues, live workers, solve times and webhooks, for Prometheus."""
    return Response(await to_thread.run_sync(jobs.metrics), media_type=CONTENT_TYPE_PLAIN_0_0_4)
