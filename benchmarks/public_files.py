"""Plan quality on public files, beside the plain program in HiGHS, CBC and CP-SAT.

    python -m benchmarks.public_files FOLDER [--only d20200 type-d t501] [--seeds 3] [--alone]

FOLDER holds `gap/` (OR-Library's and Yagiura's generalized assignment problems) and `binpacking/`
(Falkenauer's instances from BPPLIB). Each file becomes a request whose bandwidths are the file's
weights over its capacities. The whole run takes about ten minutes.
"""

import argparse
import itertools
import math
import statistics
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import fieldplan
from benchmarks.plain_programs import SOLVERS, solve_plain
from benchmarks.tables import row, table
from solver_core.arrays import Floats
from solver_core.assignment.dedicated import warm_up

BEST_KNOWN = {
    "c10200": 2806,
    "c20400": 4782,
    "d10200": 12430,
    "d20200": 12238,
    "d20400": 24567,
    "e20200": 22379,
    "e20400": 44877,
    "d201600": 97825,
}
OPTIMA = {
    "u120": 48,
    "u250": 99,
    "u500": 198,
    "u1000": 399,
    "t60": 20,
    "t120": 40,
    "t249": 83,
    "t501": 167,
}
THETA = math.log(10) / 8
SECONDS = 10


def exponential(mean: float) -> dict[str, Any]:
    return {"type": "exponential", "mean": mean}


def request(rates: Sequence[float], **fields: Any) -> dict[str, Any]:
    sites = [
        {"id": f"s{site}", "calls_per_hour": rate, "repair_hours": exponential(1)}
        for site, rate in enumerate(rates)
    ]
    contracts = [{"id": "standard", "targets": [{"within_hours": 8, "probability": 0.9}]}]
    return {"method": "bandwidth", "contracts": contracts, "sites": sites, **fields}


def read_gap(path: Path) -> tuple[Floats, Floats, dict[str, Any]]:
    """Costs and shares by site and technician, and the request."""
    numbers = np.array(path.read_text().split(), dtype=float)
    technicians, sites = int(numbers[0]), int(numbers[1])
    costs, weights = numbers[2:-technicians].reshape(2, technicians, sites)
    return gap_problem(costs, weights / numbers[-technicians:, None])


def type_d(technicians: int, sites: int, seed: int) -> tuple[Floats, Floats, dict[str, Any]]:
    """As `read_gap`, for a problem made by Chu and Beasley's recipe: the lighter, the dearer."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 101, (technicians, sites))
    costs = 111.0 - weights + rng.integers(-10, 11, weights.shape)
    return gap_problem(costs, weights / (0.8 * weights.sum(axis=1, keepdims=True) // technicians))


def gap_problem(costs: Floats, shares: Floats) -> tuple[Floats, Floats, dict[str, Any]]:
    """From costs and shares by technician and site."""
    technicians, sites = costs.shape
    pairs = [
        {
            "site": f"s{site}",
            "technician": f"t{technician}",
            "cost": costs[technician, site],
            "repair_hours": exponential(1 / (THETA + 0.02 / share)),
        }
        for (technician, site), share in np.ndenumerate(shares)
    ]
    crew = [{"id": f"t{technician}"} for technician in range(technicians)]
    body = request([0.02] * sites, objective="min_cost", technicians=crew, pairs=pairs)
    return costs.T, shares.T, body


def ours(body: dict[str, Any], shares: Floats, seed: int) -> tuple[float, bool, float]:
    """The objective, whether it is proven, and the seconds, of a plan checked against the file."""
    began = time.monotonic()
    solver = {"time_limit_seconds": SECONDS, "seed": seed}
    result = fieldplan.assign(fieldplan.AssignmentRequest.model_validate(body | {"solver": solver}))
    seconds = time.monotonic() - began
    loads: dict[str, float] = {}
    for each in result.assignments:
        column = int(each.technician[1:]) if "pairs" in body else 0
        loads[each.technician] = loads.get(each.technician, 0) + shares[int(each.site[1:]), column]
    if len(result.assignments) < len(shares) or max(loads.values()) > 1 + 1e-8:
        raise RuntimeError("the plan does not solve the file's problem")
    return result.objective_value or 0, result.outcome == "optimal", seconds


def proofs(runs: Sequence[tuple[float, bool, float]]) -> tuple[str, str]:
    return f"{sum(run[1] for run in runs)} of {len(runs)}", f"{max(run[2] for run in runs):.1f}"


def least_cost(folder: Path, names: Sequence[str], seeds: range, solvers: Sequence[str]) -> None:
    table("File", "Best known", "fieldplan, % above", "Proven", "Longest, s", *solvers)
    means, bests = [], []
    for name in names:
        costs, shares, body = read_gap(folder / name)
        runs = [ours(body, shares, seed) for seed in seeds]
        values = [solve_plain(solver, costs, shares, SECONDS).value for solver in solvers]
        above = [100 * ((value or math.inf) / BEST_KNOWN[name] - 1) for value in values]
        means.append(100 * (statistics.mean(run[0] for run in runs) / BEST_KNOWN[name] - 1))
        bests.append(min(above, default=math.nan))
        others = [f"{each:.3f}" if math.isfinite(each) else "no plan" for each in above]
        row(name, BEST_KNOWN[name], f"{means[-1]:.3f}", *proofs(runs), *others)
    print(f"\nMean: {np.mean(means):.3f}%; best general solver per file: {np.mean(bests):.3f}%")


def tight_least_cost(seeds: range) -> None:
    table("Type D, technicians", "Sites", "Seed", "Cost", "Proven bound", "% above")
    for technicians, seed in itertools.product((20, 40, 80), seeds):
        body = type_d(technicians, 10 * technicians, seed)[2]
        solver = {"time_limit_seconds": SECONDS}
        plan = fieldplan.assign(fieldplan.AssignmentRequest(**body, solver=solver))
        above = 100 * (plan.objective_value / plan.bound - 1)
        row(technicians, 10 * technicians, seed, plan.objective_value, plan.bound, f"{above:.3f}")


def least_crew(folder: Path, names: Sequence[str], seeds: range, solvers: Sequence[str]) -> None:
    table("File", "Optimum", "fieldplan", "Proven", "Longest, s", *solvers)
    for name in names:
        numbers = np.array((folder / f"Falkenauer_{name}_00.txt").read_text().split(), dtype=float)
        sizes = numbers[2:] / numbers[1]
        available = math.ceil(1.25 * sizes.sum())
        crew = [{"id": "t", "count": available}]
        body = request(((1 - THETA) * sizes).tolist(), objective="min_crew", technicians=crew)
        shares = np.repeat(sizes[:, None], available, axis=1)
        runs = [ours(body, shares, seed) for seed in seeds]
        values = [solve_plain(solver, None, shares, SECONDS).value for solver in solvers]
        others = ["no plan" if value is None else round(value) for value in values]
        row(name, OPTIMA[name], ", ".join(f"{run[0]:g}" for run in runs), *proofs(runs), *others)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=[*BEST_KNOWN, "type-d", *OPTIMA])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--alone", action="store_true", help="leave out the general solvers")
    options = parser.parse_args()
    seeds, solvers = range(options.seeds), () if options.alone else SOLVERS
    warm_up()
    if names := [name for name in BEST_KNOWN if name in options.only]:
        least_cost(options.folder / "gap", names, seeds, solvers)
    if "type-d" in options.only:
        tight_least_cost(seeds)
    if names := [name for name in OPTIMA if name in options.only]:
        least_crew(options.folder / "binpacking", names, seeds, solvers)


if __name__ == "__main__":
    main()
