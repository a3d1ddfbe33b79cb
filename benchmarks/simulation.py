"""The simulator and cross-cover: python -m benchmarks.simulation [speed approximation savings]

Prints Markdown tables. The first two parts take under a minute together, and the last at most four.
"""

import argparse
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import regions
from benchmarks.tables import row, table
from solver_core.assignment import dedicated
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.cross_cover.warm_up import warm_up
from solver_core.evaluation import evaluate
from solver_core.planning import assign
from solver_core.queueing.models import EvaluationRequest
from solver_core.region.durations import duration_of
from solver_core.region.models import Site
from solver_core.simulation.models import SimulationRequest, SimulationResult
from solver_core.simulation.run import simulate
from tests.simulation import plans
from tests.simulation.oracles import ciw_lognormal, ciw_simulation, finished_calls
from tests.simulation.plans import simulated, team_plan

Request = dict[str, Any]

PARTS = "speed", "approximation", "savings"


def speed() -> None:
    """The same queue on one core each. Our time includes reading the request and the intervals."""
    table("Queue", "Ciw, calls/s", "fieldplan, calls/s", "Ratio", "Within 4 h: Ciw", "fieldplan")
    for name, size in [("One technician", 1), ("A pair", 2), ("A team of four", 4)]:
        rates, rule = [0.4] * size, {"min_difference": 2} if size > 1 else None
        request = team_plan(rates, rule)
        request["teams"] = request["teams"] if rule else []
        for site in request["sites"]:
            site["repair_hours"] = {"type": "lognormal", "mean": 1.5, "sd": 0.75}
        simulation, start = (
            ciw_simulation(rates, ciw_lognormal(1.5, 0.75), rule),
            time.process_time(),
        )
        simulation.simulate_until_max_customers(60_000)
        theirs, start = 60_000 / (time.process_time() - start), time.process_time()
        result = simulated(request, calls=10_000_000)
        ours = result.calls / (time.process_time() - start)
        shares = [
            np.mean(finished_calls(simulation)[2] <= 4),
            np.mean([site.targets[0].achieved for site in result.sites]),
        ]
        row(
            name,
            f"{theirs:,.0f}",
            f"{ours:,.0f}",
            f"{ours / theirs:.0f}",
            *(f"{s:.3f}" for s in shares),
        )


def replayed(request: Request, plan: AssignmentResult, calls_each: int) -> SimulationResult:
    region = {key: request[key] for key in ("contracts", "sites", "technicians", "travel")}
    teams = plan.cross_cover.teams if plan.cross_cover else []
    more = {"assignments": plan.assignments, "teams": teams, "calls": calls_each * plan.crew_size}
    return simulate(SimulationRequest.model_validate(region | more))


def site_to_site_plans() -> Iterator[tuple[str, Request]]:
    """Planned patches with ever slower roads, and a patch that suits the approximation badly."""
    for speed_kmh in (40, 10, 4):
        region = regions.countryside(120)
        region["travel"]["speed_kmh"] = speed_kmh
        request = AssignmentRequest.model_validate(region | {"solver": {"time_limit_seconds": 4}})
        del region["objective"]
        yield f"120 sites, {speed_kmh} km/h", region | {"assignments": assign(request).assignments}
    repair = {"type": "fixed", "value": 0.5}
    travel = {"type": "site_to_site", "matrix_hours": [[0, 2], [2, 0]]}
    patch = [plans.site("town", 0.3, repair), plans.site("village", 0.05, repair)]
    yield "Two sites 2 hours apart", plans.plan({"driver": patch}, travel=travel)


def approximation() -> None:
    """The evaluator's share of calls in time less the simulated one, in percentage points."""
    table("Plan", "Travel, share of work", "Mean error", "Lowest", "Highest", "Noise (95%)")
    for name, request in site_to_site_plans():
        estimate = evaluate(EvaluationRequest.model_validate(request))
        result = simulated(request, calls=3_000_000 * len(estimate.technicians))
        targets = [each.targets[0] for each in result.sites]
        estimates = np.array([each.targets[0].achieved for each in estimate.sites])
        errors = 100 * (estimates - [each.achieved for each in targets])
        intervals = [each.achieved_interval for each in targets if each.achieved_interval]
        noise = 50 * np.median([each.high - each.low for each in intervals])
        repairs = sum(
            each.calls_per_hour * duration_of(each.repair_hours).mean
            for each in map(Site.model_validate, request["sites"])
        )
        travel = 1 - repairs / sum(each.utilization for each in result.technicians)
        figures = (f"{each:+.2f}" for each in (errors.mean(), errors.min(), errors.max()))
        row(name, f"{travel:.0%}", *figures, f"±{noise:.2f}")


def savings(city: Request, seconds: float) -> None:
    """A budget of 0.1. The last two columns are of another simulation, and of the worst site."""
    table(
        "Region",
        "Team size",
        "Dedicated",
        "Cross-cover",
        "Saving",
        "Seconds",
        "In time",
        "Handed over",
    )
    round_trips = regions.firm_with_bases(800)
    runs = [(f"City, {len(city['sites'])} sites", city, size) for size in (2, 3, 4)]
    for name, request, size in [*runs, ("Round trips, 800 sites", round_trips, 2)]:
        options = {
            "cross_cover": {"budget": 0.1, "team_size": size},
            "solver": {"time_limit_seconds": seconds},
        }
        start = time.monotonic()
        plan = assign(AssignmentRequest.model_validate(request | options))
        taken, before = (
            time.monotonic() - start,
            plan.cross_cover and plan.cross_cover.dedicated_crew_size,
        )
        sites = replayed(request, plan, 500_000).sites
        saving = f"{1 - plan.crew_size / before:.1%}" if before else "-"
        in_time = min(site.targets[0].achieved for site in sites)
        handed_over = max(site.handed_over_ratio or 0 for site in sites)
        row(
            name,
            size,
            before,
            plan.crew_size,
            saving,
            f"{taken:.0f}",
            f"{in_time:.1%}",
            f"{handed_over:.1%}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument(
        "--city", type=Path, help="an assignment to use in place of the made-up city"
    )
    parser.add_argument("--seconds", type=float, default=60, help="the time limit of each plan")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    parts = options.parts or PARTS
    warm_up()
    dedicated.warm_up()
    if "speed" in parts:
        speed()
    if "approximation" in parts:
        approximation()
    if "savings" in parts:
        city = json.loads(options.city.read_text("utf-8")) if options.city else regions.city(400)
        savings(city.get("request", city), options.seconds)


if __name__ == "__main__":
    main()
