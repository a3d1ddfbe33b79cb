"""What can be said of calls with priorities and of visits without working out any wait."""

import numpy as np

from solver_core.arrays import Bools
from solver_core.queueing.verdict import is_within
from solver_core.region.firm import Patch
from solver_core.region.jobs import JobTable
from solver_core.region.options import Options


def planned_overload(table: JobTable, patch: Patch) -> str:
    """A sentence if the patch's planned visits are too much without any call, and else nothing."""
    stream = table.streams.planned
    if stream is None:
        return ""
    sites = np.array(patch.sites)
    travel_hours, repair_hours = table.mean_hours(sites, patch.technician)
    load = float(table.streams.rates[sites, stream] @ (travel_hours + repair_hours[:, stream]))
    most = table.firm.technicians[patch.technician].max_utilization or 1
    if load < 1 - 1e-12 and is_within(load, most):
        return ""
    name = table.firm.technician_ids[patch.technician]
    limit = f", whose max_utilization is {most:g}" if most < 1 else ""
    return f"The planned work alone takes {load:.0%} of the time of {name!r}{limit}."


def quickest_first(options: Options, site: int) -> list[int]:
    """The groups that may own the site, by the length of their jobs there."""
    eligible = np.flatnonzero(options.groups.eligible[site])
    order = np.argsort(options.timings.service_hours[site, eligible], kind="stable")
    return [int(group) for group in eligible[order]]


def plainly_in_time(options: Options) -> Bools:
    """Spares most sites an exact check: their calls are in time often enough without any wait."""
    plain = np.zeros(options.site_count, dtype=bool)
    table = options.table
    types = range(table.streams.type_count)
    quickest = options.quickest_groups
    for group in np.unique(quickest).tolist():
        sites = np.flatnonzero(quickest == group)
        leader = int(options.groups.leaders[group])
        by_type = zip(*(table.shortest(sites, leader, kind) for kind in types), strict=True)
        for site, jobs in zip(sites.tolist(), by_type, strict=True):
            index = options.mildest_contracts[site]
            contract = options.firm.contracts[index]
            load = options.loads[site, group]
            if load >= 0.99 * options.groups.max_utilization[group]:
                continue
            extras = [job.after_departure(contract.response_to) for job in jobs]
            means = np.array([each.mean for each in extras])
            variances = np.array([each.second_moment for each in extras]) - means**2
            work = options.job_rates[site] * options.timings.service_second_moment[site, group]
            longest_wait = work / (2 * (1 - load) ** 2)
            mean_hours = longest_wait + table.streams.shares[site] @ means
            plain[site] = mean_hours < (contract.max_mean_hours or np.inf)
            for target, applies in zip(
                contract.targets, table.streams.applies[index], strict=False
            ):
                # By Cantelli's inequality.
                spare = np.maximum(target.within_hours - means[applies], 0) ** 2
                if_idle = (spare / (spare + np.maximum(variances[applies], 1e-12))).min()
                plain[site] &= (1 - load) * if_idle > target.probability
    return plain
