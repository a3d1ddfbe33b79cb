import json
import sys
from typing import NamedTuple

import pytest

from service.cli.main import main
from worker.solving.process import Child


class Run(NamedTuple):
    code: int
    out: str
    err: str


class KeptChild(Child):
    """Outlasts its command. `test_processes` has commands that start and end their own."""

    def close(self):
        pass


@pytest.fixture(scope="session")
def kept_child(tmp_path_factory):
    """Gives one child to every solve, since its imports take longer than they do."""
    children = []

    def child(_):
        if not children or not children[-1].intact:
            children.append(KeptChild(tmp_path_factory.mktemp("child")))
        return children[-1]

    yield child
    for each in children:
        Child.close(each)


@pytest.fixture
def fieldplan(tmp_path, monkeypatch, capsys, kept_child):
    """Runs the command in an empty folder. A dict among the arguments becomes request.json."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("service.cli.solving.Child", kept_child)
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
