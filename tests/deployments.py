"""Both deployments as real processes, for tests, benchmarks and CI.

To run a command against one, with {url} standing for its address:

    python -m tests.deployments embedded|distributed -- COMMAND {url}
"""

import argparse
import os
import signal
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.servers import Postgres, Process, Redis, free_port

__all__ = ["DEPLOYMENTS", "Deployment", "Postgres", "Redis", "deploy", "free_port"]

DEPLOYMENTS = ("embedded", "distributed")
FIELDPLAN = Path(sysconfig.get_path("scripts")) / "fieldplan"


class Fieldplan(Process):
    """`fieldplan serve` or `fieldplan worker`."""

    def is_ready(self):
        return self.has_logged("Service started" if "serve" in self.command else "Worker started")


@dataclass
class Deployment:
    url: str
    environment: dict[str, str]
    """The FIELDPLAN_ variables."""
    temporary_folder: Path
    """The TMPDIR of its processes."""
    api: Fieldplan
    workers: list[Fieldplan]
    """Empty when the worker is embedded."""
    postgres: Postgres | None
    redis: Redis | None


def foreign_environment():
    """This process's environment without any setting of fieldplan."""
    return {name: value for name, value in os.environ.items() if not name.startswith("FIELDPLAN_")}


@contextmanager
def deploy(kind, folder, *, workers=1, durable=False, apart=False, variables=None, **settings):
    """A running deployment. `settings` are those of fieldplan; `variables` are any others.

    With `apart` each process has its own session, and so its own share of the cores, as services
    and containers do.
    """
    folder = Path(folder).absolute()
    temporary_folder = folder / "tmp"
    temporary_folder.mkdir(parents=True, exist_ok=True)
    settings = {"data_dir": folder / "data", **settings}
    with ExitStack() as stack:
        postgres = redis = None
        if kind == "distributed":
            postgres = stack.enter_context(Postgres(folder, durable))
            redis = stack.enter_context(Redis(folder))
            settings = {"database_url": postgres.url, "broker_url": redis.url, **settings}
        environment = {f"FIELDPLAN_{name.upper()}": str(value) for name, value in settings.items()}
        everything = foreign_environment() | {"TMPDIR": str(temporary_folder)}
        everything |= environment | (variables or {})

        def launch(name, *arguments):
            process = Fieldplan(
                [FIELDPLAN, *arguments],
                folder / f"{name}.log",
                env=everything,
                cwd=folder,
                start_new_session=apart,
            )
            stack.callback(process.terminate)
            process.launch()
            return process

        port = free_port()
        api = launch("api", "serve", "--port", port)
        separate = [launch(f"worker-{n}", "worker") for n in range(workers if redis else 0)]
        for process in (api, *separate):
            process.start()
        url = f"http://127.0.0.1:{port}"
        yield Deployment(url, environment, temporary_folder, api, separate, postgres, redis)


def main():
    parser = argparse.ArgumentParser(description="Run a command against a new deployment.")
    parser.add_argument("kind", choices=DEPLOYMENTS)
    parser.add_argument("command", nargs="+", help="after --; {url} becomes the address")
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    with tempfile.TemporaryDirectory() as folder, deploy(arguments.kind, folder) as deployment:
        command = [word.replace("{url}", deployment.url) for word in arguments.command]
        status = subprocess.call(command)
        if status:
            for process in (deployment.api, *deployment.workers):
                print(f"The end of {process.log_path.name}:", file=sys.stderr)
                print(process.log()[-4000:], file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
