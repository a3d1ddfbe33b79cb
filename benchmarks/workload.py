"""Plans with three call types and planned work, beside the same regions without them.

python benchmarks/workload.py [--sites 400 5000] [--region city] [--seconds 60]
"""

import argparse
import math
import time

import regions
from regions import Request
from tables import row, table

import fieldplan
from solver_core.assignment.dedicated import warm_up

REGIONS = {
    "city": regions.city,
    "bases": regions.firm_with_bases,
    "countryside": regions.countryside,
}
WITHIN_HOURS = {"trapped": 4, "stopped": 8, "minor": 24}


def with_workload(plain: Request, *, in_order: bool = False) -> Request:
    """A tenth of calls are due in 4 hours, and each site gets a 1.5-hour visit about weekly.

    `in_order` gives all types one priority. Visits still wait until no call does.
    """
    shares = 0.1, 0.3, 0.6
    call_types: list[Request] = [
        {"id": name, "share": share, "priority": 1 if in_order else rank}
        for rank, (name, share) in enumerate(zip(WITHIN_HOURS, shares, strict=True), 1)
    ]
    call_types[0]["repair_hours"] = {"type": "lognormal", "mean": 0.75, "sd": 0.5}
    targets = [
        {"call_type": name, "within_hours": hours, "probability": 0.9}
        for name, hours in WITHIN_HOURS.items()
    ]
    visits = {"visits_per_hour": 0.006, "hours": {"type": "gamma", "mean": 1.5, "sd": 0.5}}
    return plain | {
        "call_types": call_types,
        "contracts": [{"id": "standard", "targets": targets}],
        "sites": [site | {"planned_work": visits} for site in plain["sites"]],
    }


def planned(body: Request, seconds: float) -> tuple[fieldplan.AssignmentResult, float]:
    """The result, and the seconds that it took."""
    body = body | {"solver": {"time_limit_seconds": seconds}}
    request = fieldplan.AssignmentRequest.model_validate(body)
    began = time.perf_counter()
    return fieldplan.assign(request), time.perf_counter() - began


def main() -> None:
    """Print a row for each size and kind of work."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, nargs="+", default=[400, 5000])
    parser.add_argument("--region", choices=REGIONS, default="city")
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    warm_up()
    table("Sites", "Work", "Crew", "Sum of shares", "Left out", "All met", "Seconds", "Times plain")
    for count in arguments.sites:
        plain = REGIONS[arguments.region](count)
        kinds = {
            "Calls alone, all due in 4 h": plain,
            "Types and visits, by priority": with_workload(plain),
            "Types and visits, in order": with_workload(plain, in_order=True),
        }
        plain_seconds = None
        for name, body in kinds.items():
            result, seconds = planned(body, arguments.seconds)
            plain_seconds = plain_seconds or seconds
            found = result.evaluation
            shares = sum(site.share or 0 for site in found.sites) if found else math.nan
            row(
                count,
                name,
                result.crew_size,
                f"{shares:.1f}",
                len(result.unassigned),
                found.all_met if found else "not evaluated",
                f"{seconds:.1f}",
                f"{seconds / plain_seconds:.1f}",
            )


if __name__ == "__main__":
    main()
