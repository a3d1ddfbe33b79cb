"""Plans on real calls: python -m benchmarks.history [holdout poisson large replay] [--logs FOLDER]

Prints Markdown tables. Plans are judged by `in_time`, which shares no code with fieldplan.
"""

import argparse
import math
import time
from pathlib import Path

import ciw
import numpy as np

import fieldplan
from benchmarks.logs import REPAIR, TRIP_HOURS, WITHIN_HOURS, Log, made_up_log, public_logs
from benchmarks.memory import in_own_process, peak_megabytes
from benchmarks.tables import row, table
from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.simulation.group import Simulator
from solver_core.simulation.replay import replay_calls

PARTS = "holdout", "poisson", "large", "replay"
SIGMA = math.sqrt(math.log1p((REPAIR["sd"] / REPAIR["mean"]) ** 2))
MU = math.log(REPAIR["mean"]) - SIGMA**2 / 2


def in_time(log: Log, owners: np.ndarray) -> np.ndarray:
    """Each lone technician's calls in time and calls in all, by Lindley's recursion."""
    rng = np.random.default_rng(1)
    found = []
    for owner in np.unique(owners[log.sites]):
        hours = log.hours[owners[log.sites] == owner]
        jobs = TRIP_HOURS + rng.lognormal(MU, SIGMA, (1 + 400_000 // len(hours), len(hours)))
        ahead = np.cumsum(jobs, axis=1) - jobs - hours
        waits = ahead - np.minimum.accumulate(ahead, axis=1)
        found.append((np.mean(waits + TRIP_HOURS <= WITHIN_HOURS) * len(hours), len(hours)))
    return np.array(found)


def region(log: Log, owners: np.ndarray) -> float:
    hits, calls = in_time(log, owners).sum(axis=0)
    return hits / calls


def worst(log: Log, owners: np.ndarray) -> float:
    hits, calls = in_time(log, owners).T
    return (hits / calls).min()


def plain_rival(log: Log, least: int) -> np.ndarray | None:
    """Each site, busiest first, goes to the least loaded of the fewest who keep the promise."""
    counts = np.bincount(log.sites, minlength=log.site_count)
    for crew in range(least, min(log.site_count, 8 * least) + 1):
        loads = np.zeros(crew)
        owners = np.empty(log.site_count, int)
        for site in np.argsort(-counts, kind="stable"):
            owners[site] = loads.argmin()
            loads[owners[site]] += counts[site]
        if worst(log, owners) >= 0.9:
            return owners
    return None


def planned(log: Log, seconds: float, **changes: object) -> fieldplan.AssignmentResult:
    request = log.request() | {"objective": "min_crew", "solver": {"time_limit_seconds": seconds}}
    return fieldplan.assign(fieldplan.AssignmentRequest(**request | changes))


def owners_of(log: Log, plan: fieldplan.AssignmentResult) -> np.ndarray:
    """A site that is left out counts as a technician's only one."""
    owners = -1 - np.arange(log.site_count)
    for each in plan.assignments:
        owners[int(each.site[1:])] = int(each.technician[2:])
    return owners


def reported(log: Log, plan: fieldplan.AssignmentResult) -> float:
    counts = np.bincount(log.sites, minlength=log.site_count)
    sites = plan.evaluation.sites
    weights = [counts[int(site.id[1:])] for site in sites]
    return np.average([site.targets[0].achieved for site in sites], weights=weights)


def crew(plan: fieldplan.AssignmentResult) -> str:
    return f"{plan.crew_size}" + f" ({len(plan.unassigned)} left out)" * bool(plan.unassigned)


def holdout(options: argparse.Namespace) -> None:
    """Plans are made on the odd weeks, and replayed on those and on the even ones."""
    logs = public_logs(options.logs) if options.logs else {}
    logs["Made up: storms"] = made_up_log(200, 52, 12_000, options.seed, storms=True)
    logs["Made up: storms, seasons"] = made_up_log(
        400, 104, 40_000, options.seed, storms=True, seasons=True
    )
    table(
        *("Log", "Steady: crew", "promised", "even weeks", "History: crew", "promised"),
        *("even weeks", "worst technician, odd weeks", "Rival: crew", "even weeks", "Pairs: crew"),
    )
    for name, log in logs.items():
        if options.only and options.only not in name:
            continue
        odd, even = log.every_other_week(0), log.every_other_week(1)
        steady = planned(odd, options.seconds, history=None)
        cells = []
        for plan in (steady, planned(odd, options.seconds)):
            owners = owners_of(log, plan)
            cells += [crew(plan), f"{reported(odd, plan):.1%}", f"{region(even, owners):.1%}"]
        cells.append(f"{worst(odd, owners):.1%}")
        rival = plain_rival(odd, max(steady.crew_size, 1))
        cells += ["none", ""] if rival is None else [rival.max() + 1, f"{region(even, rival):.1%}"]
        if not options.no_pairs:
            cells.append(crew(planned(odd, 2 * options.seconds, cross_cover={"budget": 0.1})))
        row(name, *cells)


def poisson(options: argparse.Namespace) -> None:
    table("Poisson history", "Steady crew", "Crew on the history")
    for sites, weeks, calls in [(100, 26, 8_000), (400, 12, 18_000), (400, 52, 80_000)]:
        log = made_up_log(sites, weeks, calls, options.seed)
        plans = planned(log, options.seconds, history=None), planned(log, options.seconds)
        row(f"{sites} sites, {weeks} weeks, {calls:,} calls", *map(crew, plans))


def _large(calls: int, seed: int) -> list[object]:
    log = made_up_log(2_000, calls * 52 // 200_000, calls, seed, storms=True)
    start = time.monotonic()
    plan = planned(log, 60)
    seconds, megabytes = time.monotonic() - start, peak_megabytes()
    cells = [crew(plan), plan.steady_crew_size, f"{worst(log, owners_of(log, plan)):.1%}"]
    return [*cells, plan.evaluation.all_met, f"{seconds:.0f}", f"{megabytes:.0f}"]


def large(options: argparse.Namespace) -> None:
    table("2,000 sites, calls", "Crew", "Steady", "Worst technician", "All met", "Seconds", "MB")
    row("200,000", *in_own_process(_large, 200_000, options.seed))


def replay(options: argparse.Namespace) -> None:
    """CPU time, from a request to its result. Ciw serves the smaller log once."""
    table(
        "Calls",
        "Draws",
        "Replay, s",
        "Evaluation, s",
        "Replayed calls/s",
        "Ciw, calls/s",
        "Ratio",
        "Serving alone",
    )
    theirs = None
    for calls in (1_000, 100_000, 1_000_000):
        log = made_up_log(200, max(calls // 500, 2), calls, options.seed)
        owners = np.arange(200) % 12
        plan = [{"site": f"s{i}", "technician": f"t-{j + 1}"} for i, j in enumerate(owners)]
        request = fieldplan.ReplayRequest(**log.request(), assignments=plan)
        times = [time.process_time()]
        result = fieldplan.replay(request)
        times.append(time.process_time())
        fieldplan.evaluate(request)
        times.append(time.process_time())
        if calls > 1_000:  # The first only loads the kernels.
            theirs = theirs or _ciw_calls_a_second(log, owners)
            ours = calls * result.draws / (times[1] - times[0])
            seconds = (f"{each:.2f}" for each in np.diff(times))
            row(
                f"{calls:,}",
                result.draws,
                *seconds,
                f"{ours:,.0f}",
                f"{theirs:,.0f}",
                f"{ours / theirs:.0f}",
                f"{_served_calls_a_second(request) / theirs:.0f}",
            )


def _served_calls_a_second(request: fieldplan.ReplayRequest) -> float:
    """What Ciw is timed on too: from arrays of calls to a record of each."""
    simulator = Simulator(JobTable(Firm(request)))
    owners, contracts = simulator.firm.read_plan(request.assignments)
    recorded = simulator.demand.history.recorded
    rng = np.random.default_rng(0)
    start = time.process_time()
    for owner in np.unique(owners):
        group = simulator.group([owner], owners, contracts)
        rows = np.flatnonzero(owners[recorded.sites] == owner)
        places = np.searchsorted(group.sites, recorded.sites[rows])
        calls = recorded.moments[rows], places, recorded.repair_hours[rows]
        replay_calls(group, group.routing(None), *calls, rng)
    return len(recorded.moments) / (time.process_time() - start)


def _ciw_calls_a_second(log: Log, owners: np.ndarray) -> float:
    start = time.process_time()
    for owner in np.unique(owners):
        gaps = np.diff(log.hours[owners[log.sites] == owner], prepend=0).tolist()
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Sequential([*gaps, math.inf])],
            service_distributions=[
                ciw.dists.Lognormal(MU, SIGMA) + ciw.dists.Deterministic(TRIP_HOURS)
            ],
            number_of_servers=[1],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_customers(len(gaps))
        simulation.get_all_records()
    return len(log.hours) / (time.process_time() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS)
    parser.add_argument("--logs", type=Path, help="the folder of the public logs")
    parser.add_argument("--only", help="a part of the name of the logs to plan on")
    parser.add_argument("--no-pairs", action="store_true")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for part in options.parts:
        globals()[part](options)


if __name__ == "__main__":
    main()
