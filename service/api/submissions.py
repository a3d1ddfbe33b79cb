"""The routes that accept a job, one for each kind."""

from typing import Annotated, Literal

from anyio import to_thread
from fastapi import APIRouter, Header, Query, Request, Response

from service.api.access import Owner
from service.api.bodies import json_body, read_body
from service.api.context import CurrentJobs, CurrentSettings
from service.api.job_models import JOB_MODELS, job_response
from service.api.offload import LIGHT_BYTES, offload, offload_if_large
from service.api.parameters import refuse_others
from service.api.parsing import parse
from service.api.problems import problem_responses
from service.api.spec import job_links
from service.api.waiting import Prefer, wait_seconds
from service.settings import Settings
from solver_core.kinds import KINDS, Kind
from solver_core.schema import Model
from worker.errors import JobsError
from worker.jobs import Jobs
from worker.records import JobRecord

router = APIRouter(tags=["Submissions"])

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any text that is new for each job. Sent again with the same request, it gives "
        "the same job; with another request, a 422.",
    ),
]
ValidateOnly = Annotated[bool, Query(description="Check the request, and make no job.")]


class Validation(Model):
    """The request would be accepted. Whether it has an answer is known only after a solve."""

    valid: Literal[True]
    warnings: list[str]
    """Those that follow from the request alone."""


def _validation(kind_name: str, body: bytes, settings: Settings) -> Validation:
    request = parse(KINDS[kind_name].request, body, settings)
    # Imported here, so that a service that only stores requests never loads the mathematics.
    from solver_core.cautions import request_warnings

    return Validation(valid=True, warnings=list(request_warnings(request)))


def _checked(kind_name: str, body: bytes, settings: Settings) -> tuple[str | None, bytes]:
    """The name of a valid request, and its JSON with one spelling and order of fields."""
    request = parse(KINDS[kind_name].request, body, settings)
    return request.name, request.model_dump_json(exclude_unset=True).encode()


def _add_route(kind: Kind) -> None:
    location = {"Location": {"description": "The job's path.", "schema": {"type": "string"}}}
    reply = {"model": JOB_MODELS[kind.name], "headers": location, "links": job_links()}

    @router.post(
        f"/v1/{kind.route}",
        operation_id=f"submit_{kind.name}",
        summary=f"Submit: {kind.name.replace('_', ' ')}",
        description=kind.request.__doc__,
        status_code=202,
        response_model=JOB_MODELS[kind.name],
        responses={
            200: {
                **reply,
                "model": JOB_MODELS[kind.name] | Validation,
                "description": "The job ended within the wait; see its `status`. "
                "With `validate_only`: the request is sound.",
            },
            202: {**reply, "description": "The job is stored, and will be run."},
            **problem_responses(413, 415, 422, 429, 503),
        },
        openapi_extra=json_body(kind.request),
    )
    async def submit(
        request: Request,
        owner: Owner,
        settings: CurrentSettings,
        jobs: CurrentJobs,
        prefer: Prefer = None,
        idempotency_key: IdempotencyKey = None,
        validate_only: ValidateOnly = False,
    ) -> Response:
        refuse_others(request, "validate_only")
        body = await read_body(request)
        if validate_only:
            arguments = (kind.name, body, settings)
            verdict = await offload_if_large(settings, len(body), _validation, *arguments)
            return Response(verdict.model_dump_json(), media_type="application/json")
        checked = None
        if len(body) > LIGHT_BYTES:
            checked = await offload(settings, _checked, kind.name, body, settings)

        def store(body: bytes, checked: tuple[str | None, bytes] | None) -> JobRecord:
            name, text = checked or _checked(kind.name, body, settings)
            return jobs.submit(owner, kind.name, name, text, idempotency_key)

        job = await to_thread.run_sync(store, body, checked)
        seconds = wait_seconds(request)
        # A waiting client should not keep its request in memory.
        del body, checked
        if seconds and not job.finished:
            job = await _wait_or_keep(jobs, owner, job, seconds)
        response = job_response(job, 200 if seconds is not None and job.finished else 202)
        response.headers["Location"] = f"{request.scope.get('root_path', '')}/v1/jobs/{job.id}"
        return response


async def _wait_or_keep(jobs: Jobs, owner: str, job: JobRecord, seconds: float) -> JobRecord:
    """The job was accepted, and the client must learn its id whatever happens in the wait."""
    try:
        return await jobs.wait(owner, job.id, seconds)
    except JobsError:
        return job


for _kind in KINDS.values():
    _add_route(_kind)
