"""The page in Chromium, against a real service with API keys."""

import csv
import json
import re
from io import BytesIO

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.web.planner import (
    KEY,
    LOG,
    OTHER_KEY,
    answer,
    key_figure,
    press,
    request_of_job,
    save,
    sent_request,
    type_in,
    unfold,
    upload,
)

SCRIPT = "<script>alert(1)</script>"
# With one-hour exponential repairs, 90% within 4 h allows a load of 0.566. So a technician can
# take two of these sites but not three, and is then in time with 1 − 0.5 exp(−2) = 93.2%.
FOUR_SITES = (
    "id,calls_per_hour,repair_hours,lat,lon\n"
    f"=1+1,0.25,1,52.0,5.0\n{SCRIPT},0.25,1,52.1,5.1\n007,0.25,1,52.2,5.0\n$x$,0.25,1,52.0,5.2\n"
)
MONDAY_LOG = "site,technician,opened,repair_hours\n" + "".join(
    f"{site},ana,2026-03-02 {hour}:00,2\n" for site, hour in zip("AABA", (8, 8, 8, 15), strict=True)
)


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def test_upload_solve_report_export_and_replan(page):
    upload(page, "Site table", FOUR_SITES)
    expect(page.get_by_role("cell", name=SCRIPT)).to_be_visible()
    type_in(page, "Job name", f"{SCRIPT} north")
    press(page, "Make the plan")

    expect(answer(page)).to_contain_text("2 technicians can serve all 4 sites")
    expect(key_figure(page, "Tightest service")).to_contain_text("93.2%")
    expect(page.get_by_role("heading", name=f"{SCRIPT} north")).to_be_visible()
    for chart in ("Patches", "Load per technician", "Promised and achieved"):
        expect(page.get_by_role("img", name=chart)).to_be_visible()

    with page.expect_popup() as popup:
        press(page, "Open to print")
    expect(popup.value.get_by_role("cell", name=SCRIPT, exact=True)).to_be_visible()
    expect(answer(popup.value)).to_have_css("border-left-width", "5px")
    assert "2 technicians can serve" in save(page, "Save report").read_text(encoding="utf-8")

    workbook = openpyxl.load_workbook(BytesIO(save(page, "Export Excel").read_bytes()))
    types = {row[0].value: row[0].data_type for row in workbook.worksheets[0].iter_rows(min_row=2)}
    assert types == dict.fromkeys(["=1+1", SCRIPT, "007", "$x$"], "s")
    plan = save(page, "Export CSV").read_text(encoding="utf-8-sig")
    assert not any(cell.startswith("=") for row in csv.reader(plan.splitlines()) for cell in row)

    page.get_by_role("link", name="Plan", exact=True).click()
    upload(page, "Site table", plan, "plan.csv")
    expect(page.get_by_role("columnheader", name="Current technician")).to_be_visible()
    type_in(page, "Calls in time", "95")
    press(page, "Check the current plan")
    expect(answer(page)).to_contain_text("misses the contract at all 4 sites")
    expect(page.get_by_role("cell", name="=1+1", exact=True)).to_be_visible()


def test_a_call_log_is_settled_filtered_and_given_a_repair_time(page):
    upload(page, "Call log", LOG, "log.csv")
    unfold(page, "Columns").get_by_label("Read lift as").select_option(label="Site")
    page.get_by_label("Read broke as").select_option(label="Time of the call")
    press(page, "03/04 is 3 April")
    expect(key_figure(page, "Calls used")).to_have_text("12from 2026-04-01 up to 2026-04-05")
    unfold(page, "Rows to leave out").get_by_label("Inspection").uncheck()
    expect(key_figure(page, "Rows left out")).to_have_text("4of 12 read")

    press(page, "Make the plan")
    expect(page.get_by_label("Assumed repair time")).to_be_focused()
    page.keyboard.type("1.5")
    page.get_by_label("The same for every call").check()
    type_in(page, "Trip, minutes", "15")
    press(page, "Make the plan")

    expect(answer(page)).to_contain_text("1 technician can serve both sites")
    expect(page.get_by_label("Notes on the input")).to_contain_text(
        "8 calls in log.csv, over 96 hours from 2026-04-01 up to 2026-04-05. "
        "The repair time is assumed."
    )
    request = request_of_job(page)
    assert len(request["history"]["calls"]) == 8
    assert request["travel"] == {"type": "uniform", "hours": {"type": "fixed", "value": 0.25}}
    for site in request["sites"]:
        assert site["calls_per_hour"] == pytest.approx(4 / 96)
        assert site["repair_hours"] == {"type": "exponential", "mean": 1.5}


def test_a_log_and_a_table_make_a_plan_that_is_replayed_and_keeps_its_calendar(page):
    upload(page, "Site table", "id,name\nA,Mill\nB,Dairy\nC,Inn\n")
    expect(page.get_by_text("Or add a call log")).to_be_visible()
    upload(page, "Call log", MONDAY_LOG, "log.csv")
    expect(page.get_by_text("Together the files give 3 sites")).to_be_visible()
    type_in(page, "Time zone", "Dublin")
    press(page, "Europe/Dublin")
    type_in(page, re.compile("^Working hours"), "Mon-Fri 08:00-18:00")
    page.get_by_label("The contract counts").select_option("elapsed")
    type_in(page, "Within hours", "3")
    press(page, "Replay the calls")
    # Ana's two-hour jobs wait 0, 2, 4 and 0 hours.
    expect(answer(page)).to_contain_text(re.compile(r"75(\.0)?%"))
    request = request_of_job(page)
    assert request["calendar"]["timezone"] == "Europe/Dublin"
    assert request["contracts"][0]["clock"] == "elapsed"
    rates = {site["name"]: site["calls_per_hour"] for site in request["sites"]}
    assert (rates["Mill"], rates["Dairy"]) == (0.3, 0.1)

    page.get_by_role("link", name="Plan", exact=True).click()
    press(page, "Check the current plan")
    plan = save(page, "Export CSV").read_text(encoding="utf-8-sig")
    press(page, "Replay the calls")
    expect(page.locator("#job-facts")).to_contain_text("Replay")
    expect(answer(page)).to_contain_text(re.compile(r"75(\.0)?%"))

    page.get_by_role("link", name="Plan", exact=True).click()
    press(page, "Remove log.csv")
    page.get_by_label("The contract counts").select_option("working")
    type_in(page, re.compile("^Working hours"), "")
    upload(page, "Site table", plan, "plan.csv")
    expect(page.get_by_text("made on a history of calls")).to_be_visible()
    expect(page.get_by_label(re.compile("^Working hours"))).to_have_value("Mon-Fri 08:00-18:00")
    expect(page.get_by_label("The contract counts")).to_have_value("elapsed")


def test_steady_rates_can_be_chosen_and_a_file_removed(page):
    upload(page, "Call log", MONDAY_LOG, "log.csv")
    upload(page, "Site table", FOUR_SITES)
    expect(page.get_by_text("No site of the call log is in the site table")).to_be_visible()
    press(page, "Remove sites.csv")
    type_in(page, "Demand, %", "110")
    request = sent_request(page)
    assert (len(request["history"]["calls"]), request["demand_factor"]) == (4, 1.1)
    page.get_by_label("Steady rates only").check()
    assert sent_request(page).keys() == request.keys() - {"history"}


def test_a_refusal_names_the_technician_rather_than_a_position(page):
    upload(page, "Site table", FOUR_SITES)
    page.get_by_label("From a table").check()
    upload(page, "Technician table", "id,count\nnorth,2\n", "crew.csv")
    page.get_by_label("Out from a base").check()
    press(page, "Make the plan")
    expect(page.get_by_role("alert").filter(has_text="Technician “north”, Base")).to_be_visible()


def test_the_forms_ask_for_what_was_typed(page):
    upload(page, "Site table", "id,calls_per_hour,repair_hours,contract\na,0.1,1,gold\nb,0.1,1,\n")
    type_in(page.get_by_role("group", name="gold (1 site)"), "Calls in time", "99.9")
    type_in(page, "Cross-cover budget,", "7")
    request = sent_request(page)
    assert request["cross_cover"] == {"budget": 0.07, "team_size": 2}
    promises = {each["id"]: each["targets"][0]["probability"] for each in request["contracts"]}
    assert [promises[site["contract"]] for site in request["sites"]] == [0.999, 0.9]


def test_a_crew_comparison_on_a_narrow_screen(page):
    page.set_viewport_size({"width": 340, "height": 700})
    page.get_by_role("link", name="Compare crews").click()
    upload(page, "Site table", FOUR_SITES)
    expect(key_figure(page, "Sites")).to_contain_text("4")
    assert not overflows(page)
    form = page.get_by_role("region", name="Service levels")
    type_in(form, "Calls in time", "90")
    type_in(form, "Within hours", "4")
    type_in(page, "Cross-cover budgets", "")
    press(page, "Compare crews")
    expect(answer(page)).to_contain_text("2 dedicated technicians are enough, or 2 in one pool")
    assert not overflows(page)


def test_a_flexibility_study_by_keyboard_alone(page):
    def tab_to(target):
        for _ in range(30):
            page.keyboard.press("Tab")
            if target.evaluate("node => node === document.activeElement"):
                return
        pytest.fail(f"Tab does not reach {target}")

    tab_to(page.get_by_role("link", name="Flexibility"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Study flexibility")).to_be_focused()
    tab_to(page.get_by_label("Budgets, % of calls"))
    page.keyboard.type("0,5,10\n")
    expect(page.get_by_label("Budgets, % of calls")).to_have_js_property("validity.valid", False)
    page.keyboard.press("ControlOrMeta+A")
    page.keyboard.type("0 12,5\n")
    # Each of the two that the form starts with has a load of 0.8, and waits 8 h alone.
    expect(answer(page)).to_contain_text("a budget of 12.5%, the rule is")
    expect(page.locator(".report")).to_contain_text("takes the mean wait from 8.00 h")
    expect(page.get_by_role("img", name="Switching curves")).to_be_visible()


def test_a_job_is_followed_cancelled_found_again_and_deleted(page, endless):
    page.get_by_role("link", name="Jobs").click()
    upload(page, "Run a saved request", json.dumps(endless), "request.json")
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.locator("#job-facts")).to_contain_text("Running")
    press(page, "Cancel")
    expect(page.locator("#job-result")).to_contain_text("was cancelled")

    page.get_by_role("link", name="Jobs").click()
    page.get_by_label("Status").select_option(label="Cancelled")
    page.get_by_role("link", name="Endless").click()
    page.reload()
    press(page, "Delete")
    press(page, "Delete it")
    expect(page).to_have_url(re.compile("#/jobs$"))
    page.get_by_label("Status").select_option(label="Cancelled")
    expect(page.get_by_text("No job matches.")).to_be_visible()


def test_a_long_table_is_folded_and_can_be_searched(page):
    rows = "".join(f"site-{number},0.01,1,ana\n" for number in range(40))
    upload(page, "Site table", f"id,calls_per_hour,repair_hours,current_technician\n{rows}")
    press(page, "Check the current plan")
    sites = page.get_by_role("region", name="Service at each site").locator("tbody tr:visible")
    expect(sites).to_have_count(15)
    page.get_by_label("Find in “Service at each site”").fill("SITE-39")
    expect(sites).to_have_text([re.compile("^site-39")])
    page.get_by_label("Find in “Service at each site”").fill("")
    page.emulate_media(media="print")
    expect(sites).to_have_count(40)


def test_a_wrong_key_is_asked_for_again_and_a_key_sees_only_its_jobs(stranger):
    def give(key):
        stranger.get_by_label("API key", exact=True).fill(key)
        stranger.keyboard.press("Enter")

    give("a-wrong-key")
    expect(stranger.get_by_text("did not accept that key")).to_be_visible()
    give(KEY)
    stranger.get_by_role("link", name="Flexibility").click()
    press(stranger, "flexibility study")
    expect(answer(stranger)).to_contain_text("ana hands over")
    stranger.get_by_role("link", name="Jobs").click()
    expect(stranger.get_by_role("region", name="Jobs", exact=True)).to_be_visible()
    press(stranger, "API key")
    give(OTHER_KEY)
    expect(stranger.get_by_text("No jobs yet.")).to_be_visible()
