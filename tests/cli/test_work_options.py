"""Call types, visits, absence, homes and leavers by options, and the status of a partial plan."""

import json
from pathlib import Path

import pytest

from service.bundled import EXAMPLES
from service.cli.inputs import load_request
from service.settings import Settings
from solver_core.kinds import KINDS

PROMISE = ("--within", 4, "--probability", 0.9)
TYPES = ("--type-share", "a:b:0.3", "--type-share", "slow:0.7")
FILES = {
    "sites.csv": "id,calls_per_hour,repair_hours,technician,lat,lon\n"
    "A,0.2,1,ana,52,5\nB,0.3,1,ben,52.1,5\n",
    "crew.csv": "id,lat,lon,max_commute_hours\nana,52,5,\ncai,52,5,2\n",
}


@pytest.fixture(autouse=True)
def files(fieldplan):
    for name, text in FILES.items():
        Path(name).write_text(text)


def request_of(kind, *paths, **options):
    return load_request(KINDS[kind], list(map(Path, paths)), options, Settings())


def targets_of(targets):
    return {each.call_type: (each.within_hours, each.probability) for each in targets}


@pytest.mark.parametrize(
    "kind", ["assignment", "evaluation", "simulation", "replay", "crew_comparison"]
)
def test_a_log_gives_every_kind_of_job_the_whole_workload(kind):
    request = request_of(
        kind,
        EXAMPLES / "lift-calls.csv",
        EXAMPLES / "lift-sites.csv",
        call_type="priority",
        planned=["job:Maintenance"],
        return_visits=True,
        on_call=["P1 Trapped"],
        working_hours="Mon-Fri 08:00-17:00",
        target=["P1 Trapped:2:0.95", "P3 Routine:24:0.8"],
        planned_absence=0.1,
    )
    assert [(each.priority, each.out_of_hours) for each in request.call_types] == [
        (1, "on_call"),
        (2, "wait"),
        (3, "wait"),
    ]
    targets = request.levels if kind == "crew_comparison" else request.contracts[0].targets
    assert targets_of(targets) == {"P1 Trapped": (2, 0.95), "P3 Routine": (24, 0.8)}
    assert all(site.planned_work and site.return_visits for site in request.sites)
    assert (request.absence.planned_share, request.absence.unplanned_share) == (0.1, 0)


def test_options_change_a_request_in_json_and_leave_the_rest():
    request = request_of(
        "assignment",
        EXAMPLES / "lift-firm.json",
        priority=["routine"],
        contract_priority=["standard"],
        target=["stopped:5:0.8"],
        unplanned_absence=0.2,
        return_share=0.5,
        return_hours=9,
    )
    assert [each.priority for each in request.call_types] == [2, 3, 1]
    assert [each.priority for each in request.contracts] == [2, 1]
    expected = {"trapped": (2, 0.9), "stopped": (5, 0.8), "routine": (24, 0.9)}
    assert [targets_of(each.targets) for each in request.contracts] == [expected] * 2
    assert (request.absence.planned_share, request.absence.unplanned_share) == (0.12, 0.2)
    assert request.sites[0].return_visits.probability == 0.1


def test_types_by_options_get_cobhams_waits(fieldplan):
    Path("one.csv").write_text("id,calls_per_hour,repair_hours,technician\nA,0.5,1,ana\n")
    times = ("--type-repair-hours", "slow:2", "--target", "a:b:4:0.5")
    run = fieldplan("evaluate", "one.csv", *TYPES, *times, "--json")
    assert run.code == 0, run.err
    residual = 0.15 * 1**2 + 0.35 * 2**2
    wait = 0.3 * residual / (1 - 0.15) + 0.7 * residual / ((1 - 0.15) * (1 - 0.85))
    assert json.loads(run.out)["technicians"][0]["mean_wait_hours"] == pytest.approx(wait, rel=1e-4)


def test_a_commute_is_limited_where_the_table_gives_no_limit():
    options = {"within": 4, "probability": 0.9, "technicians": Path("crew.csv"), "speed_kmh": 30}
    request = request_of(
        "assignment", "sites.csv", trips="site_to_site", max_commute_hours=0.5, **options
    )
    assert request.travel.type == "site_to_site"
    assert [each.max_commute_hours for each in request.technicians] == [0.5, 2]


def test_a_technician_who_is_gone_is_asked_about(capsys):
    options = {"within": 4, "probability": 0.9, "technicians": Path("crew.csv")}
    request_of("assignment", "sites.csv", **options)
    assert "'ben'. Have they left? Then name each with --leaver" in capsys.readouterr().err
    check = request_of("evaluation", "sites.csv", leaver=["ben"], **options)
    assert [each.site for each in check.assignments] == ["A"]
    replan = request_of("assignment", "sites.csv", leaver=["ben"], **options)
    assert (replan.leavers, replan.sites[1].current_technician) == (["ben"], "ben")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--target", "urgent:2:0.9"), "--target: there is no 'urgent'. Call types come from"),
        ((*TYPES, "--target", "slow:2"), "'slow:2' is not TYPE:HOURS:SHARE"),
        ((*TYPES, "--target", "slow:2:90"), "a share such as 0.9"),
        ((*TYPES, "--priority", "fast"), "Choose among 'a:b', 'slow'"),
        ((*TYPES, "--on-call", "slow"), "--on-call: on_call needs a calendar"),
        (("--type-share", "a:0.3"), "--type-share: the shares should sum to 1"),
        (("--planned-absence", 12), "--planned-absence: should be less than"),
        (("--return-share", 0.1), "give both"),
        (("--max-commute-hours", 1), "needs technicians with coordinates"),
    ],
)
def test_a_faulty_option_is_named(fieldplan, options, words):
    run = fieldplan("assign", "sites.csv", *PROMISE, *options)
    assert (run.code, run.out) == (2, "")
    assert words in run.err


@pytest.mark.parametrize(("is_optional", "code"), [(False, 3), (True, 0)])
def test_the_status_tells_a_partial_plan_which_is_still_delivered(fieldplan, is_optional, code):
    hours = {"type": "exponential", "mean": 1}
    request = {
        "objective": "min_crew",
        "contracts": [{"id": "c", "targets": [{"within_hours": 4, "probability": 0.9}]}],
        "technicians": [{"id": "ana"}],
        "sites": [
            {"id": "A", "calls_per_hour": 0.1, "repair_hours": hours},
            {"id": "B", "calls_per_hour": 2, "repair_hours": hours, "optional": is_optional},
        ],
    }
    run = fieldplan("assign", request, "--require-whole-plan", "--json")
    assert run.code == code
    assert [each["site"] for each in json.loads(run.out)["assignments"]] == ["A"]
    assert ("leaves out 1 site: 'B'" in run.err) == (code == 3)


def test_travel_times_come_from_a_table_in_any_order(fieldplan):
    Path("trips.csv").write_text("from,to,time\nb,a,15\na,b,30\n")
    options = {"within": 4, "probability": 0.9, "travel_times": Path("trips.csv")}
    request = request_of("assignment", "sites.csv", travel_unit="minutes", **options)
    assert request.travel.matrix_hours == [[0, 0.5], [0.25, 0]]
    run = fieldplan("assign", "sites.csv", *PROMISE, "--travel-times", "trips.csv")
    assert (run.code, "--travel-unit" in run.err) == (2, True)
    run = fieldplan("import", "travel-times", "trips.csv", "--duration-unit", "minutes")
    assert "between 2 sites" in run.out


def test_an_even_load_is_shared_by_todays_owners_unless_others_are_listed():
    request = request_of("assignment", "sites.csv", within=4, probability=0.9, objective="balance")
    assert [(each.id, each.count) for each in request.technicians] == [("ana", 1), ("ben", 1)]
