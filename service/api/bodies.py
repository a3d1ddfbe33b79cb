"""Request bodies, read only after the caller's key is checked and only up to the limit."""

from typing import Any

from fastapi import Request

from service.api.problems import ProblemError
from service.settings import Settings
from solver_core.schema import Model

SCHEMA_REFERENCE = "#/components/schemas/{model}"


def json_body(model: type[Model]) -> dict[str, Any]:
    """Describes the body of a route that parses it itself, away from the event loop."""
    content = {"schema": {"$ref": SCHEMA_REFERENCE.format(model=model.__name__)}}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


async def read_body(request: Request) -> bytes:
    """The whole body. One past the limit gets a 413 as soon as that is known, chunked or not."""
    settings: Settings = request.app.state.settings
    _check_size(int(request.headers.get("content-length", 0)), settings)
    coding = request.headers.get("content-encoding", "identity")
    if coding.lower() != "identity":
        raise ProblemError(415, "Send the body as it is, without a Content-Encoding.")
    chunks, size_bytes = [], 0
    async for chunk in request.stream():
        size_bytes += len(chunk)
        _check_size(size_bytes, settings)
        chunks.append(chunk)
    return b"".join(chunks)


def _check_size(size_bytes: int, settings: Settings) -> None:
    if size_bytes > settings.max_body_bytes:
        limit = f"{settings.max_body_mb:g} MB (FIELDPLAN_MAX_BODY_MB)"
        raise ProblemError(413, f"The body is larger than the limit of {limit}.")
