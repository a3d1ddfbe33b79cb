"""Call logs for the benchmarks: three public ones, and made-up ones with storms and seasons."""

import csv
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

Request = dict[str, Any]

WEEK = 168
MONDAY = datetime(2024, 1, 1, tzinfo=UTC)
REPAIR = {"type": "lognormal", "mean": 1.5, "sd": 1.0}
TRIP_HOURS = 0.5
WITHIN_HOURS = 4


class Log(NamedTuple):
    """Calls in order of time, in hours since a Monday 00:00, over whole weeks."""

    hours: np.ndarray
    sites: np.ndarray
    site_count: int
    weeks: int

    def every_other_week(self, first: int) -> "Log":
        """The odd weeks (0) or the even ones (1), joined end to end."""
        week = self.hours // WEEK
        kept = (week % 2 == first) & (week < self.weeks // 2 * 2)
        hours = self.hours[kept] % WEEK + week[kept] // 2 * WEEK
        return Log(hours, self.sites[kept], self.site_count, self.weeks // 2)

    def request(self) -> Request:
        """90% within 4 hours, at the rates that the log shows."""
        counts = np.bincount(self.sites, minlength=self.site_count).tolist()
        rates = [count / (self.weeks * WEEK) for count in counts]
        calls = [
            {"site": f"s{site}", "opened_at": MONDAY + timedelta(hours=hours)}
            for hours, site in zip(self.hours.tolist(), self.sites.tolist(), strict=True)
        ]
        target = {"within_hours": WITHIN_HOURS, "probability": 0.9}
        return {
            "contracts": [{"id": "standard", "targets": [target]}],
            "sites": [
                {"id": f"s{site}", "calls_per_hour": rate, "repair_hours": REPAIR}
                for site, rate in enumerate(rates)
            ],
            "technicians": [{"id": "t", "count": max(self.site_count, 2)}],
            "travel": {"type": "uniform", "hours": {"type": "fixed", "value": TRIP_HOURS}},
            "history": {"from": MONDAY, "to": MONDAY + timedelta(weeks=self.weeks), "calls": calls},
        }


def _read(file: Path, call: Callable[[dict[str, str]], tuple[datetime, str] | None]) -> Log:
    """The whole weeks of a file, from the first Monday on."""
    with file.open(encoding="utf-8-sig", errors="replace") as lines:
        calls = sorted(filter(None, map(call, csv.DictReader(lines))))
    hours = np.array([(moment - MONDAY).total_seconds() / 3600 for moment, _ in calls])
    hours -= np.ceil(hours[0] / WEEK) * WEEK
    weeks = int(hours[-1] // WEEK)
    kept = (hours >= 0) & (hours < weeks * WEEK)
    names, sites = np.unique(np.array([name for _, name in calls])[kept], return_inverse=True)
    return Log(hours[kept], sites, len(names), weeks)


def public_logs(folder: Path) -> dict[str, Log]:
    """The place of a site is taken by an elevator, a fire station and a fire unit."""

    def elevator(row: dict[str, str]) -> tuple[datetime, str] | None:
        moment = datetime.fromisoformat(row["out_of_service"])
        is_fault = row["reason"] in ("Repair", "Under Investigation")
        is_within = "2018-02-22" <= row["out_of_service"] < "2018-05-22"
        return (moment, row["elevator"]) if is_fault and is_within else None

    def at(text: str, form: str, name: str) -> tuple[datetime, str] | None:
        try:
            return datetime.strptime(f"{text} +0000", f"{form} %H:%M:%S %z"), name
        except ValueError:
            return None

    return {
        "Subway elevators": _read(folder / "mta_2018_elevator_outages.csv", elevator),
        "Dublin fire stations": _read(
            folder / "dublin_fire_incidents.csv",
            lambda row: at(f"{row['Date']} {row['TOC']}", "%d/%m/%Y", row["Station Name"]),
        ),
        "Rural fire units": _read(
            folder / "rural_fire_units.csv",
            lambda row: at(
                f"{row['incident_date']} {row['dispatch_time']}", "%Y-%m-%d", row["response_unit"]
            ),
        ),
    }


def made_up_log(
    site_count: int,
    weeks: int,
    calls: int,
    seed: int,
    *,
    storms: bool = False,
    seasons: bool = False,
) -> Log:
    """Poisson calls. With `storms` or `seasons` they also peak by day, and some repeat at once."""
    rng = np.random.default_rng(seed)
    hours = np.arange(weeks * WEEK)
    rate = np.ones(len(hours))
    if storms or seasons:
        rate *= np.where((hours % 24 >= 8) & (hours % 24 < 18) & (hours % WEEK < 120), 2.5, 1)
    if seasons:
        rate *= 1 + 0.4 * np.cos(2 * np.pi * hours / (52 * WEEK))
    for start in rng.integers(len(hours), size=weeks // 2 if storms else 0):
        rate[start : start + rng.integers(6, 30)] *= rng.uniform(2, 4)
    moments = rng.choice(hours, calls, p=rate / rate.sum()) + rng.random(calls)
    sizes = rng.gamma(2, size=site_count)
    sites = rng.choice(site_count, calls, p=sizes / sizes.sum())
    repeats = np.flatnonzero(rng.random(calls - 1) < 0.05 * (storms or seasons))
    sites[repeats] = sites[repeats + 1]
    moments[repeats] = (moments[repeats + 1] + rng.exponential(0.5, len(repeats))) % len(hours)
    order = np.argsort(moments)
    return Log(moments[order], sites[order], site_count, weeks)
