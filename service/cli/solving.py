"""One request from a file to its result, solved in the same supervised process as a job."""

import signal
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from service.cli.errors import CommandError, PartialPlanError
from service.cli.inputs import load_request
from service.cli.outputs import Outputs
from service.cli.service_commands import current_settings
from service.cli.terminal import printable
from service.imports.errors import counted, listed
from service.settings import Settings
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.kinds import KINDS, Kind
from solver_core.schema import Model, Request
from worker.records import Status
from worker.solving.process import Child, ChildExitedError
from worker.solving.supervisor import Answered, Crashed, Ending, watch


class _ProgressBar:
    """Shows a solve's progress if standard error is a terminal, and keeps its best result."""

    def __init__(self) -> None:
        self.lost = False
        self.best_json: bytes | None = None
        self.display = Progress(
            BarColumn(bar_width=24),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            disable=not sys.stderr.isatty(),
        )
        self._task = self.display.add_task("Starting", total=1)

    def report(self, fraction: float, message: str, best_json: bytes) -> None:
        self.display.update(self._task, completed=fraction, description=printable(message))
        self.best_json = best_json or self.best_json


def answer(
    kind: Kind,
    paths: Sequence[Path],
    options: Mapping[str, Any],
    outputs: Outputs,
    *,
    must_be_whole: bool,
) -> None:
    """Solve the request in these files. A solve that is stopped still delivers its best result."""
    settings = current_settings()
    outputs.check(*paths, options.get("technicians"), options.get("travel_times"))
    answer_request(
        load_request(kind, paths, options, settings), outputs, must_be_whole=must_be_whole
    )


def answer_request(request: Request, outputs: Outputs, *, must_be_whole: bool = False) -> None:
    """Solve a checked request, and deliver its result."""
    settings = current_settings()
    # A workbook whose plan has teams gives a simulation in place of an evaluation.
    kind = next(each for each in KINDS.values() if type(request) is each.request)
    bar = _ProgressBar()
    with _interruptions() as stopping, bar.display:
        ending = _solve(kind, request, settings, bar, stopping)

    result_json = ending.result_json if isinstance(ending, Answered) else bar.best_json
    succeeded = isinstance(ending, Answered) and ending.failure is None
    result = None if result_json is None else kind.result.model_validate_json(result_json)
    if result is not None:
        status: Status = (
            "succeeded" if succeeded else "cancelled" if stopping.is_set() else "failed"
        )
        outputs.deliver(request, result, status)
    match ending:
        case Answered(failure=None):
            if must_be_whole:
                _check_whole(request, result)
            return
        case Answered(failure=failure) if failure is not None:
            raise CommandError(f"{failure.detail}\n{ending.trace}".strip())
        case Crashed():
            raise CommandError(f"the solve crashed: {ending.cause}\n{ending.trace}".strip())
    kept = "There was no result yet." if result_json is None else "This is the best result so far."
    print(f"Interrupted. {kept}", file=sys.stderr)
    raise typer.Exit(128 + signal.SIGINT)


def _check_whole(request: Request, plan: Model | None) -> None:
    assert isinstance(request, AssignmentRequest)
    assert isinstance(plan, AssignmentResult)
    served = {each.site for each in plan.assignments}
    if left_out := [site.id for site in request.sites if not (site.optional or site.id in served)]:
        raise PartialPlanError(
            f"the plan leaves out {counted(len(left_out), 'site')}: {listed(left_out, 5)}"
        )


def _solve(
    kind: Kind, request: Request, settings: Settings, bar: _ProgressBar, stopping: threading.Event
) -> Ending:
    request_json = request.model_dump_json(exclude_unset=True).encode()
    with closing(Child(settings.data_dir)) as child:
        try:
            return watch(child, kind.name, request_json, bar, settings, stopping)
        except ChildExitedError:
            return Crashed(child.cause_of_exit(), child.last_words())


@contextmanager
def _interruptions() -> Iterator[threading.Event]:
    """Ctrl-C and SIGTERM as an event, so that the solve is ended in good order."""
    stopping = threading.Event()
    before = {
        number: signal.signal(number, lambda *_: stopping.set())
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stopping
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
