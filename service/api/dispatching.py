"""The route that tells dispatch software who takes a new call."""

from pkgutil import resolve_name
from typing import NamedTuple

from anyio import to_thread
from cachetools import LRUCache
from fastapi import APIRouter, Request, Response
from pydantic import ValidationError

from service.api.access import Owner
from service.api.bodies import json_body, read_body
from service.api.faults import field_errors
from service.api.offload import LIGHT_BYTES, offload, offload_if_large
from service.api.parsing import parse
from service.api.problems import ProblemError, invalid, problem_responses
from service.settings import Settings
from solver_core.dispatch import Dispatcher, DispatchRequest, DispatchResult, NobodyAvailableError
from solver_core.kinds import KINDS
from worker.jobs import Jobs

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])

_CACHED_JSON_BYTES = 200_000_000


class _Rule(NamedTuple):
    dispatcher: Dispatcher | None
    json_bytes: int


class Dispatchers:
    """The rules of the jobs asked about lately. The result of a job that has ended is fixed."""

    def __init__(self, settings: Settings, jobs: Jobs) -> None:
        self._settings = settings
        self._jobs = jobs
        self._rules: LRUCache[str, _Rule] = LRUCache(
            _CACHED_JSON_BYTES, lambda rule: min(rule.json_bytes, _CACHED_JSON_BYTES)
        )

    async def of_job(self, owner: str, job_id: str) -> Dispatcher:
        """The rule of one of the owner's jobs."""
        # The database is asked every time: another replica may have deleted the job.
        job = await to_thread.run_sync(lambda: self._jobs.get(owner, job_id, with_result=False))
        if not job.finished:
            raise ProblemError(409, f"This job is still {job.status}. Ask when it has ended.")
        rule = self._rules.get(job.id)
        if rule is None:
            rule = self._rules[job.id] = await self._load(owner, job_id)
        if rule.dispatcher is None:
            raise ProblemError(
                409,
                "This job holds no dispatch rule. One comes from a flexibility study, "
                "or from an assignment, that has a result.",
            )
        return rule.dispatcher

    async def _load(self, owner: str, job_id: str) -> _Rule:
        job = await to_thread.run_sync(self._jobs.get, owner, job_id)
        text = job.result_json
        if text is None or KINDS[job.kind].dispatcher_name is None:
            return _Rule(None, 1_000)
        request = await to_thread.run_sync(self._jobs.request, owner, job_id)
        size = len(text) + len(request)
        rule = await offload_if_large(self._settings, size, _dispatcher, job.kind, text, request)
        return _Rule(rule, size)


def _dispatcher(kind_name: str, result_json: bytes, request_json: bytes) -> Dispatcher:
    kind = KINDS[kind_name]
    result = kind.result.model_validate_json(result_json)
    request = kind.request.model_validate_json(request_json)
    dispatcher: Dispatcher = resolve_name(kind.dispatcher_name or "")(result, request)
    return dispatcher


def _question(body: bytes, settings: Settings) -> DispatchRequest:
    return parse(DispatchRequest, body, settings)


@router.post(
    "/{id}/dispatch",
    operation_id="dispatch_call",
    response_model=DispatchResult,
    responses=problem_responses(404, 409, 413, 415, 422, 503),
    openapi_extra=json_body(DispatchRequest),
)
async def dispatch_call(request: Request, id: str, owner: Owner) -> Response:
    """Who takes a new call, by a plan or by the policy of a flexibility study.

    It runs no solve, and answers for any queue lengths.
    """
    state = request.app.state
    body = await read_body(request)
    dispatcher = await state.dispatchers.of_job(owner, id)
    if len(body) <= LIGHT_BYTES:
        question = _question(body, state.settings)
    else:
        question = await offload(state.settings, _question, body, state.settings)
    try:
        # Only the search for a stand-in takes longer than the trip to a thread.
        if question.unavailable:
            answer = await to_thread.run_sync(dispatcher, question)
        else:
            answer = dispatcher(question)
    except NobodyAvailableError as error:
        raise ProblemError(409, str(error)) from None
    except ValidationError as error:
        raise invalid(field_errors(error, DispatchRequest)) from None
    return Response(answer.model_dump_json(exclude_none=True), media_type="application/json")
