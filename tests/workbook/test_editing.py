"""A planner goes round: exports, edits, imports, checks and plans again."""

import io

import openpyxl
import pytest

from service.exports.project import template_bytes
from service.imports.errors import FileError, FileTooLargeError
from service.imports.sites import import_sites
from service.workbook.book import is_project
from solver_core.region.distributions import Exponential, Fixed, Lognormal
from tests.reports.answers import assignment
from tests.workbook.projects import Editor, read, workbook_of

STRICT = [{"id": "gold", "targets": [{"within_hours": 2, "probability": 0.95}]}]
DEPOT = {"lat": 52.1, "lon": 5.2}
CREW = [{"id": name, "base": DEPOT} for name in "ab"]
NEW_SITE = {"calls_per_hour": 0.1, "repair_hours": 1, "lat": 53.5, "lon": 7}


def planned(asked=None, **found):
    return workbook_of(*assignment("feasible", asked=asked, **found))


def faults(editor, **parameters):
    with pytest.raises(FileError) as caught:
        read(editor.content, **parameters)
    return caught.value.faults or [caught.value.detail]


def test_a_replan_keeps_the_promise_and_starts_from_the_edited_plan():
    content = planned({"contracts": STRICT}, evaluation=None)
    request, _ = read(Editor(content).put("plan", 2, technician="b").content, replan=True)
    (target,) = request.contracts[0].targets
    assert (target.within_hours, target.probability) == (2, 0.95)
    assert [site.current_technician for site in request.sites] == ["b", "a", "b"]
    assert [site.current_technician for site in read(content)[0].sites] == [None] * 3


def test_a_cross_cover_plan_is_checked_with_its_teams():
    team = {"technicians": ["a", "b"], "rule": {"min_difference": 3}, "flexibility_ratio": 0.05}
    cover = {"dedicated_crew_size": 3, "dedicated_objective_value": 3, "teams": [team]}
    content = planned({"cross_cover": {"budget": 0.1}}, cross_cover=cover)
    request, reply = read(content, kind="evaluation")
    assert reply.kind == "simulation"
    assert [(t.technicians, t.rule.min_difference) for t in request.teams] == [(["a", "b"], 3)]
    assert [each.technician for each in request.assignments] == ["a", "a", "b"]
    assert read(content, replan=True)[0].cross_cover.budget == 0.1


def test_an_outlying_site_moves_no_depot_and_the_notes_stay():
    notes = ["In calls.csv: 12 rows have no date."]
    travel = {"type": "round_trip", "speed_kmh": 40}
    content = planned({"technicians": CREW, "travel": travel, "notes": notes})
    request, _ = read(Editor(content).add("plan", id="far", **NEW_SITE).content, replan=True)
    assert [each.base.model_dump() for each in request.technicians] == [DEPOT] * 2
    assert (request.sites[-1].id, request.notes) == ("far", notes)


def test_the_template_becomes_a_request_as_a_person_fills_it():
    editor = Editor(template_bytes())
    assert faults(editor) == [
        f"Sheet {s}: needs at least one row." for s in ("contracts", "sites", "crew")
    ]
    editor.add("contracts", id="gold", within_hours=4, probability="90%", response_to="completion")
    editor.add("contracts", id="gold", within_hours="8,5", probability=0.99)
    editor.add("sites", id=17, calls_per_hour=0.1, repair_hours=1, technician="Ann", optional="no")
    editor.add("sites", id="B", calls_per_hour=0, repair_hours=2, repair_hours_sd=1)
    editor.add("crew", id="Ann", skills="lifts, doors").set("travel", type="uniform", hours=0.5)
    editor.set("calendar", timezone="UTC", working_hours="24/7", holidays="2026-03-17; 2026-12-25")
    request, reply = read(editor.content)
    targets = [(each.within_hours, each.probability) for each in request.contracts[0].targets]
    assert targets == [(4, 0.9), (8.5, 0.99)]
    assert [s.repair_hours for s in request.sites] == [Exponential(mean=1), Lognormal(mean=2, sd=1)]
    assert (request.sites[0].id, request.sites[0].current_technician) == ("17", "Ann")
    assert (request.travel.hours, len(request.calendar.holidays)) == (Fixed(value=0.5), 2)
    assert (request.objective, reply.warnings) == ("min_crew", [])
    assert len(read(editor.content, kind="evaluation")[0].assignments) == 1
    assert len(read(editor.content, kind="crew_comparison")[0].levels) == 2


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (
            lambda e: e.put("plan", 3, calls_per_hour="many"),
            "plan, row 3, column calls_per_hour: 'many' is not",
        ),
        (lambda e: e.put("plan", 3, calls_per_hour="1,250"), "can be read as two numbers"),
        (lambda e: e.put("plan", 4, lat=95), "plan, row 4, column lat: Input should be less"),
        (lambda e: e.put("plan", 4, lon=None), "plan, row 4, column lon: needs a value"),
        (
            lambda e: e.put("plan", 2, repair_hours_sd=1),
            "row 2, column repair_hours_sd: does not apply",
        ),
        (
            lambda e: e.put("plan", 2, repair_hours=-1),
            "row 2, column repair_hours: Input should be",
        ),
        (lambda e: e.put("plan", 2, contract="tin"), "plan, row 2, column contract: unknown"),
        (
            lambda e: e.put("plan", 2, repair_distribution="normal"),
            "row 2, column repair_distribution: 'normal' is none of",
        ),
        (lambda e: e.set("travel", type="bus"), "setting type: 'bus' is none of"),
        (lambda e: e.put("plan", 3, id="s0"), "plan, row 3, column id: "),
        (lambda e: e.put("contracts", 2, probability=90), "contracts, row 2, column probability: "),
        (
            lambda e: e.add("contracts", id="standard", clock="elapsed"),
            "row 3, column clock: holds for",
        ),
        (lambda e: e.put("crew", 3, count=1.5), "crew, row 3, column count: "),
        (lambda e: e.set("settings", solver_seed=-1), ", setting solver_seed: "),
        (lambda e: e.set("settings", kind="plan"), "the kind of job must be one of"),
        (
            lambda e: e.set("travel", type="round_trip", speed_kmh=0),
            "travel, row 6, setting speed_kmh",
        ),
        (lambda e: e.set("calendar", timezone="UTC"), "setting working_hours: needs a value"),
        (lambda e: e.add("settings", setting="max move", value=1), "'max_move' is no setting"),
        (lambda e: e.add("settings", setting="Max moves", value=1), "max_moves is also in row"),
        (lambda e: e.put("weekly_profile", 2, Mon=1), "weekly_profile, row 3, column mon: needs a"),
        (lambda e: e.add("calls", site="s0", opened_at="noon"), "setting history_from: needs a"),
    ],
)
def test_a_fault_names_its_place(edit, fault):
    assert fault in faults(edit(Editor(planned())))[0]


def test_all_faulty_cells_are_listed_at_once():
    assert len(faults(Editor(planned()).put("plan", 2, lat="x").put("crew", 2, cost="y"))) == 2


def test_what_is_not_read_is_named():
    editor = Editor(planned({"demand_factor": 1.1})).put("crew", 2, FTE=0.5)
    changed, unread = read(editor.put("plan", 2, demand_factor=2).content)[1].warnings
    assert "other values for 'demand_factor'" in changed
    assert unread == "In sheet crew, these columns are not read: 'fte'."


def test_titles_above_the_column_names_change_nothing():
    content = planned({"pairs": [{"site": "s0", "technician": "a", "cost": 3}]})
    editor = Editor(content)
    for sheet in ("plan", "crew", "contracts", "pairs", "settings"):
        editor.book[sheet].insert_rows(1, 3)
        editor.book[sheet]["A1"], editor.book[sheet]["A2"] = "North, spring", "Cost"
    assert read(editor.content) == read(content)


def test_a_row_of_totals_is_no_site_but_a_client_may_be_called_total():
    content = planned()
    sites = read(content)[0].sites
    rate = sum(site.calls_per_hour for site in sites)
    for added, count, words in ((rate, 0, "left out as a total"), (rate / 7, 1, "was kept")):
        editor = Editor(content).add("plan", id="Total", calls_per_hour=added, repair_hours=1)
        request, reply = read(editor.content)
        assert len(request.sites) == len(sites) + count
        assert words in reply.warnings[0]


def test_hidden_sheets_and_rows_still_count():
    editor = Editor(planned())
    editor.book["crew"].sheet_state = "hidden"
    editor.book["plan"].row_dimensions[3].hidden = True
    request, _ = read(editor.content)
    assert (len(request.sites), len(request.technicians)) == (3, 2)


def test_travel_times_follow_their_sites():
    matrix = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    editor = Editor(planned({"travel": {"type": "site_to_site", "matrix_hours": matrix}}))
    editor.book["plan"].delete_rows(3)
    editor.put("plan", 2, id="s2").put("plan", 3, id="s0")
    assert read(editor.content)[0].travel.matrix_hours == [[0, 5], [2, 0]]
    assert "has no column for 'new'" in faults(editor.add("plan", id="new", **NEW_SITE))[0]


def test_it_asks_whether_a_missing_technician_has_left():
    editor = Editor(planned())
    editor.book["crew"].delete_rows(3)
    with pytest.raises(FileError) as caught:
        read(editor.content, replan=True)
    assert (caught.value.parameter, caught.value.choices) == ("leaver", ["b"])
    assert read(editor.content, replan=True, leaver=["b"])[0].leavers == ["b"]
    listed = Editor(editor.content).set("settings", leavers="b")
    assert read(listed.content, replan=True)[0].sites[2].current_technician == "b"
    assert "row 4, column technician: unknown" in faults(editor, kind="evaluation")[0]


def test_an_endless_crew_is_refused_before_it_is_counted():
    with pytest.raises(FileTooLargeError, match="FIELDPLAN_MAX_TECHNICIANS"):
        read(Editor(planned()).put("crew", 2, count=1e15).content)


def test_the_sheets_of_release_1_0_0_are_a_site_table_and_no_project():
    book = openpyxl.load_workbook(io.BytesIO(content := planned()))
    for name in set(book.sheetnames) - {"plan", "technicians", "targets", "teams", "summary"}:
        del book[name]
    book.save(old := io.BytesIO())
    assert (is_project(content), is_project(old.getvalue()), is_project(b"id\n")) == (
        True,
        False,
        False,
    )
    assert import_sites(old.getvalue()).sites == import_sites(content).sites
    for other in (old.getvalue(), b"id\n"):
        with pytest.raises(FileError, match="imports as a table of sites"):
            read(other)
