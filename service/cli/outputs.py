"""Where a command's result goes: to the screen, and to the files that were asked for."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from service.cli.errors import CommandError, InputError
from service.cli.terminal import printable, show, summary
from solver_core.schema import Model, Request
from worker.records import Status

_FORMATS: dict[str, Literal["csv", "xlsx", "geojson"]] = {
    ".csv": "csv",
    ".xlsx": "xlsx",
    ".geojson": "geojson",
}


@dataclass(frozen=True)
class Outputs:
    """The output options of a job command."""

    as_json: bool
    report: Path | None
    export: Path | None
    table: str | None

    def check(self, *inputs: Path | None) -> None:
        """Refuse now what would otherwise fail, or destroy an input, after a long solve."""
        if self.table is not None and self.export is None:
            raise InputError("--table needs --export FILE")
        if self.export is not None and self.export.suffix.lower() not in _FORMATS:
            raise InputError(
                f"--export: {self.export} must end in .csv or .xlsx, or in .geojson for a map"
            )
        taken = {path.resolve() for path in inputs if path is not None}
        for flag, path in (("--report", self.report), ("--export", self.export)):
            if path is None:
                continue
            if path.resolve() in taken:
                raise InputError(f"{flag}: {path} is also read or written here; give another name")
            if not path.parent.is_dir():
                raise InputError(f"{flag}: there is no folder {path.parent}")
            if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
                raise InputError(f"{flag}: cannot write a file at {path}")
            taken.add(path.resolve())

    def deliver(self, request: Request, result: Model, status: Status) -> None:
        """Print the result and write its files. A failure of either does not lose the other."""
        try:
            if self.as_json:
                sys.stdout.buffer.write(result.model_dump_json(indent=2).encode() + b"\n")
                sys.stdout.flush()
            else:
                from service.results.kinds import document_of

                show(summary(document_of(request, result, status)))
        finally:
            if self.report is not None:
                from service.reports.render import render_report

                write_file(self.report, render_report(request, result, status).encode())
            if self.export is not None:
                write_file(self.export, self._exported(request, result, self.export))

    def _exported(self, request: Request, result: Model, path: Path) -> bytes:
        from service.exports.files import ExportError, export

        try:
            return export(request, result, _FORMATS[path.suffix.lower()], self.table).content
        except ExportError as error:
            flag = "--table" if error.parameter == "table" else "--export"
            raise InputError(f"{flag}: {error}") from None


def write_file(path: Path, content: bytes) -> None:
    """Write it, and say so on standard error."""
    try:
        path.write_bytes(content)
    except OSError as error:
        raise CommandError(f"cannot write {path}: {error.strerror}") from None
    print(printable(f"Wrote {path}"), file=sys.stderr)
