"""A file as people save it gives the same result as a clean one, or a message with the cause."""

import csv
import io
import random
import zipfile
from contextlib import suppress
from datetime import timedelta

import pytest

from service.imports.errors import FileError, FileTooLargeError
from service.imports.limits import Limits
from service.imports.sites import import_sites
from tests.files.samples import csv_text, log_of, refusal, sites_of, warned, workbook

ROWS = [
    ("id", "name", "calls_per_hour", "repair_hours"),
    ("007", "Café Müller", 0.25, 1.5),
    ("B2", "Mill, north; gate", 1200.5, 2.125),
]
CLEAN = csv_text(ROWS, lineterminator="\n")
GERMAN = 'id;name;calls_per_hour;repair_hours\n007;Café Müller;0,25;1,5\nB2;"Mill, north; gate";'


def hide_zeros(sheet):
    sheet["B3"], sheet["B3"].number_format = 7, "000"


FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"separator {sign!r}": csv_text(ROWS, delimiter=sign) for sign in ";\t|"},
    "old line ends": CLEAN.replace("\n", "\r"),
    "all quoted": csv_text(ROWS, quoting=csv.QUOTE_ALL),
    "declared separator": "sep=;\n" + csv_text(ROWS, delimiter=";"),
    "decimal commas": GERMAN + "1.200,5;2,125",
    "spaces between thousands": GERMAN + "1\u202f200,5;2,125",
    "commas between thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "header in words": CLEAN.replace("calls_per_hour", " Calls per Hour ").replace("id", "ID"),
    "title rows": "Sites of the north\nSite:,all\n\n" + CLEAN,
    "groups above the header": "Who,,How much,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n , ,,\n"),
    "padded cells": CLEAN.replace("007,", " 007\xa0\t, ").replace('gate"', 'gate"  '),
    "separator at each end": CLEAN.replace("\n", ",\n"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "Excel's text formula": CLEAN.replace("007", '="007"'),
    "workbook": workbook(data=ROWS),
    "workbook with notes first": workbook(notes=[["Read me"]], empty=[], data=ROWS),
    "offset table, 7 shown as 007": workbook(hide_zeros, data=[[], *([None, *r] for r in ROWS)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_sites_come_from(form):
    sites = sites_of(FORMS[form]).sites
    assert [(s.id, s.name, s.calls_per_hour, s.repair_hours.mean) for s in sites] == ROWS[1:]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "São João – Århus"),
        ("cp1250", "Łódź Główna, Żółkiewskiego"),
        ("cp1251", "Москва, главный склад"),
        ("cp932", "東京本社ビル"),
        ("gbk", "北京分公司"),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_shown(encoding, name):
    reply = sites_of(csv_text([ROWS[0], ("A", name, 1, 1)]).encode(encoding))
    assert reply.sites[0].name == name
    assert warned(reply, "`encoding`")


def test_the_encoding_can_be_given():
    assert sites_of(CLEAN.encode("mac-roman"), encoding="mac_roman").sites[0].name == "Café Müller"
    for wrong in ("utf-8", "klingon", "rot13", "unicode_escape"):
        assert refusal(sites_of, CLEAN.encode("cp1252"), encoding=wrong).parameter == "encoding"


def test_one_stray_byte_does_not_turn_utf8_into_a_code_page():
    assert "Line 3" in str(refusal(sites_of, CLEAN.encode().replace(b"Mill", b"M\xfchle")))


@pytest.mark.parametrize(("mark", "cell"), [("comma", "1,250"), ("point", "1.250")])
def test_a_number_with_two_readings_needs_its_decimal_mark(mark, cell):
    table = f"id;calls_per_hour;repair_hours\nA;{cell};2"
    error = refusal(sites_of, table)
    assert (error.parameter, "1.25 or 1250" in error.detail) == ("decimal", True)
    rates = {each: sites_of(table, decimal=each).sites[0].calls_per_hour for each in error.choices}
    assert rates.pop(mark) == 1.25
    assert list(rates.values()) == [1250]


def test_a_workbooks_numbers_need_no_decimal_mark_and_do_not_settle_typed_ones():
    rows = [ROWS[0], ("A", "", 1.234, timedelta(minutes=90)), ("B", "", "2,5", 1)]
    first, second = sites_of(workbook(data=rows)).sites
    assert (first.calls_per_hour, first.repair_hours.mean, second.calls_per_hour) == (
        1.234,
        1.5,
        2.5,
    )
    typed = workbook(data=[ROWS[0], ("A", "", 0.5, 1), ("B", "", "1,250", 1)])
    assert refusal(sites_of, typed).parameter == "decimal"


def test_several_fitting_sheets_need_a_choice():
    book = workbook(north=ROWS[:2], south=[ROWS[0], ROWS[2]])
    error = refusal(sites_of, book)
    assert (error.parameter, error.choices) == ("sheet", ["north", "south"])
    assert [site.id for site in sites_of(book, sheet="South").sites] == ["B2"]


def test_error_cells_of_a_workbook_are_not_passed_over():
    assert warned(sites_of(workbook(data=[ROWS[0], ("A", "#REF!", 1, 1)])), "cells with errors")


def test_error_cells_saved_as_text_are_not_passed_over():
    rows = [f"site #{number},1,1,0.5" for number in range(300)]
    header = "id,calls_per_hour,repair_hours,repair_hours_sd"
    table = sites_of("\n".join([header, *rows, "A,1,1,#DIV/0!", "B,1,1,#N/A"]))
    assert warned(table, "Row 302, column 'repair_hours_sd': '#DIV/0!' is a spreadsheet's error")
    assert warned(table, "2 such cells")


def repacked(content, change):
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, change(source.read(name)))
    return packed.getvalue()


def test_the_size_limit_covers_what_a_workbook_unpacks_to():
    padding = b" " * 2_000_000 + b"</sheetData>"
    book = repacked(FORMS["workbook"], lambda part: part.replace(b"</sheetData>", padding))
    assert len(book) < 10_000
    assert len(import_sites(book).sites) == 2
    with pytest.raises(FileTooLargeError, match=r"unpacks to 1\.9 MB"):
        import_sites(book, limits=Limits(file_bytes=2**20))


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_fills_the_memory():
    with pytest.raises(FileTooLargeError, match="16,384 columns"):
        sites_of(workbook(lambda sheet: sheet.cell(1_048_576, 16_384, "x"), data=ROWS))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", ".xls"),
        (b"%PDF-1.7", "PDF"),
        (b'{"sites": []}', "JSON"),
        (b"<html><table>", "HTML"),
        (b"--a1b2\r\nContent-Disposition: form-data; name=file\r\n\r\nid", "form"),
        (bytes(range(256)) * 8, "not text"),
        (FORMS["workbook"][:900], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_named(content, words):
    assert words in refusal(sites_of, content).detail


LOG = (
    "call_id,site,opened,started,finished,duration,lat,lon\n"
    "1,A,2026-03-04 10:00,10:30,04/13/2026 11:00 PM,1.5,50,8\n"
    "1,A,46085.5,,2026-03-04T14:00:00.5+01:00,0:30,,\n"
    "2,B,4 Mar 2026,NULL,,0,50.125,8\n"
)


@pytest.mark.parametrize(
    ("read", "clean"), [(sites_of, CLEAN), (log_of, LOG)], ids=["sites", "log"]
)
def test_any_damage_gives_a_refusal_or_an_account_of_every_row(read, clean):
    rng, replies = random.Random(0), []
    pieces = [*'",;\n\r\t:./-0159 \x00é', "NULL", "9999", "e9", "24:00", "'"]
    for _ in range(150):
        letters = list(clean)
        for _ in range(rng.randint(1, 4)):
            place = rng.randrange(len(letters))
            letters[place : place + rng.randint(0, 3)] = rng.choice(pieces)
        with suppress(FileError):
            replies.append(read("".join(letters).encode(rng.choice(["utf-8", "cp1252"]))))
    assert len(replies) > 10
    for reply in replies:
        used = getattr(reply, "calls_used", len(reply.sites))
        assert used + sum(each.count for each in reply.left_out) == reply.rows_read
