import json
import sys
from typing import NamedTuple

import pytest

from service.cli.main import main


class Run(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def fieldplan(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder. A dict among the arguments becomes request.json."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIELDPLAN_DATA_DIR", str(tmp_path / "data"))

    def spelled(argument):
        if not isinstance(argument, dict):
            return str(argument)
        (tmp_path / "request.json").write_text(json.dumps(argument))
        return "request.json"

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["fieldplan", *map(spelled, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return Run(ending.value.code, *capsys.readouterr())

    return run
