"""The files that a command reads."""

import json
import sys
from pathlib import Path
from typing import NamedTuple

from service.cli.errors import InputError


class InputFile(NamedTuple):
    """A file's content, and its name for messages."""

    name: str
    data: bytes

    @property
    def is_json(self) -> bool:
        start = self.data[:4096].decode(json.detect_encoding(self.data), "ignore")
        return self.name.lower().endswith(".json") or start.lstrip().startswith("{")


def read_file(path: Path, most_bytes: int | None = None) -> InputFile:
    """Read a file, or standard input for `-`, within the limit on bodies if that is given."""
    is_standard_input = str(path) == "-"
    name = "standard input" if is_standard_input else str(path)
    try:
        with sys.stdin.buffer if is_standard_input else path.open("rb") as stream:
            data = stream.read(-1 if most_bytes is None else most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if most_bytes is not None and len(data) > most_bytes:
        limit = f"{most_bytes / 2**20:.3g} MB (FIELDPLAN_MAX_BODY_MB)"
        raise InputError(f"{name} is larger than the limit of {limit}")
    return InputFile(name, data)
