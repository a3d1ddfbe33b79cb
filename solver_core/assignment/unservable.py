"""Sites that nobody could serve even as their only client.

More sites never shorten a wait, so such a site is in no plan. Under site-to-site travel the site
is given the shortest trip that can lead to it, which keeps that true.
"""

import numpy as np

from solver_core.arrays import Bools, Ints
from solver_core.assignment.checking import Checker
from solver_core.assignment.problem import Problem
from solver_core.queueing.patch import Patch
from solver_core.region.durations import Job


def unservable_sites(problem: Problem, checker: Checker) -> Ints:
    """Those without an eligible technician, or too busy for every one."""
    served = _plainly_servable(problem)
    doubtful = np.flatnonzero(~served).tolist()
    quickest = np.where(problem.allowed, problem.loads, np.inf).argmin(axis=1)
    first_tries = [(site, int(quickest[site])) for site in doubtful if problem.allowed[site].any()]
    served[_able(problem, checker, first_tries)] = True
    tries = [(i, group) for i in doubtful if not served[i] for group in best_groups(problem, i)]
    served[_able(problem, checker, tries)] = True
    return np.flatnonzero(~served)


def lone_patch(problem: Problem, site: int, group: int, contract: int) -> Patch:
    """The site as the only client of a member of the group."""
    firm, timings = problem.firm, problem.timings
    repair = firm.repair(site, int(problem.groups.leaders[group]))
    job = Job(timings.trip(site, group), repair, returns=timings.trips_per_job == 2)
    return Patch([float(firm.rates[site])], [job], [firm.contracts[contract]])


def best_groups(problem: Problem, site: int) -> list[int]:
    """The eligible groups, quickest first, without those that another one beats in every way."""
    groups, timings = problem.groups, problem.timings
    eligible = np.flatnonzero(groups.eligible[site])
    order = eligible[np.argsort(timings.service_hours[site, eligible], kind="stable")]
    kept: list[int] = []
    front: list[tuple[float, float, float]] = []
    for group in order.tolist():
        pair = groups.pairs.get((site, group))
        if pair is not None and (pair.repair_hours is not None or pair.travel_hours is not None):
            kept.append(group)
            continue
        trip, factor = timings.trip_hours[site, group], groups.factors[group]
        most = groups.max_utilization[group]
        if not any(t <= trip and f <= factor and m >= most for t, f, m in front):
            front.append((trip, factor, most))
            kept.append(group)
    return kept


def _able(problem: Problem, checker: Checker, pairs: list[tuple[int, int]]) -> list[int]:
    """The sites of these pairs that the pair's group can serve under some contract."""
    tries = [
        (site, group, contract)
        for site, group in pairs
        for contract in np.flatnonzero(problem.offered[site]).tolist()
    ]
    patches = [lone_patch(problem, *each) for each in tries]
    verdicts = checker.can_carry([group for _, group, _ in tries], patches)
    return [site for (site, _, _), able in zip(tries, verdicts, strict=True) if able]


def _plainly_servable(problem: Problem) -> Bools:
    """Spares most sites an accurate check, by the inequalities of Markov and Cantelli."""
    plain = np.zeros(problem.site_count, dtype=bool)
    if not problem.exact:
        return plain
    timings, mildest = problem.timings, problem.empty_plan().contracts
    quickest = np.where(problem.allowed, problem.loads, np.inf).argmin(axis=1)
    for index in np.unique(mildest).tolist():
        contract, sites = problem.firm.contracts[index], np.flatnonzero(mildest == index)
        at = sites, quickest[sites]
        load, extra = problem.loads[at], problem.after_departure_hours(contract.response_to)[at]
        work = problem.firm.rates[sites] * timings.service_second_moment[at]
        wait = work / (2 * np.maximum(1 - load, 1e-9))
        variance = timings.trip_variance[at] * (contract.response_to != "departure")
        variance += timings.repair_variance[at] * (contract.response_to == "completion")
        holds = problem.allowed[at] & (load < 0.99 * problem.groups.max_utilization[at[1]])
        holds &= wait + extra < (contract.max_mean_hours or np.inf)
        for target in contract.targets:
            half = np.maximum(target.within_hours - extra, 1e-9) / 2
            late = np.minimum(load, wait / half) + variance / (variance + half**2)
            holds &= (extra < target.within_hours) & (late < 1 - target.probability)
        plain[sites] = holds
    return plain
