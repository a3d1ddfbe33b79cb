"""Call types, visits, absence and homes on the page."""

import re

import pytest
from playwright.sync_api import expect

from service.bundled import EXAMPLES
from solver_core.assignment.models import AssignmentRequest
from tests.web.planner import key_figure, press, sent_request, type_in, unfold, upload


def describe_the_lift_firm(page):
    type_in(page, re.compile("^Working hours"), "Mon-Fri 08:00-17:00")
    page.get_by_label("From a table").check()
    for label, name in [
        ("Call log", "calls"),
        ("Site table", "sites"),
        ("Technician table", "technicians"),
    ]:
        upload(page, label, (EXAMPLES / f"lift-{name}.csv").read_text(), f"{name}.csv")
    expect(key_figure(page, "Calls used")).to_be_visible()
    unfold(page, re.compile("^Priorities")).get_by_label("Call types come").select_option(
        "priority"
    )
    unfold(page, re.compile("^Planned work$")).get_by_label("Maintenance").check()
    unfold(page, re.compile("^Return visits")).get_by_label("Later rows").select_option("true")
    expect(key_figure(page, "Return visits")).to_be_visible()
    trapped = page.get_by_role("group", name="Call type 1")
    trapped.get_by_label("Out of hours").select_option("on_call")
    press(page, "Set a target for each call type")
    type_in(page.get_by_role("group", name="Target 3"), "Within hours", "24")
    type_in(unfold(page, "Absence"), "Leave and training", "12")
    page.get_by_label("From site to site").check()


def test_the_lift_firm_goes_from_its_files_to_a_request_with_all_of_its_work(page):
    for hidden in ("Leave and training", "Calls that need a return visit", "Longest commute"):
        expect(page.get_by_label(hidden)).to_be_hidden()
    describe_the_lift_firm(page)
    request = AssignmentRequest.model_validate(sent_request(page))
    assert [(each.id, each.priority, each.out_of_hours) for each in request.call_types] == [
        ("P1 Trapped", 1, "on_call"),
        ("P2 Stopped", 2, "wait"),
        ("P3 Routine", 3, "wait"),
    ]
    assert [(each.call_type[:2], each.within_hours) for each in request.contracts[0].targets] == [
        ("P1", 4),
        ("P2", 4),
        ("P3", 24),
    ]
    hospital = request.sites[0]
    assert hospital.planned_work.visits_per_hour == pytest.approx(24 / (45 * 365.25 / 7))
    assert hospital.call_mix
    assert hospital.return_visits
    assert all(call["call_type"] for call in request.history.calls)
    assert (request.absence.planned_share, request.absence.unplanned_share) == (0.12, 0)
    assert {each.max_commute_hours for each in request.technicians} == {0.5}


def test_types_and_visits_can_be_typed_for_a_plain_table(page):
    upload(page, "Site table", "id,calls_per_hour,repair_hours\na,0.1,1\n")
    visits = unfold(page, "Assumed visits")
    type_in(visits, "Assumed visits per year", "12")
    type_in(visits, "Assumed visit, hours", "2")
    unfold(page, "Call types and priorities")
    for number, name in enumerate(["urgent", "routine"], 1):
        press(page, "Add a call type")
        page.keyboard.type(name)
        if number == 1:
            type_in(page, "Share of calls", "30")
    work = unfold(page, "Planned work and return visits")
    work.get_by_label("If a call comes").select_option("true")
    type_in(work, "Calls that need a return visit", "10")
    request = AssignmentRequest.model_validate(sent_request(page))
    assert [(each.id, each.share, each.priority) for each in request.call_types] == [
        ("urgent", 0.3, 1),
        ("routine", 0.7, 2),
    ]
    (site,) = request.sites
    assert site.planned_work.visits_per_hour == pytest.approx(12 / (24 * 365.25))
    assert (site.planned_work.interruptible, site.return_visits.probability) == (True, 0.1)


def test_tables_from_other_files_are_matched_with_the_sites(page):
    upload(
        page,
        "Site table",
        "id,calls_per_hour,repair_hours,technician,skills\na,0.1,1,ANA,Gas\nb,0.1,1,,\n",
    )
    page.get_by_label("From a table").check()
    upload(page, "Technician table", "id,skills\nana,gas\n", "crew.csv")
    page.get_by_label("Aim for").select_option("balance")
    page.get_by_label("From site to site").check()
    upload(page, "Travel times", "from,to,minutes\nB,C,15\nC,B,30\n", "trips.csv")
    press(page, "Make the plan")
    expect(page.get_by_text("The travel times lack 1 site, such as “a”.")).to_be_visible()
    upload(page, "Travel times", "from,to,minutes\nB,A,15\nA,B,30\n", "trips.csv")
    request = AssignmentRequest.model_validate(sent_request(page))
    assert (request.objective, request.travel.matrix_hours) == ("balance", [[0, 0.5], [0.25, 0]])
    assert (request.sites[0].current_technician, request.sites[0].skills) == ("ana", ["gas"])

    upload(page, "Site table", "id,calls_per_hour,repair_hours,lat,lon\na,0.1,1,52,5\n")
    upload(page, "Technician table", "id,lat,lon\nana,5,52\n", "crew.csv")
    expect(page.get_by_text("seem to be swapped")).to_be_visible()
