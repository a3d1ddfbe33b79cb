"""The web application, put together."""

from importlib.metadata import version
from typing import Any

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline

from service.api import dispatching, downloads, imports, job_routes, operations, spec, submissions
from service.api.access import LocalOnly, identify
from service.api.handlers import add_handlers
from service.api.problems import problem_responses
from service.settings import Settings
from service.web import routes as web
from worker.jobs import Jobs


def create_app(settings: Settings, jobs: Jobs) -> FastAPI:
    """The API and the web page. The caller opens and closes the jobs."""
    app = FastAPIOffline(
        title="fieldplan",
        version=version("fieldplan"),
        description=spec.DESCRIPTION,
        redoc_url=None,
        static_url="/docs/assets",
        # Swagger UI would otherwise send the spec's address to an outside validator.
        swagger_ui_parameters={"validatorUrl": None},
        separate_input_output_schemas=False,
        responses=problem_responses(403),
    )
    app.state.settings = settings
    app.state.jobs = jobs
    app.state.dispatchers = dispatching.Dispatchers(settings, jobs)
    add_handlers(app)
    if not settings.api_keys:
        app.add_middleware(LocalOnly, allowed_hosts=settings.allowed_hosts)

    for routes in (submissions, job_routes, dispatching, downloads, imports):
        app.include_router(
            routes.router, dependencies=[Depends(identify)], responses=problem_responses(401)
        )
    app.include_router(operations.router)
    app.include_router(web.router)
    _complete_spec_on_first_use(app)
    return app


def _complete_spec_on_first_use(app: FastAPI) -> None:
    derive = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            spec.complete(derive())
        return derive()

    app.openapi = openapi  # type: ignore[method-assign]
