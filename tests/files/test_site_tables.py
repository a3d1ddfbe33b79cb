"""Site and technician tables: what their columns mean, and what is refused."""

import pytest

from service.imports.limits import Limits
from service.imports.parameters import FileParameters
from service.imports.regions import Source
from service.imports.sites import import_sites
from service.imports.technicians import import_technicians
from solver_core.assignment.models import AssignmentRequest
from tests.files.samples import left_out, refusal, request_of, sites_of, warned

HEADER = "id,calls_per_hour,repair_hours\n"


@pytest.mark.parametrize(
    ("column", "calls", "hours_per_week", "rate"),
    [
        ("calls_per_hour", 0.5, 40, 0.5),
        ("calls_per_day", 12, 168, 0.5),
        ("calls_per_day", 2, 40, 0.35),
        ("Calls/week", 10, 40, 0.25),
        ("calls_per_month", 730.5, 168, 1),
        ("Calls per year", 8766, 168, 1),
    ],
)
def test_rates_are_converted_to_the_contracts_hours(column, calls, hours_per_week, rate):
    reply = sites_of(f"id,{column},repair_hours\nA,{calls},1", hours_per_week=hours_per_week)
    assert reply.sites[0].calls_per_hour == pytest.approx(rate)


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("repair_hours", "2", {"type": "exponential", "mean": 2}),
        ("repair_hours,repair_hours_sd", "2,NULL", {"type": "exponential", "mean": 2}),
        (
            "repair_minutes,repair_minutes_sd",
            "90,30",
            {"type": "lognormal", "mean": 1.5, "sd": 0.5},
        ),
        ("Repair time (min),SD", "90,30", {"type": "lognormal", "mean": 1.5, "sd": 0.5}),
        ("repair_hours,repair_minutes", ",45", {"type": "exponential", "mean": 0.75}),
        ("repair_hours", "1:30", {"type": "exponential", "mean": 1.5}),
        ("repair_hours", "45 min", {"type": "exponential", "mean": 0.75}),
        ("repair_minutes", "1h30m", {"type": "exponential", "mean": 1.5}),
    ],
)
def test_repair_times(columns, cells, expected):
    reply = sites_of(f"id,calls_per_hour,{columns}\nA,0.1,{cells}")
    assert reply.sites[0].repair_hours.model_dump() == expected


def test_optional_columns():
    reply = sites_of(
        "id,name,calls_per_hour,repair_hours,lat,lon,contract,skills,current_technician,notes\n"
        '007,Mill,0,1,-33.9,151.2,gold,"lifts, doors;ramps",ana,call first'
    )
    site = reply.sites[0]
    assert (site.id, site.name, site.contract) == ("007", "Mill", "gold")
    assert (site.location.lat, site.location.lon) == (-33.9, 151.2)
    assert (site.skills, site.current_technician) == (["lifts", "doors", "ramps"], "ana")
    assert (reply.columns[-1].field, reply.columns[-1].examples) == (None, ["call first"])


def test_an_assumed_repair_time_fills_only_the_gaps():
    reply = sites_of(HEADER + "A,1,2\nB,1,", assumed_repair_hours=3, assumed_repair_hours_sd=1)
    repairs = [(site.repair_hours.type, site.repair_hours.mean) for site in reply.sites]
    assert repairs == [("exponential", 2), ("lognormal", 3)]
    assert refusal(sites_of, "id,calls_per_hour\nA,1").parameter == "assumed_repair_hours"


def test_the_choices_of_a_refusal_map_unknown_columns():
    table = "Kunde;Störungen;Dauer\nA;42;30"
    chosen = []
    for choice in ("id:Kunde", "calls_per_week:Störungen", "repair_minutes:Dauer"):
        error = refusal(sites_of, table, column=chosen)
        assert (error.parameter, choice in error.choices) == ("column", True)
        chosen.append(choice)
    site = sites_of(table, column=chosen).sites[0]
    assert (site.id, site.calls_per_hour, site.repair_hours.mean) == ("A", 0.25, 0.5)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,1,1\nB,few,1", "Row 3, column 'calls_per_hour': 'few' is not a number"),
        ("A,-1,1", "Row 2, column 'calls_per_hour': '-1' is not allowed"),
        ("A,1,0", "Row 2, column 'repair_hours': '0' is not allowed"),
        ("A,1e999,1", "'1e999' is not a number"),
        ("A,,1", "has no call rate"),
        ("A,1,1\nB", "Row 3, column 'calls_per_hour': has no call rate"),
        (",1,1", "Row 2, column 'id': is empty"),
        ("A,1,1\n\nA ,1,1", "Row 4, column 'id': 'A' is also in row 2"),
        ("A,1,5,2", "Row 2 has more cells"),
        ('A,1,1\n"B,1,1\nC,1,1\nD,1,1', "Row 3 has a quotation mark that is not closed"),
        ("", "no rows"),
    ],
)
def test_a_faulty_row_is_refused_with_its_place(rows, words):
    assert words in refusal(sites_of, HEADER + rows).detail


def test_all_faulty_rows_are_listed():
    assert len(refusal(sites_of, HEADER + "A,x,1\nB,1,1\nC,1,y").faults) == 2


def test_columns_that_compete_are_refused():
    assert "disagrees" in str(refusal(sites_of, f"calls_per_day,{HEADER}5,A,1,1"))
    twice = refusal(sites_of, f"id,{HEADER}7,A,1,1")
    assert sites_of(f"id,{HEADER}7,A,1,1", column=twice.choices[1:]).sites[0].id == "A"


def test_totals_and_remarks_are_left_out_and_reported():
    rows = f"A,1,1\nB,2,1\nSubtotal,3,\n{HEADER}C,4,1\nTotal:,7,3\nPrinted by: Ana"
    reply = sites_of(HEADER + rows)
    assert [site.id for site in reply.sites] == ["A", "B", "C"]
    assert left_out(reply) == {"total_row": [4, 7], "repeated_header": [5], "note": [8]}
    assert reply.rows_read == 7


def test_a_client_may_be_called_total():
    reply = sites_of(HEADER + "A,1,1\nTotal,5,1")
    assert [site.id for site in reply.sites] == ["A", "Total"]
    assert warned(reply, "not the sum")


def test_what_may_be_a_slip_gets_a_warning():
    assert warned(sites_of(f"current_technican,{HEADER}ana,A,1,1"), "'current_technican'")
    assert warned(sites_of(HEADER + "007,1,1\n7,1,1"), "leading zeros")


def test_the_limit_on_sites():
    table = (HEADER + "A,1,1\nB,1,1\nC,1,1").encode()
    assert len(import_sites(table, limits=Limits(sites=3)).sites) == 3
    assert "more than 2 rows" in str(refusal(import_sites, table, limits=Limits(sites=2)))


def test_technicians():
    reply = import_technicians(
        b"ID;Name;Count;Cost;Lat;Lon;Skills;Repair time factor;Max utilization;Max sites\n"
        b"007;Ana;3;52.000,50;48,125;11,5;lifts|doors;1,2;85 %;12\nben;;;;;;;;;"
    )
    assert reply.technicians[0].model_dump(exclude_none=True) == {
        "id": "007",
        "name": "Ana",
        "count": 3,
        "cost": 52_000.5,
        "base": {"lat": 48.125, "lon": 11.5},
        "skills": ["lifts", "doors"],
        "repair_time_factor": 1.2,
        "max_utilization": 0.85,
        "max_sites": 12,
    }
    assert warned(reply, "No cost is given for 'ben'")
    assert "column 'count'" in str(refusal(import_technicians, b"id,count\nA,1.5"))


def test_a_bare_list_of_names_is_a_technician_table():
    reply = import_technicians(b"Name\nAna Maria de la Cruz Diaz\nBen\n")
    assert [each.id for each in reply.technicians] == ["Ana Maria de la Cruz Diaz", "Ben"]


def one_table(table, **options):
    document, warnings = request_of(table, "assignment", **options)
    return AssignmentRequest.model_validate(document), warnings


def test_one_table_makes_a_valid_request_with_its_own_people_and_contracts():
    request, warnings = one_table(
        f"technician,contract,skills,{HEADER}ana,gold,lifts,A,0.1,1\ntech-7,,doors,B,0.1,1"
    )
    assert request.objective == "min_crew"
    assert [(each.id, each.count) for each in request.technicians] == [("ana", 1), ("tech", 7)]
    assert all(each.skills == ["doors", "lifts"] for each in request.technicians)
    assert [contract.targets[0].within_hours for contract in request.contracts] == [4, 4]
    assert "same promise" in warnings[0]


def test_one_table_travels_from_bases_if_there_are_any():
    table = f"technician,lat,lon,{HEADER}gone,50,8,A,0.1,1"
    assert one_table(table, speed_kmh=40)[0].travel.type == "site_to_site"
    crew = Source("crew.csv", b"id,lat,lon\nana,50,8.1", FileParameters())
    request, warnings = one_table(table, speed_kmh=40, technicians=crew)
    assert (request.travel.type, request.sites[0].current_technician) == ("round_trip", None)
    assert "'gone'" in warnings[0]
    assert "Travel is not counted" in one_table(table)[1][0]
