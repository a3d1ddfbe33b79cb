"""What every evaluation of a plan holds, whichever measure gave its service levels."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.queueing import figures
from solver_core.queueing.bandwidth import bandwidths
from solver_core.queueing.batch import Batch
from solver_core.queueing.models import (
    EvaluationResult,
    SiteEvaluation,
    TechnicianEvaluation,
    TimeSplit,
)
from solver_core.queueing.verdict import CAPACITY
from solver_core.queueing.workload import CalibratedShares
from solver_core.region.absence import headcount
from solver_core.region.firm import Firm, Patch
from solver_core.region.jobs import JobTable
from solver_core.region.payroll import payroll

_SITES_PER_BATCH = 600


def in_batches(patches: Sequence[Patch]) -> Iterator[list[Patch]]:
    """Enough sites at a time for the evaluator to be quick, and few enough to report between."""
    batch = []
    size = 0
    for patch in patches:
        batch.append(patch)
        size += len(patch.sites)
        if size >= _SITES_PER_BATCH:
            yield batch
            batch = []
            size = 0
    if batch:
        yield batch


def add_capacities(
    entries: Mapping[int, SiteEvaluation], table: JobTable, patches: Sequence[Patch]
) -> None:
    """Fill in the shares and bandwidths of the patches' sites, which are exact for each alone."""
    by_lattice = CalibratedShares()
    for part in in_batches(patches):
        batch = Batch.of(table, part)
        found = np.column_stack([figures.shares(batch, by_lattice), *bandwidths(batch)])
        for site, own in zip(batch.sites.tolist(), found.tolist(), strict=True):
            entry = entries[site]
            entry.share, entry.bandwidth, entry.mean_bandwidth = map(finite, own)


def time_split(table: JobTable, patch: Patch) -> TimeSplit:
    """How a technician who does all of the patch's work, and no other, spends the time."""
    sites = np.array(patch.sites)
    streams = table.streams
    travel_hours, repair_hours = table.mean_hours(sites, patch.technician)
    on_site = (streams.rates[sites] * repair_hours).sum(axis=0)
    travel = float(streams.job_rates[sites] @ travel_hours)
    return TimeSplit(
        calls=on_site[: streams.type_count].sum(),
        planned_work=on_site[streams.type_count :].sum(),
        travel=travel,
        slack=max(1 - on_site.sum() - travel, 0),
    )


def evaluation_of(
    firm: Firm,
    patches: Sequence[Patch],
    technicians: Mapping[int, TechnicianEvaluation],
    sites: Mapping[int, SiteEvaluation],
    warnings: Sequence[str] = (),
) -> EvaluationResult:
    """Put the entries in input order, rank the sites, and warn of the rules that are broken."""
    listed = [sites[site] for site in sorted(sites)]
    for entry in listed if firm.region.call_types else []:
        promised = firm.contracts[firm.contract_index[entry.contract]].targets
        for measured, target in zip(entry.targets, promised, strict=True):
            measured.call_type = target.call_type
    shares = np.array([math.inf if site.share is None else site.share for site in listed])
    costs = payroll(firm.region, [each.id for each in technicians.values()]) * _parts(shares)
    left_out = [site.id for index, site in enumerate(firm.sites) if index not in sites]
    broken = [
        rule for each in patches for rule in _broken_rules(firm, each, technicians[each.technician])
    ]
    if left_out:
        broken.insert(0, f"The plan leaves out {len(left_out)} of {len(firm.sites)} sites.")
    return EvaluationResult(
        basis=firm.region.basis,
        all_met=all(site.met for site in listed),
        technicians=[technicians[index] for index in sorted(technicians)],
        sites=list(map(_ranked, listed, _ranks(shares).tolist(), costs.tolist())),
        headcount=headcount(firm.region.absence, len(technicians)),
        unassigned_sites=left_out,
        warnings=[*broken, *warnings],
    )


def finite(value: float) -> float | None:
    """A result says null for what is infinite."""
    return float(value) if math.isfinite(value) else None


def all_finite(values: Floats) -> list[Any]:
    """`finite` for a whole array, as lists."""
    return list(np.where(np.isfinite(values), values, np.array(None)).tolist())


def safe_hours(found: float, within_hours: float, is_met: bool) -> float | None:
    """A quantile, whose small error must not put it on the other side of the target's verdict."""
    return finite(min(found, within_hours) if is_met else max(found, within_hours))


def _ranked(entry: SiteEvaluation, rank: int, full_cost: float) -> SiteEvaluation:
    """An entry that has a rank is part of an earlier evaluation, which must not change."""
    if entry.rank:
        return entry.model_copy(update={"rank": rank, "full_cost": full_cost})
    entry.rank = rank
    entry.full_cost = full_cost
    return entry


def _parts(shares: Floats) -> Floats:
    """Of the payroll. A site that nobody could carry alone counts as one technician."""
    weights = np.where(np.isfinite(shares), shares, 1.0)
    weights = weights if weights.any() else np.ones(len(shares))
    return np.asarray(weights / weights.sum())


def _ranks(shares: Floats) -> Ints:
    """1 for the largest share. Shares that differ only by rounding have the same rank."""
    return len(shares) + 1 - np.searchsorted(np.sort(shares), shares * (1 + 1e-8), side="right")


def _broken_rules(firm: Firm, patch: Patch, entry: TechnicianEvaluation) -> Iterator[str]:
    name = entry.id
    technician = firm.technicians[patch.technician]
    if technician.max_sites is not None and len(patch.sites) > technician.max_sites:
        yield f"{name} has {len(patch.sites)} sites; max_sites is {technician.max_sites}."
    if (cap := technician.max_utilization) is not None and entry.utilization > cap * CAPACITY:
        yield f"{name} has a utilization of {entry.utilization:.4f}; max_utilization is {cap:g}."
    if firm.has_left[patch.technician]:
        yield f"{name} has sites, but is one of the leavers."
        return
    if not firm.has_rules:
        return
    sites = np.array(patch.sites)
    owner = np.array([patch.technician])
    if (may_own := firm.may_own(sites, owner)[:, 0]).all():
        return
    is_near = firm.within_commute(sites, owner)[:, 0]
    for site in sites[~is_near]:
        yield f"Site {firm.sites[site].id} is beyond the max_commute_hours of {name}."
    for site in sites[is_near & ~may_own]:
        yield f"Skills or a pair's rule do not allow {name} to own site {firm.sites[site].id}."
