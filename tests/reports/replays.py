"""Replays worked out by Lindley's recursion, for lone technicians and recorded repair times."""

from collections import defaultdict
from datetime import datetime, timedelta
from statistics import fmean

from solver_core.replay.models import ReplayRequest, ReplayResult
from tests.reports.answers import region

MONDAY = datetime.fromisoformat("2026-03-02T00:00:00+01:00")
WEEK = [f"{MONDAY + timedelta(hours=hour):%a %H:00}" for hour in range(168)]
STEADY = 0.9375
WHY = "The calls came in bursts."


def call(site, hour, repair_hours=2, arrived_after=None):
    opened_at = MONDAY + timedelta(hours=hour)
    arrived_at = None if arrived_after is None else opened_at + timedelta(hours=arrived_after)
    times = {"opened_at": opened_at, "arrived_at": arrived_at}
    return {"site": site, "repair_hours": repair_hours, **times}


def history(calls):
    end = max(each["opened_at"] for each in calls).replace(hour=0, minute=0) + timedelta(days=1)
    return {"from": MONDAY, "to": end, "calls": calls}


def replay(calls, owners, **changes):
    """`owners` maps sites to technicians, or to None. The calls are in the order of time."""
    fields = region([0.1] * len(owners), list(owners.values()), list(owners), **changes)
    plan = [{"site": site, "technician": owner} for site, owner in owners.items() if owner]
    request = ReplayRequest(**fields, assignments=plan, history=history(calls))
    free, rows = defaultdict(float), []
    for each in calls:
        row = each | {"technician": owners[each["site"]]}
        if row["technician"]:
            hour = (each["opened_at"] - MONDAY) / timedelta(hours=1)
            wait = max(0, free[row["technician"]] - hour)
            free[row["technician"]] = hour + wait + each["repair_hours"]
            row |= {"response_hours": wait, "in_time": float(wait <= 4)}
            if each["arrived_at"]:
                took = (each["arrived_at"] - each["opened_at"]) / timedelta(hours=1)
                row |= {"actual_response_hours": took, "actual_in_time": took <= 4}
        rows.append(row)
    served = [row for row in rows if row["technician"]]

    def parts(key, ids=()):
        groups = {name: [] for name in ids}
        for row in served:
            groups.setdefault(key(row), []).append(row)
        return [{"id": name} | figures(group) for name, group in groups.items()]

    crew = parts(lambda row: row["technician"], filter(None, owners.values()))
    arrivals = sum("actual_in_time" in row for row in served)
    columns = ["technician", "response_hours", "in_time", "actual_response_hours", "actual_in_time"]
    return request, ReplayResult(
        overall=figures(served) | {"replayed_interval": None, "actual_calls": arrivals},
        explanation=WHY,
        technicians=[each | {"overtime_hours": 0} for each in crew],
        sites=parts(lambda row: row["site"], [each["site"] for each in plan]),
        months=parts(lambda row: f"{row['opened_at']:%Y-%m}"),
        days=parts(lambda row: f"{row['opened_at']:%Y-%m-%d}"),
        hours_of_week=parts(lambda row: f"{row['opened_at']:%a %H:00}", WEEK),
        calls={name: [row.get(name) for row in rows] for name in columns},
        draws=1,
        seed=0,
    )


def figures(rows):
    def mean(name):
        values = [row[name] for row in rows if name in row]
        return fmean(values) if values else None

    return {
        "calls": len(rows),
        "late_calls": sum(1 - row["in_time"] for row in rows),
        "promised": 0.9 if rows else None,
        "steady": STEADY if rows else None,
        "replayed": mean("in_time"),
        "actual": mean("actual_in_time"),
        "mean_response_hours": mean("response_hours"),
    }
