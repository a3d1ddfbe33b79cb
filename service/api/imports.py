"""The import routes. Files are read in another process, so that the API goes on answering."""

from collections.abc import Callable
from http import HTTPStatus
from pkgutil import resolve_name
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from service.api.bodies import json_body, read_body
from service.api.context import CurrentSettings
from service.api.offload import offload
from service.api.parsing import parse
from service.api.problems import (
    PROBLEM_MEDIA_TYPE,
    FieldError,
    Problem,
    ProblemError,
    problem_responses,
)
from service.imports.errors import FileError, FileTooLargeError
from service.imports.limits import Limits
from service.imports.models import (
    CallLogImport,
    CombinedSites,
    FileColumn,
    MissingColumn,
    SiteCombination,
    SiteImport,
    SiteListImport,
    TechnicianImport,
    TravelTimeImport,
)
from service.imports.parameters import (
    CallLogParameters,
    FileParameters,
    SiteTableParameters,
    TravelTimeParameters,
)
from service.settings import Settings
from service.workbook.models import WorkbookImport, WorkbookParameters
from solver_core.schema import Model


class ImportProblem(Problem):
    """Why a file was refused, and what would settle it."""

    parameter: str | None = None
    """The query parameter that settles the matter."""
    choices: list[str] | None = None
    """Values for that parameter to choose among."""
    missing: list[MissingColumn] | None = None
    """Every field whose column must be named. The first is also in `parameter` and `choices`."""
    columns: list[FileColumn] | None = None
    """The file's columns, if reading came that far."""


router = APIRouter(
    prefix="/v1/imports",
    tags=["Imports"],
    responses={
        **problem_responses(413, 415),
        422: {
            "description": "The file or a parameter is at fault, or the file is ambiguous.",
            "content": {
                PROBLEM_MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ImportProblem"}}
            },
        },
    },
)

_FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "description": "The CSV or XLSX file itself. Its content tells which, not the media type.",
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}


def _upload(table: str, reply: type[Model]) -> Callable[[Callable[..., Any]], object]:
    name = "import_" + table.replace("-", "_")
    return router.post(
        f"/{table}", operation_id=name, response_model=reply, openapi_extra=_FILE_BODY
    )


@_upload("sites", SiteImport)
async def import_sites(
    request: Request, settings: CurrentSettings, parameters: Annotated[SiteTableParameters, Query()]
) -> Response:
    """Sites from a table with `id`, a call rate and a repair time, or from an exported plan."""
    return await _answer("service.imports.sites:import_sites", request, parameters, settings)


@_upload("site-list", SiteListImport)
async def import_site_list(
    request: Request, settings: CurrentSettings, parameters: Annotated[SiteTableParameters, Query()]
) -> Response:
    """Sites from a table that goes with a call log. It needs no rates or repair times."""
    return await _answer("service.imports.sites:import_site_list", request, parameters, settings)


@_upload("technicians", TechnicianImport)
async def import_technicians(
    request: Request, settings: CurrentSettings, parameters: Annotated[FileParameters, Query()]
) -> Response:
    """Technicians from a table with `id` and, as needed, their skills, bases, costs and limits."""
    reader = "service.imports.technicians:import_technicians"
    return await _answer(reader, request, parameters, settings)


@_upload("travel-times", TravelTimeImport)
async def import_travel_times(
    request: Request,
    settings: CurrentSettings,
    parameters: Annotated[TravelTimeParameters, Query()],
) -> Response:
    """Trips between sites from a square table, or from one with a row for each trip."""
    reader = "service.imports.travel_times:import_travel_times"
    return await _answer(reader, request, parameters, settings)


@_upload("call-log", CallLogImport)
async def import_call_log(
    request: Request, settings: CurrentSettings, parameters: Annotated[CallLogParameters, Query()]
) -> Response:
    """Sites from a log of past calls: rates with intervals, and repair times if it has any.

    With `history=true` also the calls themselves, to plan on or to replay.
    """
    reader = "service.imports.call_log.reading:import_call_log"
    return await _answer(reader, request, parameters, settings)


@_upload("workbook", WorkbookImport)
async def import_workbook(
    request: Request, settings: CurrentSettings, parameters: Annotated[WorkbookParameters, Query()]
) -> Response:
    """A whole request from a project's workbook: an XLSX export, or the template filled in."""
    return await _answer("service.workbook.reading:import_workbook", request, parameters, settings)


@router.post(
    "/combination",
    operation_id="combine_sites",
    response_model=CombinedSites,
    openapi_extra=json_body(SiteCombination),
)
async def combine_sites(request: Request, settings: CurrentSettings) -> Response:
    """One list of sites from the replies for a site list and a call log.

    The list gives places, contracts and quiet sites. The log gives rates, repair times, and
    current technicians if the list names none.
    """
    content = await offload(settings, _combine, await read_body(request), settings)
    return Response(content, media_type="application/json")


def _combine(body: bytes, settings: Settings) -> bytes:
    from service.imports import combination

    given = parse(SiteCombination, body, settings)
    try:
        combined = combination.combine_sites(given.sites, given.call_log)
    except FileError as error:
        raise _refusal(error) from None
    return combined.model_dump_json(exclude_none=True).encode()


async def _answer(reader: str, request: Request, parameters: Model, settings: Settings) -> Response:
    data = await read_body(request)
    limits = Limits(
        settings.max_body_bytes, settings.max_sites, settings.max_technicians, settings.max_calls
    )
    content = await offload(settings, _read, reader, data, parameters, limits)
    return Response(content, media_type="application/json")


def _read(reader: str, data: bytes, parameters: Model, limits: Limits) -> bytes:
    """The reader comes by name, so that only the other process loads its libraries."""
    try:
        reply: str = resolve_name(reader)(data, parameters, limits).model_dump_json(
            exclude_none=True
        )
    except FileError as error:
        raise _refusal(error) from None
    return reply.encode()


def _refusal(error: FileError) -> ProblemError:
    status = 413 if isinstance(error, FileTooLargeError) else 422
    refusal = ProblemError(status, error.detail)
    faults = error.faults or [error.detail]
    refusal.problem = ImportProblem(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=error.detail,
        errors=[FieldError(pointer="#", detail=each, parameter=error.parameter) for each in faults],
        parameter=error.parameter,
        choices=error.choices if error.parameter else None,
        missing=error.missing or None,
        columns=error.columns or None,
    )
    return refusal
