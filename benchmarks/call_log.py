"""Imports a million-row call log: python -m benchmarks.call_log [iso] [local] [xlsx] [--rows N]

Each made-up log is posted to a fresh `fieldplan serve`, while another client asks for /healthz.
The rates that come back are checked against the counts that went in. It prints a Markdown table.
"""

import argparse
import csv
import io
import tempfile
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

import httpx
import numpy as np
import psutil
import xlsxwriter

from benchmarks import tables
from solver_core.arrays import Ints
from tests.deployments import deploy

SITES = 5000
HEADER = ("call_id", "site", "type", "opened", "started", "finished")
LOCAL = {"timezone": "Europe/Berlin", "working_hours": "Mon-Sat 07:00-19:00"}


class Log(NamedTuple):
    sites: Ints
    seconds: Ints
    """Since 1970: a row for each call, and a column each for opened, started and finished."""


def made_up_log(rows: int) -> Log:
    """A year of Poisson calls with lognormal repairs."""
    rng = np.random.default_rng(0)
    weights = rng.gamma(2, size=SITES)
    opened = np.sort(rng.integers(0, 365 * 86_400, rows)) + 1_735_689_600
    steps = [opened, rng.exponential(3600, rows), rng.lognormal(8.3, 0.6, rows)]
    seconds = np.cumsum(np.column_stack(steps), axis=1).astype(np.int64)
    return Log(rng.choice(SITES, rows, p=weights / weights.sum()), seconds)


def as_csv(log: Log, *, local: bool) -> bytes:
    """ISO 8601 in UTF-8, or as a German spreadsheet saves it."""
    sign, kind = (";", "Störung") if local else (",", "Breakdown")
    stamps = [
        np.datetime_as_string(each.astype("datetime64[s]")).tolist() for each in log.seconds.T
    ]
    if local:
        stamps = [[f"{s[8:10]}.{s[5:7]}.{s[:4]} {s[11:]}" for s in column] for column in stamps]
    lines = (
        sign.join((f"WO{number}", f"S{site}", kind, *times))
        for number, (site, *times) in enumerate(zip(log.sites.tolist(), *stamps, strict=True))
    )
    return "\r\n".join([sign.join(HEADER), *lines]).encode("cp1252" if local else "utf-8")


def as_xlsx(log: Log) -> bytes:
    """A library writes the frame and the first rows. For a million it would take minutes."""
    frame, packed = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(frame, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.set_column(3, 5, 18, book.add_format({"num_format": "yyyy-mm-dd hh:mm"}))
    text = '<c r="{0}{{0}}" t="inlineStr"><is><t>{1}</t></is></c>'.format
    date = '<c r="{0}{{0}}" s="1"><v>{{{1}}}</v></c>'.format
    cells = text("A", "WO{0}") + text("B", "S{1}") + text("C", "Breakdown")
    row = f'<row r="{{0}}">{cells}{date("D", 2)}{date("E", 3)}{date("F", 4)}</row>'.format
    days = (log.seconds / 86_400 + 25_569).T.tolist()
    rows = "".join(map(row, range(2, len(log.sites) + 2), log.sites.tolist(), *days)).encode()
    with (
        zipfile.ZipFile(frame) as source,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            target.writestr(
                name, source.read(name).replace(b"</sheetData>", rows + b"</sheetData>")
            )
    return packed.getvalue()


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    slowest_health_seconds: float


def largest_child(service: psutil.Process) -> tuple[float, float]:
    """The peak megabytes and CPU seconds of the process that read the file."""
    costs = []
    for child in service.children(recursive=True):
        with suppress(OSError, psutil.Error), open(f"/proc/{child.pid}/status") as status:
            peaks = [int(line.split()[1]) / 1024 for line in status if line.startswith("VmHWM")]
            costs += [(peak, sum(child.cpu_times()[:2])) for peak in peaks]
    return max(costs)


def measure(log: Log, data: bytes, parameters: dict[str, str]) -> Cost:
    with (
        tempfile.TemporaryDirectory() as folder,
        deploy("embedded", folder, max_body_mb=128) as service,
        httpx.Client(base_url=service.url, timeout=300, trust_env=False) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        start, waits = time.perf_counter(), []
        upload = pool.submit(client.post, "/v1/imports/call-log", content=data, params=parameters)
        while not upload.done():
            waits.append(client.get("/healthz").elapsed.total_seconds())
            time.sleep(0.05)
        seconds = time.perf_counter() - start
        megabytes, cpu_seconds = largest_child(psutil.Process(service.api.pid))
    reply = upload.result().raise_for_status().json()
    found = {
        site["id"]: site["calls_per_hour"] * reply["hours_observed"] for site in reply["sites"]
    }
    counts = np.bincount(log.sites)
    np.testing.assert_allclose([found.get(f"S{site}", 0) for site in range(len(counts))], counts)
    return Cost(seconds, cpu_seconds, megabytes, max(waits))


def main() -> None:
    forms: dict[str, tuple[str, Callable[[Log], bytes], dict[str, str]]] = {
        "iso": ("CSV, ISO 8601", lambda log: as_csv(log, local=False), {}),
        "local": (
            "CSV, cp1252, day first, working hours",
            lambda log: as_csv(log, local=True),
            LOCAL,
        ),
        "xlsx": ("XLSX", as_xlsx, {}),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(forms))
    parser.add_argument("--rows", type=int, default=1_000_000)
    arguments = parser.parse_args()
    log = made_up_log(arguments.rows)
    plain = io.TextIOWrapper(io.BytesIO(as_csv(log, local=False)), "utf-8", newline="")
    start = time.perf_counter()
    sum(1 for _ in csv.reader(plain))
    baseline = time.perf_counter() - start
    print(f"{arguments.rows:,} calls at {SITES:,} sites; csv.reader alone takes {baseline:.2f} s.")
    tables.table(
        "Log", "MB", "Seconds", "CPU s", "Over csv.reader", "Peak MB", "Slowest /healthz (ms)"
    )
    for part in arguments.parts or forms:
        title, write, parameters = forms[part]
        data = write(log)
        seconds, cpu_seconds, megabytes, wait = measure(log, data, parameters)
        times = f"{seconds:.1f}", f"{cpu_seconds:.1f}", f"{seconds / baseline:.0f}×"
        tables.row(title, round(len(data) / 2**20), *times, round(megabytes), round(1000 * wait))


if __name__ == "__main__":
    main()
