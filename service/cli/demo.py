"""The first run: a service, and an example solved through its API as any client would."""

import json
import os
import signal
import socket
import sys
from threading import Thread
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

from service.bundled import EXAMPLES
from service.cli.errors import CommandError
from service.cli.terminal import show, summary
from service.results.kinds import document_of
from service.serve import serve
from service.settings import Settings
from solver_core.assignment.models import AssignmentRequest, AssignmentResult

_HOST = "127.0.0.1"


def first_free_port(start: int) -> int:
    """A port at or soon after this one, or else 0, which leaves the choice to the system."""
    for port in range(start, min(start + 20, 65536)):
        try:
            socket.create_server((_HOST, port)).close()
        except OSError:
            continue
        return port
    return 0


def run_demo(settings: Settings, port: int, then_exit: bool) -> None:
    """Serve until interrupted or, with `then_exit`, until the example is solved."""
    failures: list[Exception] = []

    def visit(url: str) -> None:
        try:
            _solve_example(settings, url, then_exit)
        except (OSError, CommandError) as error:
            failures.append(error)
        finally:
            if then_exit or failures:
                os.kill(os.getpid(), signal.SIGTERM)

    if "log_level" not in settings.model_fields_set:
        settings = settings.model_copy(update={"log_level": "warning"})
    serve(settings, _HOST, port, lambda url: Thread(target=visit, args=[url], daemon=True).start())
    if failures:
        raise CommandError(f"the example was not solved: {failures[0]}")


def _solve_example(settings: Settings, url: str, then_exit: bool) -> None:
    body = (EXAMPLES / "assignment.json").read_bytes()
    print(f"Posting the example to {url}/v1/assignments ...\n", file=sys.stderr, flush=True)
    job = _call(settings, f"{url}/v1/assignments", body)
    told = ""
    while job["status"] in ("queued", "running"):
        if job["progress"]["message"] != told:
            told = job["progress"]["message"]
            print(f"{told} ...", file=sys.stderr, flush=True)
        job = _call(settings, f"{url}/v1/jobs/{job['id']}")
    if job["status"] != "succeeded":
        raise CommandError(job["error"]["detail"] if job["error"] else "it was cancelled")
    request = AssignmentRequest.model_validate_json(body)
    show(summary(document_of(request, AssignmentResult.model_validate(job["result"]))))
    if then_exit:
        print(f"\nThe service ran at {url}, and stops now.", flush=True)
        return
    print(
        f"\nfieldplan is running. Ctrl-C stops it.\n"
        f"  Web page       {url}\n"
        f"  This plan      {url}/v1/jobs/{job['id']}/report\n"
        f"  API reference  {url}/docs",
        flush=True,
    )


def _call(settings: Settings, url: str, body: bytes | None = None) -> Any:
    headers = {"Content-Type": "application/json", "Prefer": "wait=5"}
    for key in settings.api_keys.values():
        headers.setdefault("Authorization", f"Bearer {key.get_secret_value()}")
    # A proxy from the environment could not reach this machine's loopback.
    with build_opener(ProxyHandler({})).open(Request(url, body, headers), timeout=90) as reply:
        return json.load(reply)
