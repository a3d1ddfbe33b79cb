"""The yardstick of the load run: FastAPI and Celery as in their tutorials, echoing the request.

It checks nothing, and keeps its results in Redis.
"""

import os
from typing import Any

from celery import Celery
from fastapi import FastAPI

queue = Celery("echo", broker=os.environ["ECHO_REDIS_URL"], backend=os.environ["ECHO_REDIS_URL"])
app = FastAPI()


@queue.task(name="echo")
def echo(request: dict[str, Any]) -> dict[str, Any]:
    return request


@app.post("/v1/{route}", status_code=202)
def submit(route: str, request: dict[str, Any]) -> dict[str, Any]:
    task = echo.delay(request)
    # Its destructor would talk to Redis from whichever thread collects it, which can deadlock.
    task.backend = None
    return {"id": task.id}


@app.get("/v1/jobs/{job_id}")
def poll(job_id: str) -> dict[str, Any]:
    stored = queue.backend.get_task_meta(job_id, cache=False)
    status = "succeeded" if stored["status"] == "SUCCESS" else "queued"
    return {"id": job_id, "status": status, "result": stored["result"]}
