"""Scenarios and tenders on the page."""

from playwright.sync_api import expect

from service.bundled import EXAMPLES
from tests.web.planner import (
    answer,
    key_figure,
    press,
    request_of_job,
    save,
    sent_request,
    type_in,
    upload,
)


def test_a_plan_is_taken_through_a_review_a_scenario_and_a_tender(page):
    """One technician carries a load of 0.566, so two sites of 0.25 but not of 0.3."""
    upload(page, "Site table", "id,calls_per_hour,repair_hours\na,0.25,1\nb,0.25,1\n")
    page.get_by_label("Judged").select_option("730.5")
    type_in(page, "Penalty", "100")
    press(page, "Make the plan")
    expect(page.get_by_role("heading", name="Risk of penalties")).to_be_visible()
    expect(page.get_by_role("button", name="Export GeoJSON")).to_be_hidden()

    press(page, "Try scenarios")
    expect(page.get_by_role("group", name="Scenario 1")).to_be_visible()
    press(page, "Compare the scenarios")
    expect(key_figure(page, "A fifth more calls")).to_contain_text(["+1"])

    page.get_by_role("link", name="Tender").click()
    upload(page, "The prospect’s sites", "id,calls_per_hour,repair_hours\nnew,0.15,1\n")
    type_in(page, "Hours to promise", "4")
    press(page, "Make the quote")
    expect(answer(page)).to_contain_text("under 1 of 1 promise")
    expect(page.locator(".report")).to_contain_text("it takes 1 hire")
    assert [site["id"] for site in request_of_job(page)["base"]["sites"]] == ["a", "b"]

    press(page, "Open it as the current plan")
    sent = sent_request(page, "Check the current plan", "evaluations")
    owners = {each["site"]: each["technician"] for each in sent["assignments"]}
    assert owners["a"] == owners["b"] != owners["new"]


def test_a_tender_can_promise_for_one_of_the_firms_call_types(page):
    firm = (EXAMPLES / "lift-firm.json").read_text()
    page.route("**/examples/firm.json", lambda asked: asked.fulfill(body=firm))
    page.get_by_role("link", name="Tender").click()
    page.get_by_label("Begin from").select_option("example")
    type_in(page, "Calls that count", "trapped")
    press(page, "Use the example prospect")
    expect(page.get_by_role("cell", name="east-tower")).to_be_attached()
    promises = sent_request(page, "Make the quote", "quotes")["promises"]
    assert [each["targets"][0]["call_type"] for each in promises] == ["trapped"] * 3


def test_an_outlying_site_leaves_the_depot_where_it_is_and_coordinates_give_a_map(page):
    header = "id,calls_per_hour,repair_hours,lat,lon\n"
    town = "".join(f"s{n},0.01,1,52.{n},5.{n}\n" for n in range(3))
    upload(page, "Site table", header + town)
    page.get_by_label("Out from a base and back").check()
    expect(page.get_by_label("Base latitude")).to_have_value("52.1000")
    upload(page, "Site table", header + "far,0.0001,1,55,9\n" + town, "more.csv")
    expect(page.get_by_role("cell", name="far", exact=True)).to_be_attached()
    press(page, "Make the plan")
    assert save(page, "Export GeoJSON").read_text().startswith('{"type":"FeatureCollection"')
    assert request_of_job(page)["technicians"][0]["base"] == {"lat": 52.1, "lon": 5.1}
