"""A replay shows predicted, replayed and actual service, and its export lists every call."""

import io
import re

import openpyxl
import pytest

from service.cli.terminal import show, summary
from service.exports import xlsx
from service.exports.files import export
from service.results.kinds import document_of
from solver_core.kinds import KINDS
from solver_core.region.models import Contract
from tests.reports.answers import NINETY_IN_FOUR, answer, headline
from tests.reports.pages import AWKWARD, Report, assert_self_contained, exported
from tests.reports.replays import WHY, call, replay

OWNERS = {"mill": "ana", "shop": "ben"}
# Two-hour jobs: Tuesday's five calls wait 0, 2, 4, 6 and 8 hours, and the others not at all.
CALLS = [
    call("shop", 9, arrived_after=1),
    *[call("mill", 24 + 8, arrived_after=5)] * 3,
    *[call("mill", 24 + 8)] * 2,
    call("shop", 24 * 31 + 9),
    call("mill", 24 * 31 + 10),
]


def test_the_headline_sets_the_three_figures_side_by_side_and_says_why():
    lead = answer(*replay(CALLS, OWNERS))
    assert str(lead) == (
        "Replayed on 8 recorded calls, this plan reaches 75.0% in time, against a promise of 90% "
        "within 4 h. 1 of 2 technicians falls short. Steady rates predict 93.7% and the record "
        f"shows 25.0%. {WHY}"
    )
    assert lead.tone == "bad"


@pytest.mark.parametrize(
    ("quiet_calls", "words", "tone"),
    [(14, "reaches 90.0%", "caution"), (13, "reaches 89.4%", "bad")],
)
def test_a_region_that_keeps_its_promise_does_not_hide_a_technician_who_misses(
    quiet_calls, words, tone
):
    calls = [call("mill", 0)] * 5 + [call("shop", 3 * n) for n in range(quiet_calls + 1)]
    lead = answer(*replay(calls, OWNERS))
    assert (words in str(lead), "falls short" in str(lead), lead.tone) == (True, True, tone)


def test_the_terminal_lists_technicians_months_and_the_worst_days_and_hours(capsys):
    show(summary(document_of(*replay(CALLS, OWNERS))))
    rows = [re.split(r"\s{2,}", line) for line in capsys.readouterr().out.splitlines()]
    assert ["ana", "6", "2", "93.7%", "66.6%", "0.0%"] in rows
    assert ["Apr 2026", "2", "0", "93.7%", "100.0%", "–"] in rows
    assert ["Tue 3 Mar 2026", "5", "2", "93.7%", "60.0%", "0.0%"] in rows
    assert ["Tue 08:00", "5", "2", "93.7%", "60.0%", "0.0%"] in rows
    assert not any(row[0].startswith("Mon") and row[0] != "Month" for row in rows)


def test_the_report_draws_when_calls_were_late():
    report = Report(*replay(CALLS, OWNERS))
    assert report.charts == [
        *("Predicted, replayed and actual", "Month by month", "Day by day", "Through the week"),
        *("Replayed, by hour of the week", "Actual, by hour of the week"),
    ]
    assert "This day has 63% of the calls, and 100% of the late ones." in report.html
    assert "Every repair takes the time that was recorded." in report.within("li")


def mixed_contracts():
    request, result = replay(CALLS, OWNERS)
    request.contracts.append(Contract(id="gold", targets=[NINETY_IN_FOUR | {"probability": 0.95}]))
    request.assignments[0].contract, request.assignments[1].contract = "standard", "gold"
    result.sites[1].promised = result.technicians[1].promised = 0.95
    result.overall.promised = (6 * 0.9 + 2 * 0.95) / 8 + 1e-7
    return request, result


OUTCOMES = {
    "one call": lambda: replay([call("mill", 0)], {"mill": "ana"}),
    "a technician without calls": lambda: replay([call("mill", 0)], OWNERS),
    "no call in the plan": lambda: replay([call("mill", 0)], {"mill": None, "shop": "ben"}),
    "years": lambda: replay([call("mill", 0)] * 5 + [call("shop", 24 * 2000)], OWNERS),
    "a large crew": lambda: replay(
        [call(f"s{n}", n) for n in range(40)], {f"s{n}": f"t{n}" for n in range(40)}
    ),
    "awkward names": lambda: replay(
        [call(name, 0) for name in AWKWARD], dict(zip(AWKWARD, AWKWARD, strict=True))
    ),
    "mixed contracts": mixed_contracts,
}


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_every_replay_has_a_report_that_leads_with_its_answer(outcome):
    job = OUTCOMES[outcome]()
    report = Report(*job)
    assert " ".join(report.within("h1")) == headline(*job)
    assert not re.search(r"\b(None|nan|inf)\b", " ".join(report.within("article")))
    assert_self_contained(report)


def test_contracts_that_differ_are_not_quoted_as_one_promise():
    assert "75.0% in time, against a promise of 91.3%. " in headline(*mixed_contracts())


def test_the_cores_own_replay_is_shown_like_the_one_worked_out_by_hand():
    request, by_hand = replay(CALLS, OWNERS)
    result = KINDS["replay"].function(request)
    assert answer(request, result).sentences[:2] == answer(request, by_hand).sentences[:2]
    assert exported(request, result) == exported(request, by_hand)
    assert Report(request, result).charts == Report(request, by_hand).charts


def test_the_export_lists_every_call_as_given_and_as_replayed():
    job = replay(CALLS, OWNERS | {"shop": None})
    rows = exported(*job)
    assert [row["response_hours"] for row in rows] == [
        *("", "0.0", "2.0", "4.0", "6.0", "8.0", "", "0.0")
    ]
    assert {name: rows[1][name] for name in ("opened_at", "arrived_at", "actual_in_time")} == {
        "opened_at": "2026-03-03T08:00:00+01:00",
        "arrived_at": "2026-03-03T13:00:00+01:00",
        "actual_in_time": "false",
    }
    assert len(exported(*job, "hours_of_week")) == 168
    assert [(row["technician"], row["basis"]) for row in exported(*job, "plan")] == [
        ("ana", "history"),
        ("", "history"),
    ]
    assert {"item": "explanation", "value": WHY} in exported(*job, "summary")


@pytest.mark.parametrize(("limit", "lengths"), [(3, [3, 3, 2]), (4, [4, 4]), (8, [8])])
def test_calls_past_the_last_row_of_a_sheet_go_on_in_the_next(monkeypatch, limit, lengths):
    monkeypatch.setattr(xlsx, "_ROWS_ON_A_SHEET", limit)
    book = openpyxl.load_workbook(io.BytesIO(export(*replay(CALLS, OWNERS), "xlsx").content))
    sheets = [list(sheet.values) for sheet in book if sheet.title.startswith("calls")]
    assert [len(rows) - 1 for rows in sheets] == lengths
    assert {rows[0][0] for rows in sheets} == {"site"}
    assert [row[0] for rows in sheets for row in rows[1:]] == [each["site"] for each in CALLS]
