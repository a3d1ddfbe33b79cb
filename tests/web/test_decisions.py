"""Scenarios and tenders on the page."""

from playwright.sync_api import expect

from tests.web.planner import answer, key_figure, press, request_of_job, type_in, upload


def test_a_plan_is_taken_through_a_review_a_scenario_and_a_tender(page):
    """One technician carries a load of 0.566, so two sites of 0.25 but not of 0.3."""
    upload(page, "Site table", "id,calls_per_hour,repair_hours\na,0.25,1\nb,0.25,1\n")
    page.get_by_label("Judged").select_option("730.5")
    type_in(page, "Penalty", "100")
    press(page, "Make the plan")
    expect(page.get_by_role("heading", name="Risk of penalties")).to_be_visible()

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
