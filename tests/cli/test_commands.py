"""The commands that work on files: what they print, write and exit with."""

import io
import json
import os
import re
import sys
from pathlib import Path

import pytest

from service.cli.terminal import show, summary
from service.results.kinds import document_of
from service.results.table import Column, Table
from solver_core.assignment.models import AssignmentRequest
from solver_core.kinds import KINDS
from tests.api import requests
from worker.solving import warm_up
from worker.solving.process import Child

SITES = "id,calls_per_hour,repair_hours\n" + "".join(
    f"{site['id']},{site['calls_per_hour']},1\n" for site in requests.assignment()["sites"]
)
PROMISE = ("--within", 8, "--probability", 0.9)


def rows(text):
    return [re.split(r"\s{2,}", line.strip()) for line in text.splitlines()]


def test_evaluate_leads_with_a_sentence_and_prints_tables(fieldplan):
    request = requests.evaluation()
    request["sites"][0]["id"] = request["assignments"][0]["site"] = "[red]=1+1"
    run = fieldplan("evaluate", request, "--report", "plan.html", "--export", "plan.csv")
    assert run.code == 0
    assert run.out.splitlines()[0].endswith(".")
    # M/M/1 at a load of 0.5 waits 1 h on average, and under 8 h in 1 - exp(-4) / 2 = 99.08%.
    assert ["tech-1", "50.0%", "1.00 h", "[red]=1+1\N{NO-BREAK SPACE}· s2"] in rows(run.out)
    assert ["s2", "tech-1", "90% within 8 h", "99.0%", "Met", "1.00 h"] in rows(run.out)
    assert "<svg" in Path("plan.html").read_text(encoding="utf-8")
    assert "tech-1" in Path("plan.csv").read_text(encoding="utf-8")
    assert run.err == "Wrote plan.html\nWrote plan.csv\n"


def test_json_goes_in_on_standard_input_and_comes_out_alone(fieldplan, monkeypatch):
    data = json.dumps(requests.assignment()).encode("utf-16")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    run = fieldplan("assign", "-", "--json", "--method", "bandwidth")
    result = json.loads(run.out)
    assert (run.code, run.err) == (0, "")
    assert (result["outcome"], result["method"], result["crew_size"]) == ("optimal", "bandwidth", 3)


def test_one_table_gives_a_plan(fieldplan):
    Path("sites.csv").write_text(SITES + "huge,5,1\n")
    run = fieldplan("assign", "sites.csv", *PROMISE, "--time-limit", 20)
    assert run.code == 0
    table = rows(run.out)
    assert table[table.index(["Site", "Details"]) + 1][0] == "huge"
    assert [row[-2] for row in table if re.fullmatch(r"s\d", row[0])] == ["Met"] * 7


@pytest.mark.parametrize(
    ("command", "request_", "start"),
    [
        # Two M/M/1 queues at a load of 0.5 hold one call each.
        ("flex", requests.flexibility_study(), ["50.0%", "0%", "2.000", "1.00 h", "0.92%"]),
        (
            "compare",
            requests.crew_comparison(),
            ["90% within 8 h", "3", "3 (proven least)", "3 (Erlang C)"],
        ),
        ("simulate", requests.simulation(), ["s1", "tech-1"]),
    ],
)
def test_the_other_kinds_print_their_table(fieldplan, command, request_, start):
    run = fieldplan(command, request_)
    assert run.code == 0
    assert start in [row[: len(start)] for row in rows(run.out)]


def test_a_request_that_cannot_be_answered_exits_with_1(fieldplan, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr("service.cli.solving.Child", Child)
    run = fieldplan("assign", requests.assignment(), "--solver", "glpk")
    assert (run.code, run.out) == (1, "")
    assert "glpk-utils" in run.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["assign", "absent.json"], "cannot read absent.json: No such file"),
        (["assign", "."], "cannot read ."),
        (["assign", requests.assignment(sites=[{"id": "a"}])], "#/sites/0/calls_per_hour: this"),
        (["assign", requests.assignment(), "--time-limit", -1], "--time-limit: should be greater"),
        (["assign", requests.assignment(), "--time-limit", 4000], "--time-limit: the limit is"),
        (["assign", requests.assignment(), "--cross-cover", 10], "--cross-cover: should be less"),
        (["assign", requests.assignment(), "--team-size", 3], "--cross-cover: this field is req"),
        (["assign", requests.assignment(), "--within", 4], "--within applies to a table"),
        (["assign", requests.evaluation()], "`fieldplan evaluate`"),
        (["assign", "sites.csv"], "--within 4 --probability 0.9"),
        (["assign", "sites.csv", "--within", 4, "--probability", 90], "write 0.9 for 90%"),
        (["assign", "sites.csv", *PROMISE, "--hours-per-week", 0], "--hours-per-week: should"),
        (["assign", "sites.csv", *PROMISE, "--export", "./sites.csv"], "also read or written"),
        (["evaluate", requests.evaluation(), "--export", "plan.pdf"], ".csv or .xlsx"),
        (["evaluate", requests.evaluation(), "--report", "no/plan.html"], "no folder no"),
        (["evaluate", requests.evaluation(), "--table", "plan"], "--table needs --export"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(fieldplan, arguments, words):
    Path("sites.csv").write_text(SITES)
    run = fieldplan(*arguments)
    assert (run.code, run.out) == (2, "")
    assert words in run.err
    assert Path("sites.csv").read_text() == SITES


def test_a_table_for_a_command_that_takes_only_json_is_refused(fieldplan):
    Path("plan.xlsx").write_bytes(b"PK\3\4\xff")
    run = fieldplan("flex", "plan.xlsx")
    assert run.code == 2
    assert "takes a request in JSON, and plan.xlsx is a table" in run.err


def test_a_plan_without_an_evaluation_still_shows_its_owners(capsys):
    request = AssignmentRequest.model_validate(requests.assignment())
    plan = KINDS["assignment"].function(request).model_copy(update={"evaluation": None})
    show(summary(document_of(request, plan)))
    table = rows(capsys.readouterr().out)
    assert [row[0] for row in table[table.index(["Site", "Technician"]) + 1 :]][:7] == [
        site.id for site in request.sites
    ]


def test_compile_fills_the_cache_that_solves_use(fieldplan, monkeypatch, tmp_path):
    used = []
    monkeypatch.setenv("NUMBA_CACHE_DIR", "cache")
    monkeypatch.setattr(
        warm_up, "compile_ahead", lambda: used.append(os.environ["NUMBA_CACHE_DIR"])
    )
    assert (fieldplan("compile").code, used) == (0, [str(tmp_path / "cache")])
    monkeypatch.setattr(os, "access", lambda *_: False)
    run = fieldplan("compile")
    assert (run.code, len(used)) == (1, 1)
    assert "FIELDPLAN_DATA_DIR" in run.err


def test_a_faulty_setting_is_named(fieldplan, monkeypatch):
    monkeypatch.setenv("FIELDPLAN_MAX_SITES", "many")
    run = fieldplan("evaluate", requests.evaluation())
    assert run.code == 2
    assert "FIELDPLAN_MAX_SITES" in run.err


def test_copying_the_examples_keeps_the_users_changes(fieldplan):
    assert fieldplan("examples").code == 0
    Path("examples/assignment.json").write_text("mine")
    assert fieldplan("examples").code == 0
    assert Path("examples/assignment.json").read_text() == "mine"
    assert "assignments" in json.loads(Path("examples/evaluation.json").read_bytes())


def test_names_cannot_steer_the_terminal_or_break_the_columns(capsys):
    columns = [Column("Site", lambda row: row[0], "name"), Column("Load", lambda row: row[1])]
    show(["a\x1b[2Jb\x9b [b]:smile:", Table([["東京", "1"], ["x\ry", "100"]], columns)])
    assert capsys.readouterr().out.splitlines() == [
        "a\\x1b[2Jb\\x9b [b]:smile:",
        "",
        "Site  Load",
        "東京     1",
        "x\\ry   100",
    ]


@pytest.mark.parametrize(("terminal", "lines"), [(True, 1 + 30 + 1), (False, 1 + 100)])
def test_only_a_terminal_gets_a_long_table_cut_short(capsys, monkeypatch, terminal, lines):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
    show([Table(["s"] * 100, [Column("Site", str)])])
    assert len(capsys.readouterr().out.splitlines()) == lines
