"""Travel times as a square or a long table."""

import pytest

from service.imports.errors import FileError
from service.imports.parameters import TravelTimeParameters
from service.imports.travel_times import import_travel_times, travel_matrix
from tests.files.samples import as_bytes, refusal, warned, workbook

HOURS = [[0, 0.5, 1], [0.25, 0, 1.5], [1, 1.5, 0]]


def times_of(content, **parameters):
    return import_travel_times(as_bytes(content), TravelTimeParameters(**parameters))


@pytest.mark.parametrize(
    "content",
    [
        "minutes,007,B,C\n007,0,30,60\nB,15,0,90\nC,60,90,0",
        "From / to (h);C;b;007;\nB;1,5;-;0,25;\n007;1;0,5;;\nC;;1,5;1;",
        ",007,B,C\n007,,30 min,1 h\nB,0:15,,1 hour 30 mins\nC,,,",
        "Origin ID,Destination ID,km,Duration (s)\n007,B,9,1800\n"
        "B,007,9,900\n007,C,20,3600\nC,B,30,5400",
        workbook(
            times=[
                ["From", "To", "Minutes"],
                ["007", "B", 30],
                ["B", "007", 15],
                ["C", "007", 60],
                ["B", "C", 90],
            ]
        ),
        "Name,minutes,007,B,C,Total\nMill,007,0,30,60,90\nDock,B,15,0,90,105\nBank,C,60,90,0,150\n"
        ",Total,75,120,150,345",
    ],
    ids=["square", "reordered", "spelled", "long", "workbook", "names and totals"],
)
def test_every_form_gives_the_same_trips(content):
    assert travel_matrix(times_of(content), ["007", "B", "C"]) == HOURS


def test_numbers_need_their_unit_and_ids_may_be_numbers():
    table = ",1,2\n1,0,30\n2,45,0"
    assert refusal(times_of, table).parameter == "duration_unit"
    assert times_of(table, duration_unit="minutes").matrix_hours == [[0, 0.5], [0.75, 0]]
    assert warned(times_of(table, duration_unit="hours"), "check the unit")


def test_what_is_missing_is_named():
    times = times_of("from,to,hours\nA,B,1\nA,B,2\nA,C,1")
    assert travel_matrix(times, ["B", "A"]) == [[0, 1.5], [1.5, 0]]
    assert warned(times, "Missing in both directions: 2 trips")
    with pytest.raises(FileError, match="from 'B' to 'C'"):
        travel_matrix(times, ["A", "B", "C"])
    with pytest.raises(FileError, match="lack 1 site: 'D'"):
        travel_matrix(times, ["A", "D"])
    assert len(refusal(times_of, "x,y,z\nA,B,1").missing) == 3


@pytest.mark.parametrize("cell", ["-5", "far"])
def test_a_faulty_time_is_refused_with_its_place(cell):
    assert "Row 3, column 'A'" in refusal(times_of, f"hours,A,B\nA,0,1\nB,{cell},0").detail
