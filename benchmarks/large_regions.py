"""Plans for made-up regions of up to 5,000 sites, through the public request format.

    python -m benchmarks.large_regions [--only city firms ...] [--seed N] [--alone]

Each solve has a fresh process, so that the peak memory is its own. Its time runs from the request
as parsed JSON to the result, with the compiled searches already loaded, as they are in a worker.
The whole run takes about six minutes.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

import fieldplan
from benchmarks.memory import in_own_process, peak_megabytes
from benchmarks.plain_programs import SOLVERS, solve_plain
from benchmarks.regions import Request, city, countryside, firm_with_bases
from benchmarks.tables import row, table
from solver_core.arrays import Floats, Ints
from solver_core.assignment.dedicated import warm_up
from solver_core.queueing.steady import ExactQueues
from solver_core.queueing.workload import CalibratedShares, Workload
from solver_core.region.distances import great_circle_km
from solver_core.region.firm import Firm, Patch, patches_of
from solver_core.region.jobs import JobTable
from solver_core.region.trips import Trips

PLAIN_SECONDS = 10


class Options(NamedTuple):
    seed: int
    solvers: Sequence[str]


class Run(NamedTuple):
    result: fieldplan.AssignmentResult
    first_plan_seconds: float
    """Until a plan for every site was reported with its evaluation."""
    seconds: float
    megabytes: float


def _measure(body: Request) -> Run:
    warm_up()
    began, plan_times = time.monotonic(), []

    def watch(report: fieldplan.Progress[fieldplan.AssignmentResult]) -> None:
        if report.best is not None and not report.best.unassigned:
            plan_times.append(time.monotonic() - began)

    result = fieldplan.assign(fieldplan.AssignmentRequest.model_validate(body), watch)
    seconds = time.monotonic() - began
    return Run(result, min(plan_times, default=seconds), seconds, peak_megabytes())


def run(body: Request, seconds: float) -> Run:
    return in_own_process(_measure, body | {"solver": {"time_limit_seconds": seconds}})


def all_met(result: fieldplan.AssignmentResult) -> str:
    met = not result.unassigned and result.evaluation is not None and result.evaluation.all_met
    return "yes" if met else "NO"


def firm_of(body: Request) -> Firm:
    return Firm(fieldplan.AssignmentRequest.model_validate(body))


def shares_of(firm: Firm, technicians: Ints) -> Floats:
    """The calibrated share of each site with the technician at the same position."""
    times = JobTable(firm)
    jobs = [times.of_patch([site], owner)[0] for site, owner in enumerate(technicians.tolist())]
    sites = Workload(firm.rates.tolist(), jobs, firm.contracts * len(jobs))
    return np.array(CalibratedShares()(sites))


def plain_crews(shares: Floats, solvers: Sequence[str]) -> list[object]:
    crews = [solve_plain(solver, None, shares, PLAIN_SECONDS).value for solver in solvers]
    return ["no plan" if crew is None else round(crew) for crew in crews]


def one_city(options: Options) -> None:
    """A general solver is given the calibrated shares, and 25% more technicians than their sum."""
    body = city(400, options.seed)
    shares = shares_of(firm_of(body), np.zeros(400, dtype=np.int64))
    result, _, seconds, megabytes = run(body, 30)
    columns = np.repeat(shares[:, None], int(1.25 * shares.sum()), axis=1)
    table("City, sites", "Sum of shares", "Crew", "All met", "Seconds", "MB", *options.solvers)
    row(
        *(400, f"{shares.sum():.1f}", result.crew_size, all_met(result)),
        *(f"{seconds:.1f}", f"{megabytes:.0f}", *plain_crews(columns, options.solvers)),
    )


def firms(options: Options) -> None:
    table(
        *("Round trips, sites", "Sum of smallest shares", "Crew", "% above", "Proven bound"),
        *("All met", "First plan, s", "Seconds", "MB"),
    )
    runs = []
    for count in (500, 5_000):
        body = firm_with_bases(count, options.seed)
        runs.append(run(body, 60))
        firm, (result, first, seconds, megabytes) = firm_of(body), runs[-1]
        trips = Trips(firm).scales(np.arange(count), np.arange(len(firm.technicians)))
        least = shares_of(firm, trips.argmin(axis=1)).sum()
        row(
            *(
                count,
                f"{least:.1f}",
                result.crew_size,
                f"{100 * (result.crew_size / least - 1):.1f}",
            ),
            *(
                f"{result.bound:g}",
                all_met(result),
                f"{first:.1f}",
                f"{seconds:.1f}",
                f"{megabytes:.0f}",
            ),
        )
    small, large = runs
    print(
        f"\nTen times the sites take {large.first_plan_seconds / small.first_plan_seconds:.1f} "
        f"times as long to a first plan, and {large.megabytes / small.megabytes:.1f} times "
        "the memory."
    )


def small_firm(options: Options) -> None:
    """A general solver is given the calibrated share of every pair."""
    body = firm_with_bases(500, options.seed)
    firm, result = firm_of(body), run(body, PLAIN_SECONDS).result
    counts = [each["count"] for each in body["technicians"]]
    by_base = [shares_of(firm, np.full(500, first)) for first in np.cumsum(counts) - counts]
    table(f"Round trips in {PLAIN_SECONDS} s, sites", "fieldplan", *options.solvers)
    row(500, result.crew_size, *plain_crews(np.repeat(by_base, counts, axis=0).T, options.solvers))


def without_regard_to_location(firm: Firm) -> list[list[int]]:
    """First fit, the busiest sites first. The evaluator judges each patch with its true trips."""
    patches: list[list[int]] = []
    work = firm.rates * [site.repair_hours.mean for site in firm.sites]
    queues = ExactQueues(JobTable(firm))
    left = np.argsort(-work).tolist()
    while left:
        patch = [left.pop(0)]
        # When the busiest that is left no longer fits, the quietest may.
        for end in (0, -1):
            while left and _fits(queues, [*patch, left[end]]):
                patch.append(left.pop(end))
        patches.append(patch)
    return patches


def _fits(queues: ExactQueues, sites: list[int]) -> bool:
    return bool(queues.assess([Patch(0, tuple(sites), (0,) * len(sites))])[0].met.all())


def mean_trip_km(firm: Firm, patches: Sequence[list[int]]) -> float:
    """As the crow flies, over all calls."""
    total = 0.0
    coordinates = Trips(firm).coordinates
    for sites in patches:
        rates, places = firm.rates[sites], coordinates[sites]
        total += rates @ great_circle_km(places, places) @ rates / rates.sum()
    return float(total / firm.rates.sum())


def site_to_site(options: Options) -> None:
    body = countryside(1_000, options.seed)
    firm, (result, _, seconds, megabytes) = firm_of(body), run(body, 60)
    ours = [list(patch.sites) for patch in patches_of(*firm.read_plan(result.assignments))]
    queues = ExactQueues(JobTable(firm))
    blind = without_regard_to_location(firm)
    table("Site to site, 1,000 sites", "Crew", "Mean trip, km", "All met", "Seconds", "MB")
    row(
        *("fieldplan", len(ours), f"{mean_trip_km(firm, ours):.1f}", all_met(result)),
        *(f"{seconds:.1f}", f"{megabytes:.0f}"),
    )
    met = "yes" if all(_fits(queues, patch) for patch in blind) else "NO"
    row("without regard to location", len(blind), f"{mean_trip_km(firm, blind):.1f}", met, "", "")


def methods(options: Options) -> None:
    """The clock stops at departure, since `bandwidth` bounds nothing else."""
    table("400 sites, gamma repairs", "bandwidth", "Its proven bound", "exact", "Saved", "All met")
    for hours in (4, 8):
        body = city(400, options.seed, "gamma", hours)
        body["contracts"][0]["response_to"] = "departure"
        paper, exact = (run(body | {"method": each}, 10).result for each in ("bandwidth", "exact"))
        saved = paper.crew_size - exact.crew_size
        row(
            *(f"90% in {hours} h", paper.crew_size, f"{paper.bound:g}", exact.crew_size),
            *(f"{saved} ({saved / paper.crew_size:.0%})", f"{all_met(paper)}, {all_met(exact)}"),
        )


PARTS: dict[str, Callable[[Options], None]] = {
    "city": one_city,
    "firms": firms,
    "small-firm": small_firm,
    "site-to-site": site_to_site,
    "methods": methods,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seed", type=int, default=0, help="of the regions")
    parser.add_argument("--alone", action="store_true", help="leave out the general solvers")
    given = parser.parse_args()
    for name in given.only:
        PARTS[name](Options(given.seed, () if given.alone else SOLVERS))


if __name__ == "__main__":
    main()
