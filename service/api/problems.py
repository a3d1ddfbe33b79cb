"""Errors as RFC 9457 problem documents. The command line shares them, so no web code is here."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from solver_core.schema import Model

PROBLEM_MEDIA_TYPE = "application/problem+json"


class FieldError(Model):
    """One fault of a request."""

    pointer: str
    """A JSON pointer into the body, as a URI fragment: `#/sites/3/calls_per_hour`. It is `#` for
    the body as a whole, and for a fault outside it."""
    detail: str
    parameter: str | None = None
    """The query parameter or header that is at fault, or that settles the matter."""


class Problem(Model):
    """Why a request was refused (RFC 9457)."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldError] | None = None
    """The faults of a 422; at most 100."""


class ProblemError(Exception):
    """Refuses the current request."""

    def __init__(
        self,
        status: int,
        detail: str,
        errors: Sequence[FieldError] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        # Unpickling calls the class with these, and the error may come from another process.
        super().__init__(status, detail, errors, headers)
        self.headers = dict(headers or {})
        self.problem = Problem(
            title=HTTPStatus(status).phrase,
            status=status,
            detail=detail,
            errors=list(errors) or None,
        )

    def __str__(self) -> str:
        return self.problem.detail


def invalid(errors: Sequence[FieldError]) -> ProblemError:
    """A 422 whose detail repeats the first fault, for clients that show nothing else."""
    first = errors[0]
    place = first.parameter or first.pointer
    detail = first.detail if place == "#" else f"{place}: {first.detail}"
    if len(errors) > 1:
        detail += f" (and {len(errors) - 1} more)"
    return ProblemError(422, detail, errors)


def invalid_body(detail: str) -> ProblemError:
    """A 422 for the body as a whole."""
    return invalid([FieldError(pointer="#", detail=detail)])


def invalid_parameter(parameter: str, detail: str) -> ProblemError:
    """A 422 for a query parameter or a header."""
    return invalid([FieldError(pointer="#", parameter=parameter, detail=detail)])


_MEANINGS = {
    401: "The service has API keys, and the request carries none of them.",
    403: "The service has no API keys, and the request names a foreign `Host` or `Origin`.",
    404: "There is no such job for this key.",
    409: "The job does not hold what was asked for, or nobody can take the call.",
    413: "The body, or the work of reading it, is past a limit.",
    415: "The body is compressed.",
    422: "The input is at fault; `errors` says where.",
    429: "This key has too many queued jobs. Try again after `Retry-After` seconds.",
    503: "The database cannot be reached or is full. Try again after `Retry-After` seconds.",
}


def problem_responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The description of these errors for the API spec."""
    content = {PROBLEM_MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}
