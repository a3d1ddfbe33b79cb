"""Small files, and short ways to import them."""

import csv
import io
from datetime import datetime, timedelta

import openpyxl
import pytest

from service.imports.call_log.reading import import_call_log
from service.imports.errors import FileError
from service.imports.parameters import CallLogParameters, SiteTableParameters
from service.imports.regions import Source, read_region
from service.imports.requests import Terms, build_request
from service.imports.sites import import_sites

MONDAY = datetime.fromisoformat("2026-03-02")


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def sites_of(content, **parameters):
    return import_sites(as_bytes(content), SiteTableParameters(**parameters))


def log_of(content, **parameters):
    named = {name.rstrip("_"): value for name, value in parameters.items()}
    return import_call_log(as_bytes(content), CallLogParameters(**named))


def request_of(table, kind, **terms):
    """The request for 90% within 4 hours at a table's sites, and the warnings."""
    source = Source("sites.csv", as_bytes(table), SiteTableParameters())
    region = read_region(source, None, CallLogParameters())
    return build_request(kind, region, Terms([4], [0.9], **terms))


def refusal(read, content, **parameters):
    with pytest.raises(FileError) as caught:
        read(content, **parameters)
    return caught.value


def warned(reply, words):
    return any(words in warning for warning in reply.warnings)


def left_out(reply):
    return {each.reason: each.rows for each in reply.left_out}


def csv_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def calls_at(hours, sites=None):
    """A log of calls at these hours after Monday's midnight."""
    times = (f"{MONDAY + timedelta(hours=float(hour)):%Y-%m-%d %H:%M:%S}" for hour in hours)
    sites = ["A"] * len(hours) if sites is None else sites
    return csv_text([("site", "opened"), *zip(sites, times, strict=True)])


def workbook(prepare=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if prepare:
        prepare(book.worksheets[0])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
