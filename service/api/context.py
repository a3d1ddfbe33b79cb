"""What a route can ask for: the settings and the jobs of its application.

The functions are async because FastAPI would send plain ones through its thread pool.
"""

from typing import Annotated

from fastapi import Depends, Request

from service.settings import Settings
from worker.jobs import Jobs


async def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.settings
    return settings


async def _jobs(request: Request) -> Jobs:
    jobs: Jobs = request.app.state.jobs
    return jobs


CurrentSettings = Annotated[Settings, Depends(_settings)]
CurrentJobs = Annotated[Jobs, Depends(_jobs)]
