"""The second pass through the page: nothing that a planner gave is lost, or left for the next."""

import json
import re
from io import BytesIO

import openpyxl
from playwright.sync_api import expect

from service.bundled import EXAMPLES
from solver_core.assignment.models import AssignmentRequest
from solver_core.queueing.models import EvaluationRequest
from tests.web.planner import (
    KEY,
    LOG,
    OTHER_KEY,
    answer,
    key_figure,
    press,
    save,
    sent_request,
    type_in,
    unfold,
    upload,
)

WEEKLY = "id,calls_per_week,lat,lon\na,10,52.0,5.0\nb,10,52.1,5.1\nc,20,52.2,5.2\n"
# Much of it has no control on the page.
RICH = {
    "name": "North",
    "notes": ["As surveyed."],
    "objective": "min_cost",
    "solver": {"name": "highs", "seed": 7},
    "calendar": {"timezone": "Europe/Dublin", "working_hours": "Mon-Fri 08:00-17:00"},
    "call_types": [
        {"id": "urgent", "share": 1 / 3, "repair_hours": {"type": "uniform", "min": 1, "max": 2}},
        {"id": "routine", "share": 2 / 3, "priority": 2},
    ],
    "contracts": [
        {"id": "gold", "clock": "elapsed", "max_mean_hours": 90},
        {"id": "plain", "targets": [{"within_hours": 2, "probability": 0.95}]},
    ],
    "sites": [
        {"id": name, "contract": name, "calls_per_hour": 0.01}
        | {"repair_hours": {"type": "fixed", "value": 1}}
        for name in ("gold", "plain")
    ],
    "technicians": [{"id": "ana", "count": 2, "cost": 3}],
    "pairs": [{"site": "gold", "technician": "ana", "cost": 5}],
    "travel": {"type": "uniform", "hours": {"type": "exponential", "mean": 1 / 3}},
}


def submit(page, route, request):
    headers = {"Authorization": f"Bearer {KEY}"}
    reply = page.request.post(f"/v1/{route}", data=request, headers=headers)
    assert reply.ok, reply.text()
    return reply.json()["id"]


def call(page, method, path):
    assert page.request.fetch(path, method=method, headers={"Authorization": f"Bearer {KEY}"}).ok


def test_settings_outlast_a_corrected_table_and_a_reload_but_not_a_change_of_key(page):
    upload(page, "Site table", WEEKLY)
    type_in(page, "Assumed repair time", "1.5")
    type_in(page, "Contract hours per week", "40")
    expect(key_figure(page, "Calls per hour")).to_have_text("1at all sites")
    type_in(page, "Within hours", "7")
    page.get_by_label("Out from a base").check()
    first = sent_request(page)

    upload(page, "Site table", WEEKLY + "far,40,40.0,30.0\n")
    expect(page.get_by_text("Contract hours per week: 40")).to_be_visible()
    expect(key_figure(page, "Calls per hour")).to_have_text("2at all sites")
    second = sent_request(page)
    assert second["sites"][:3] == first["sites"]
    assert second["technicians"][0]["base"] == {"lat": 52.1, "lon": 5.1}
    page.reload()
    assert sent_request(page) == second

    press(page, "API key")
    with page.expect_navigation():
        page.get_by_label("API key", exact=True).fill(OTHER_KEY)
        page.keyboard.press("Enter")
    expect(page.get_by_label("Within hours").filter(visible=True)).to_have_value("4")
    press(page, "Make the plan")
    expect(page.get_by_text("Choose a site table or a call log first.")).to_be_visible()
    assert not re.search(r"sites\.csv|52\.1", page.evaluate("JSON.stringify(sessionStorage)"))


def test_a_corrected_log_is_read_as_the_last_one_was(page):
    upload(page, "Call log", LOG, "log.csv")
    unfold(page, "Columns").get_by_label("Read lift as").select_option(label="Site")
    page.get_by_label("Read broke as").select_option(label="Time of the call")
    press(page, "03/04 is 3 April")
    unfold(page, "Rows to leave out").get_by_label("Inspection").uncheck()
    expect(key_figure(page, "Rows left out")).to_have_text("4of 12 read")

    upload(page, "Call log", LOG + "A,Fault,05/04/2026 10:00\n", "log.csv")
    expect(key_figure(page, "Calls used")).to_have_text("9from 2026-04-01 up to 2026-04-06")
    upload(page, "Call log", LOG.replace("kind", "sort"), "log.csv")
    expect(page.get_by_text("This file has no column “kind”")).to_be_visible()
    expect(key_figure(page, "Calls used")).to_contain_text("12from")


def test_a_job_opens_in_the_form_and_only_what_is_edited_changes(page):
    job = submit(page, "assignments", RICH)
    call(page, "POST", f"/v1/jobs/{job}/cancel")
    page.goto(f"/#/jobs/{job}")
    press(page, "Edit the inputs")
    expect(page.get_by_label("Trip, minutes")).to_have_value("20")
    assert sent_request(page) == RICH

    type_in(page, "Calls in time", "80")
    type_in(page.get_by_role("group", name="Call type 1"), "Repair, hours", "3")
    page.reload()
    edited = json.loads(json.dumps(RICH))
    edited["contracts"][1]["targets"][0]["probability"] = 0.8
    edited["call_types"][0]["repair_hours"] |= {"min": 2, "max": 4}
    assert sent_request(page) == edited

    upload(page, "Site table", "id,calls_per_hour,repair_hours,contract\nnew,0.1,1,plain\n")
    expect(page.get_by_role("cell", name="new", exact=True)).to_be_visible()
    on_new_sites = AssignmentRequest.model_validate(sent_request(page))
    assert on_new_sites.call_types == AssignmentRequest.model_validate(edited).call_types

    page.unroute_all()
    type_in(page.get_by_role("group", name="Call type 1"), "Share of calls", "50")
    press(page, "Make the plan")
    expect(page.get_by_text(re.compile("^Call types: .* sum to 100, not 116.6"))).to_be_visible()


def test_the_list_and_the_job_follow_the_service_through_a_network_cut(page, endless):
    page.get_by_role("link", name="Jobs").click()
    job = submit(page, "simulations", endless | {"name": "From elsewhere"})
    row = page.get_by_role("row").filter(has_text="From elsewhere")
    expect(row).to_contain_text(re.compile("Waiting|Running"))
    page.context.set_offline(True)
    expect(page.get_by_text("not answering").filter(visible=True)).to_be_visible()
    page.context.set_offline(False)
    expect(page.get_by_text("not answering").filter(visible=True)).to_be_hidden()

    row.get_by_role("link").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    call(page, "DELETE", f"/v1/jobs/{job}")
    expect(page.get_by_text("This job has been deleted")).to_be_visible()
    expect(page.get_by_role("progressbar")).to_be_hidden()


def test_a_list_with_commas_is_asked_about_or_shown_as_understood(page):
    page.get_by_role("link", name="Compare crews").click()
    levels = page.get_by_role("region", name="Service levels")
    for typed, said in [
        ("80,90", "Type “80 90” or “80.9”."),
        ("80,90 95", "Type “80 90” or “80.9”."),
        ("80, 97,5", "Read as 80 and 97.5."),
    ]:
        type_in(levels, "Calls in time", typed)
        expect(levels).to_contain_text(said)


MESSAGES = {
    "It needs a higher max_moves.": "It needs a higher “Most sites to move”.",
    "Raise solver.time_limit_seconds.": "Raise “Time limit”.",
    "If that lasts, set demand_factor to 1.15.": "If that lasts, set “Demand, %” to 115.",
    "See `achieved_on_own_calls`.": "See the column “On own calls”.",
    "'max_moves' and north_1 are the firm's.": "'max_moves' and north_1 are the firm's.",
}


def test_messages_use_the_labels_and_units_of_the_page(page):
    reword = "async texts => texts.map((await import('./assets/terms.js')).inPageTerms)"
    assert page.evaluate(reword, list(MESSAGES)) == list(MESSAGES.values())

    upload(page, "Site table", "id,calls_per_hour,repair_hours\na,0.1,1\n")
    page.get_by_role("link", name="Compare crews").click()
    type_in(page.get_by_role("region", name="Service levels"), "Within hours", "0")
    press(page, "Compare crews")
    expect(page.get_by_role("alert").get_by_role("listitem")).to_have_text(
        [re.compile("^Within hours: should be greater")]
    )


def test_a_technician_who_is_gone_is_asked_about(page):
    sites = "id,calls_per_hour,repair_hours,technician\na,0.1,1,ana\nb,0.1,1,crew-2\nc,0.1,1,ben\n"
    upload(page, "Site table", sites)
    page.get_by_label("From a table").check()
    upload(page, "Technician table", "id,count\nana,1\ncrew,2\n", "crew.csv")
    press(page, "Make the plan")
    expect(page.get_by_role("heading", name="Has “ben” left?")).to_be_visible()
    press(page, "No, I will correct the file")
    expect(page.get_by_text("Add “ben” to the technicians")).to_be_visible()
    press(page, "Check the current plan")
    press(page, "Yes, they have left")
    expect(answer(page)).to_be_visible()
    page.get_by_role("link", name="Plan", exact=True).click()
    assert sent_request(page)["leavers"] == ["ben"]


def test_an_exported_workbook_goes_on_with_its_whole_project(page):
    plan = [{"site": "gold", "technician": "ana-1"}, {"site": "plain", "technician": "ana-2"}]
    region = {name: RICH[name] for name in ("contracts", "sites", "technicians", "pairs", "travel")}
    page.goto(f"/#/jobs/{submit(page, 'evaluations', region | {'assignments': plan})}")
    workbook = save(page, "Export Excel").read_bytes()
    page.get_by_role("link", name="Plan", exact=True).click()
    upload(page, "Site table", workbook, "project.xlsx")
    expect(page.get_by_label("Calls in time").filter(visible=True)).to_have_value("95")
    replan = AssignmentRequest.model_validate(sent_request(page))
    assert [site.current_technician for site in replan.sites] == ["ana-1", "ana-2"]
    given = EvaluationRequest.model_validate(region | {"assignments": plan})
    for name in region.keys() - {"sites"}:
        assert getattr(replan, name) == getattr(given, name)

    template = openpyxl.load_workbook(BytesIO(save(page, "Save an empty workbook").read_bytes()))
    assert "contracts" in template.sheetnames


def test_a_plan_with_teams_is_checked_with_them(page):
    simulation = json.loads((EXAMPLES / "simulation.json").read_bytes())
    job = submit(page, "simulations", simulation)
    call(page, "POST", f"/v1/jobs/{job}/cancel")
    page.goto(f"/#/jobs/{job}")
    press(page, "Edit the inputs")
    assert simulation["teams"]
    assert sent_request(page, "Check the current plan", "simulations") == simulation
