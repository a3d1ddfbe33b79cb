"""A site table with a call log, and exported plans that rested on more than steady rates."""

import pytest

from service.imports.combination import combine_sites
from service.imports.errors import FileError
from service.imports.models import LogSummary
from service.imports.parameters import SiteTableParameters
from service.imports.sites import import_site_list
from tests.files.samples import log_of, refusal, sites_of, warned

# One day: 60 calls of half an hour at A, and 40 at B.
LOG = "site,technician,opened,repair_hours,lat,lon\n" + "".join(
    f"{site},{name},2026-03-02 10:{minute:02},0.5,1,2\n"
    for site, name, count in (("A", "ana", 60), ("B", "ben", 40))
    for minute in range(count)
)
PLAN = (
    "id,calls_per_hour,repair_hours,basis,working_hours,timezone,holidays,demand_factor,clock\n"
    "A,0.5,1,history,Mon-Fri 9-17,Europe/Dublin,2026-12-25 2026-12-26,1.2,\n"
    "B,0.25,1,history,Mon-Fri 9-17,Europe/Dublin,2026-12-25 2026-12-26,1.2,elapsed\n"
    "added,1,1,,,,,,\n"
)


def combined(table, log=LOG, **parameters):
    listed = import_site_list(table.encode(), SiteTableParameters()).sites if table else []
    summary = LogSummary.model_validate(log_of(log, **parameters), from_attributes=True)
    reply = combine_sites(listed, summary)
    return {site.id: site for site in reply.sites}, reply


def test_the_table_gives_places_contracts_and_quiet_sites_and_the_log_gives_rates():
    table = "id,contract,lat,lon,calls_per_day\nnew,gold,5,6,12\nA,gold,3,4,1\nquiet,,,,\n"
    sites, reply = combined(table)
    assert {name: 24 * site.calls_per_hour for name, site in sites.items()} == pytest.approx(
        {"new": 12, "A": 60, "quiet": 0.5, "B": 40}
    )
    assert [site.location and site.location.lat for site in sites.values()] == [5, 3, None, 1]
    assert [site.contract for site in sites.values()] == ["gold", "gold", None, None]
    assert [site.current_technician for site in sites.values()] == [None, "ana", None, "ben"]
    for words in ("lacks 1 site of the log", "no rate for 1 site: 'quiet'", "rate stands: 'new'"):
        assert warned(reply, words)


def test_many_quiet_sites_add_at_most_a_fiftieth_to_the_calls():
    sites, _ = combined("id\nA\nB\n" + "\n".join(f"q{number}" for number in range(500)))
    assert 24 * sum(site.calls_per_hour for site in sites.values()) == pytest.approx(102)


def test_a_measured_repair_time_goes_first_then_a_stated_one_then_the_regions_or_an_assumed_one():
    def means(**parameters):
        sites, _ = combined("id,repair_hours\nA,2\nB,\nC,3\nD,\n", **parameters)
        times = [site.repair_hours for site in sites.values()]
        return [getattr(each, "mean", None) or each.value for each in times]

    assert means() == pytest.approx([0.5, 0.5, 3, 0.5])
    assert means(duration="", assumed_repair_hours=7) == [2, 7, 3, 7]
    with pytest.raises(FileError, match="repair time for site 'B'"):
        means(duration="")


def test_a_table_with_owners_is_the_whole_plan():
    sites, _ = combined("id,technician\nA,zoe\nB,\n")
    assert [site.current_technician for site in sites.values()] == ["zoe", None]
    assert combined("")[0]["B"].current_technician == "ben"


def test_ids_that_do_not_match_are_never_passed_over():
    assert warned(combined("id\nA\n0B\n")[1], "the log has 'B', and the table '0B'")
    sites, reply = combined("id,contract\nA,\nb,gold\n")
    assert [(site.id, site.contract) for site in sites.values()] == [("A", None), ("B", "gold")]
    assert warned(reply, "'b' as 'B'")
    assert "No site of the call log" in refusal(combined, "id\nX\nY\n").detail


def test_an_exported_plan_brings_its_calendar_back_and_tells_what_it_has_lost():
    reply = sites_of(PLAN)
    assert reply.calendar.model_dump(mode="json") == {
        "timezone": "Europe/Dublin",
        "working_hours": "Mon-Fri 9-17",
        "holidays": ["2026-12-25", "2026-12-26"],
        "max_overtime_hours": 2,
    }
    assert (reply.demand_factor, reply.clock) == (1.2, "elapsed")
    assert [site.calls_per_hour for site in reply.sites] == [0.5, 0.25, 1]
    assert warned(reply, "made on a history")
    assert not warned(import_site_list(PLAN.encode()), "made on a history")


@pytest.mark.parametrize("day", ["25/12/2026", "12/25/2026", "46381", "25 Dec 2026"])
def test_a_plan_that_a_spreadsheet_has_respelt_means_the_same(day):
    reply = sites_of(PLAN.replace("2026-12-25 2026-12-26", day).replace("history", "History"))
    assert [str(day) for day in reply.calendar.holidays] == ["2026-12-25"]
    assert warned(reply, "made on a history")


@pytest.mark.parametrize("share", [0, 0.08])
def test_an_exported_plan_tells_that_its_teams_are_lost(share):
    reply = sites_of(f"id,calls_per_hour,repair_hours,handed_over_ratio\nA,1,1,0\nB,1,1,{share}")
    assert warned(reply, "cross-cover teams") == (share > 0)


def test_an_exported_plan_keeps_its_calls_under_other_working_hours():
    # 20 calls in a week of 40 hours, and in one of 80.
    assert sites_of(PLAN, working_hours="Mon-Fri 6-22").sites[0].calls_per_hour == 0.25


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("added,1,1,,,", "added,1,1,,Sat 9-12,", "Write the same in every row"),
        ("Europe/Dublin", "Mars", "column 'timezone'"),
        ("2026-12-26", "soon", "column 'holidays'"),
        ("1.2", "much", "column 'demand_factor'"),
    ],
)
def test_a_faulty_basis_is_refused(old, new, words):
    assert words in refusal(sites_of, PLAN.replace(old, new)).detail


@pytest.mark.parametrize("basis", ["", ",basis"])
def test_a_firms_own_columns_of_the_same_names_are_no_calendar(basis):
    table = f"id,calls_per_week,repair_hours,working_hours{basis}\nA,1,1,24/7,lease\nB,1,1,9-5,own"
    if not basis:
        table = table.replace(",lease", "").replace(",own", "")
    reply = sites_of(table)
    assert (reply.calendar, reply.sites[0].calls_per_hour) == (None, 1 / 168)
