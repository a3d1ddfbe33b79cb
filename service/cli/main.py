"""The entry point. Commands import what they need when they run, so that each starts quickly."""

import atexit
import gc
import os
import signal
import sys
from typing import Annotated

import typer

from service.cli import decision_commands, importing, job_commands, service_commands, workbooks
from service.cli.errors import CommandError
from service.cli.terminal import printable
from worker.errors import StartupError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="To begin: fieldplan examples && fieldplan assign examples/assignment.json",
)
app.add_typer(job_commands.app)
app.add_typer(decision_commands.app)
app.add_typer(importing.app, name="import", rich_help_panel=job_commands.PANEL)
app.command(rich_help_panel=job_commands.PANEL)(workbooks.template)
app.add_typer(service_commands.app)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("fieldplan", version("fieldplan"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan field service: who owns which site, with how many technicians, at what service level."""


def main() -> None:
    """Run a command. It exits with 0 for an answer, and otherwise with its error's code."""
    # Python would search all the libraries' objects for cycles on its way out.
    atexit.register(gc.freeze)
    try:
        try:
            app(prog_name="fieldplan")
        finally:
            sys.stdout.flush()
    except (CommandError, StartupError) as error:
        for line in f"fieldplan: {error}".split("\n"):
            print(printable(line), file=sys.stderr)
        sys.exit(error.exit_code if isinstance(error, CommandError) else 1)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would flush again at exit, and fail.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(128 + signal.SIGPIPE)


if __name__ == "__main__":
    main()
