"""Reports in a browser: searched, printed, and on a phone."""

import re

import pytest
from playwright.sync_api import expect

from service.reports.render import render_report
from tests.reports.answers import comparison, evaluation
from tests.reports.replays import call, replay
from tests.web.planner import press, upload

BEYOND_THE_EDGE = """() => [...document.querySelectorAll("svg[role=img], td")]
    .filter((each) => each.getBoundingClientRect().right > innerWidth)
    .map((each) => each.getAttribute("aria-label") ?? each.textContent)"""
SMALLEST_LETTERS = """() => Math.min(...[...document.querySelectorAll("svg text")]
    .map((each) => each.getBoundingClientRect().height).filter(Boolean))"""


def test_a_named_site_is_found_by_its_id_and_a_searched_table_prints_whole(page):
    rows = "".join(f"id-{number},Place {number},0.001,1,t{number % 40}\n" for number in range(520))
    upload(page, "Site table", f"id,name,calls_per_hour,repair_hours,current_technician\n{rows}")
    press(page, "Check the current plan")
    for title, total in (("Service at each site", 520), ("Who owns which site", 40)):
        shown = page.get_by_role("region", name=title).locator("tbody tr:visible")
        page.get_by_label(f"Find in “{title}”").fill("id-519")
        expect(shown).to_have_text([re.compile("Place 519")])
        page.emulate_media(media="print")
        expect(shown).to_have_count(total)
        page.emulate_media(media="screen")


@pytest.mark.parametrize(
    "job",
    [
        lambda: evaluation([0.01] * 70, "a" * 35 + "b" * 35),
        lambda: comparison(10, 5, covered={0.05: 9, 0.1: 8}),
        lambda: replay([call("s0", 8), call("s1", 24 * 13)], {"s0": "a", "s1": "b"}),
    ],
)
def test_on_a_phone_charts_and_verdicts_are_whole_and_legible(browser, job):
    page = browser.new_page(viewport={"width": 360, "height": 700})
    page.set_content(render_report(*job()))
    assert page.evaluate(BEYOND_THE_EDGE) == []
    assert page.evaluate(SMALLEST_LETTERS) >= 7
    page.close()
