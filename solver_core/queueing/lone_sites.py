"""Sites that nobody could serve even as their only client, at steady rates.

Served in order of arrival, more sites never shorten a wait, so such a site is in no plan. Where the
trip depends on the patch, the site is given its shortest, which keeps that true.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from solver_core.arrays import Bools, Ints
from solver_core.queueing.bandwidth import bandwidth_used
from solver_core.queueing.protocol import Assessment
from solver_core.queueing.verdict import is_within, level_against
from solver_core.queueing.workload import Workload, serve
from solver_core.region.jobs import REPAIR, TRIP
from solver_core.region.options import Options

_GROUPS_TO_EXPLAIN = 3


def unservable_sites(
    options: Options, doubtful: Ints, assess: Callable[[Sequence[Workload]], list[Assessment]]
) -> list[int]:
    """Those of the doubtful sites that are too busy for every eligible technician."""

    def able(pairs: list[tuple[int, int]]) -> set[int]:
        tries = [
            (i, group, int(k)) for i, group in pairs for k in np.flatnonzero(options.offered[i])
        ]
        found = assess([lone_workload(options, *each) for each in tries])
        most = options.groups.max_utilization
        return {
            site
            for (site, group, _), each in zip(tries, found, strict=True)
            if each.met.all() and is_within(each.utilization, most[group])
        }

    quickest = options.quickest_groups
    left = set(doubtful[options.servable[doubtful]].tolist())
    left -= able([(site, int(quickest[site])) for site in sorted(left)])
    left -= able([(site, group) for site in sorted(left) for group in _best_groups(options, site)])
    return sorted(left)


def lone_workload(options: Options, site: int, group: int, contract: int) -> Workload:
    """The site as the only client of a member of the group."""
    jobs = options.table.shortest(np.array([site]), int(options.groups.leaders[group]))
    return Workload([float(options.firm.rates[site])], jobs, [options.firm.contracts[contract]])


def plainly_servable(options: Options) -> Bools:
    """Spares most sites an exact check, by the inequalities of Markov and Cantelli."""
    plain = np.zeros(options.site_count, dtype=bool)
    timings = options.timings
    quickest = options.quickest_groups
    for index in np.unique(options.mildest_contracts).tolist():
        contract = options.firm.contracts[index]
        sites = np.flatnonzero(options.mildest_contracts == index)
        at = sites, quickest[sites]
        load = options.loads[at]
        extra = timings.after_departure_hours(contract.response_to)[at]
        work = options.firm.rates[sites] * timings.service_second_moment[at]
        wait = work / (2 * np.maximum(1 - load, 1e-9))
        variance = timings.trip_variance[at] * (contract.response_to != "departure")
        variance += timings.repair_variance[at] * (contract.response_to == "completion")
        holds = options.allowed[at] & (load < 0.99 * options.groups.max_utilization[at[1]])
        holds &= wait + extra < (contract.max_mean_hours or np.inf)
        for target in contract.targets:
            half = np.maximum(target.within_hours - extra, 1e-9) / 2
            late = np.minimum(load, wait / half) + variance / (variance + half**2)
            holds &= (extra < target.within_hours) & (late < 1 - target.probability)
        plain[sites] = holds
    return plain


def what_it_gets_alone(options: Options, site: int, contract: int, *, by_bandwidth: bool) -> str:
    """The service from the best of its technicians, and the call rate that they could carry."""
    groups = _best_groups(options, site)[:_GROUPS_TO_EXPLAIN]
    workloads = [lone_workload(options, site, group, contract) for group in groups]
    services = serve(workloads, find_loads=True)
    loads = np.array([each.queue.load for each in workloads])
    highest = np.array([service.highest_loads[0] for service in services])
    if by_bandwidth:
        highest = loads / np.maximum([bandwidth_used(each) for each in workloads], 1e-300)
    highest = np.minimum(highest, options.groups.max_utilization[groups])
    best = int((highest / np.maximum(loads, 1e-300)).argmax())
    load = float(loads[best])
    most = options.groups.max_utilization[groups[best]]
    name = options.firm.technician_ids[options.groups.leaders[groups[best]]]
    if workloads[best].queue.overloaded:
        text = f" It would take {load:.0%} of the time of {name!r}, so calls would pile up."
    else:
        level = level_against(
            options.firm.contracts[contract],
            services[best].in_time[0],
            services[best].mean_response_hours[0],
        )
        text = f" With {name!r} to itself it would get {level}."
    if services[best].verdict.met[0] and load > most:
        text += f" But its load of {load:.3g} is above their max_utilization of {most:g}."
    elif services[best].verdict.met[0]:
        text += " That keeps its contract, so method 'exact' would serve it."
    rate = float(options.firm.rates[site] * highest[best] / max(load, 1e-300))
    if rate < 1e-9:
        return f"{text} Fewer calls would not help: it needs shorter jobs or a milder contract."
    return (
        f"{text} Its contract can be kept up to {_floored(rate):g} calls an hour; "
        "split the site, or relax what limits it."
    )


def _best_groups(options: Options, site: int) -> list[int]:
    """The eligible groups, quickest first, without those that another one beats in every way."""
    eligible = np.flatnonzero(options.groups.eligible[site])
    order = eligible[np.argsort(options.timings.service_hours[site, eligible], kind="stable")]
    jobs = options.table.block(np.array([site]), options.groups.leaders[order])
    laws = jobs.laws[0]
    costs = np.column_stack([jobs.scales[0], -options.groups.max_utilization[order]])
    kept: list[int] = []
    for row in range(len(order)):
        alike = (laws[kept, TRIP] == laws[row, TRIP]) & (laws[kept, REPAIR] == laws[row, REPAIR])
        if not (alike & (costs[kept] <= costs[row]).all(axis=1)).any():
            kept.append(row)
    return [int(order[row]) for row in kept]


def _floored(value: float) -> float:
    """To three digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / unit + 1e-9) * unit
