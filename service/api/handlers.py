"""Every exception that reaches the top of a request, as a problem document."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from service.api.faults import sentence
from service.api.problems import (
    PROBLEM_MEDIA_TYPE,
    FieldError,
    ProblemError,
    invalid,
    invalid_parameter,
)
from solver_core.schema import MOST_FAULTS
from worker.errors import (
    IdempotencyConflictError,
    InvalidCursorError,
    JobNotFoundError,
    JobsError,
    QueueFullError,
    StoreUnavailableError,
    StoreUnwritableError,
)

RETRY_SOON = {"Retry-After": "2"}


def problem_response(error: ProblemError) -> Response:
    """The reply that carries a refusal."""
    content = error.problem.model_dump_json(exclude_none=True)
    return Response(content, error.problem.status, error.headers, PROBLEM_MEDIA_TYPE)


def add_handlers(app: FastAPI) -> None:
    """Make the application answer every error with a problem document."""

    async def handle(request: Request, error: Exception) -> Response:
        return problem_response(_as_problem(request, error))

    # Only what is caught as a bare Exception is raised again afterwards, for the log.
    expected = (ProblemError, JobsError, RequestValidationError, HTTPException, ClientDisconnect)
    for family in (*expected, Exception):
        app.add_exception_handler(family, handle)


def _as_problem(request: Request, error: Exception) -> ProblemError:
    match error:
        case ProblemError():
            return error
        case JobNotFoundError():
            return ProblemError(404, str(error))
        case IdempotencyConflictError():
            return invalid_parameter("Idempotency-Key", str(error))
        case InvalidCursorError():
            return invalid_parameter("cursor", str(error))
        case QueueFullError():
            return ProblemError(429, str(error), headers={"Retry-After": "10"})
        case StoreUnwritableError():
            return ProblemError(503, str(error), headers={"Retry-After": "30"})
        case StoreUnavailableError():
            detail = "The database cannot be reached just now. Try again shortly."
            return ProblemError(503, detail, headers=RETRY_SOON)
        case RequestValidationError():
            return _parameter_problem(error)
        case HTTPException(status_code=404):
            return ProblemError(404, "There is nothing at this path. /docs lists the routes.")
        case HTTPException(status_code=405):
            allowed = _allowed_methods(request, error)
            return ProblemError(405, f"This path takes {allowed}.", headers={"Allow": allowed})
        case HTTPException():
            return ProblemError(error.status_code, error.detail, headers=error.headers)
        case ClientDisconnect():
            return ProblemError(400, "The connection closed before the body had arrived.")
    return ProblemError(500, "The service failed on this request. Its log has the cause.")


def _parameter_problem(error: RequestValidationError) -> ProblemError:
    """FastAPI checks only parameters; the routes read their bodies themselves."""
    errors = [
        FieldError(
            pointer="#",
            parameter=str(fault["loc"][1]) if len(fault["loc"]) > 1 else None,
            detail="unknown parameter" if fault["type"] == "extra_forbidden" else sentence(fault),
        )
        for fault in error.errors()[:MOST_FAULTS]
    ]
    return invalid(errors)


def _allowed_methods(request: Request, error: HTTPException) -> str:
    """The router names the methods of the first route with the path; the spec has them all."""
    path = getattr(request.scope.get("route"), "path", None)
    methods = request.app.openapi()["paths"].get(path)
    return ", ".join(methods).upper() if methods else (error.headers or {}).get("Allow", "GET")
