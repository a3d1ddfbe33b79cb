"""The commands that run the service, and those that help a new user to start."""

import os
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.bundled import EXAMPLES
from service.cli.errors import CommandError, InputError
from worker.errors import StartupError

if TYPE_CHECKING:
    from service.settings import Settings

app = typer.Typer()

_SERVICE = "The service, set by FIELDPLAN_* variables"
_FIRST_STEPS = "First steps"

DEFAULT_PORT = 8000


def current_settings() -> "Settings":
    """The settings of the environment. A faulty one is bad input."""
    from service.settings import load_settings

    try:
        return load_settings()
    except StartupError as error:
        raise InputError(str(error)) from None


@app.command(rich_help_panel=_SERVICE)
def serve(
    host: Annotated[
        str, typer.Option(help="Beyond loopback, this needs FIELDPLAN_API_KEYS.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = DEFAULT_PORT,
) -> None:
    """Serve the API and the web page. Without a broker, it also solves the jobs."""
    from service import serve as processes

    processes.serve(current_settings(), host, port)


@app.command(rich_help_panel=_SERVICE)
def worker(
    check: Annotated[
        bool, typer.Option("--check", help="Only tell whether a worker on this host is alive.")
    ] = False,
) -> None:
    """Solve jobs from the shared database and broker."""
    from service import serve as processes

    if not check:
        processes.run_worker(current_settings())
    elif processes.worker_is_alive(current_settings()):
        print("A worker on this host is alive.")
    else:
        raise CommandError(
            "no worker on this host has a fresh heartbeat; one that runs cannot reach the broker "
            "or the database, and its log says why"
        )


@app.command(rich_help_panel=_SERVICE)
def migrate() -> None:
    """Create the database's tables, or bring them up to this release."""
    from service import serve as processes

    print(processes.migrate(current_settings()))


@app.command(rich_help_panel=_FIRST_STEPS)
def demo(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help=f"By default the first free one from {DEFAULT_PORT}."),
    ] = None,
    then_exit: Annotated[
        bool, typer.Option("--exit", help="Stop the service once the plan is printed.")
    ] = False,
) -> None:
    """Start the service, solve an example through it, and print the plan and the address."""
    from service.cli.demo import first_free_port, run_demo

    chosen = first_free_port(DEFAULT_PORT) if port is None else port
    run_demo(current_settings(), chosen, then_exit)


@app.command("compile", rich_help_panel=_FIRST_STEPS)
def compile_searches() -> None:
    """Compile the searches now, so that no solve has to. It is needed once after an install."""
    from worker.solving.process import NO_PLACE_FOR_COMPILED_CODE, place_for_compiled_code

    variables = place_for_compiled_code(current_settings().data_dir)
    if variables is None:
        raise CommandError(NO_PLACE_FOR_COMPILED_CODE)
    # numba reads them as it is imported.
    os.environ.update(variables)
    from worker.solving.warm_up import compile_ahead

    print(
        "Compiling the searches; the first time takes a minute or two.", file=sys.stderr, flush=True
    )
    compile_ahead()
    print("The searches are compiled.")


@app.command(rich_help_panel=_FIRST_STEPS)
def examples(
    folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path("examples"),
) -> None:
    """Copy the example requests and tables to a folder. Files that are there are kept."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for source in sorted(path for path in EXAMPLES.iterdir() if path.is_file()):
            copy = folder / source.name
            if copy.exists():
                print(f"{copy} (already there, and kept)")
            else:
                print(shutil.copyfile(source, copy))
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
