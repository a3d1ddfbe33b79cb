"""The service that a given plan delivers."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.progress import OnProgress, Progress
from solver_core.queueing.bandwidth import (
    ExponentialTail,
    bandwidth,
    exponential_tail,
    mean_bandwidth,
)
from solver_core.queueing.lattice import Lattice
from solver_core.queueing.models import (
    EvaluationRequest,
    EvaluationResult,
    SiteEvaluation,
    TargetEvaluation,
    TechnicianEvaluation,
)
from solver_core.queueing.patch import TOLERANCE, Patch, Service, assess
from solver_core.region.firm import NOBODY, Firm

SITE_TO_SITE_WARNING = (
    "With site-to-site travel successive jobs are not independent, so these M/G/1 figures are an "
    "approximation. Simulate the plan to check them."
)

_SITES_PER_BATCH = 250
_STEPS_FOR_BOUNDS = 512


def evaluate(
    request: EvaluationRequest, progress: OnProgress[EvaluationResult] | None = None
) -> EvaluationResult:
    """Give the load of every technician and the service of every site under a plan."""
    firm = Firm(request)
    return evaluate_plan(firm, *firm.read_plan(request.assignments), progress)


def evaluate_plan(
    firm: Firm,
    owners: Ints,
    contracts: Ints,
    progress: OnProgress[EvaluationResult] | None = None,
) -> EvaluationResult:
    """As `evaluate`, from each site's technician (or NOBODY) and contract."""
    patches = patches_of(owners)
    lattices = cache(partial(Lattice, steps=_STEPS_FOR_BOUNDS))
    technicians: list[TechnicianEvaluation] = []
    sites: dict[int, SiteEvaluation] = {}
    for batch in _batches(patches):
        built = [Patch.of(firm, each, patches[each], contracts[patches[each]]) for each in batch]
        asked = [[patch, *map(patch.alone, range(len(patch.jobs)))] for patch in built]
        found = iter(assess([each for group in asked for each in group], find_loads=True))
        for technician, patch in zip(batch, built, strict=True):
            services, tail = next(found), exponential_tail(patch.queue)
            technicians.append(_technician(firm, technician, patches[technician], patch, services))
            for position, site in enumerate(patches[technician]):
                names = firm.sites[site].id, firm.technician_ids[technician]
                targets = _targets(patch, position, services[position], tail, lattices)
                alone = next(found)[0]
                sites[site] = _site(names, patch, position, services[position], alone, targets)
        if progress is not None:
            done = len(sites) / np.count_nonzero(owners != NOBODY)
            progress(Progress(float(done), f"Evaluated {len(sites)} sites"))
    listed = [sites[site] for site in sorted(sites)]
    shares = np.array([math.inf if site.share is None else site.share for site in listed])
    for entry, rank in zip(listed, ranks(shares).tolist(), strict=True):
        entry.rank = rank
    warnings = plan_warnings(firm, owners, [each.utilization for each in technicians])
    if firm.travel.type == "site_to_site":
        warnings.append(SITE_TO_SITE_WARNING)
    return EvaluationResult(
        all_met=all(technician.met for technician in technicians),
        technicians=technicians,
        sites=listed,
        unassigned_sites=[firm.sites[site].id for site in np.flatnonzero(owners == NOBODY)],
        warnings=warnings,
    )


def patches_of(owners: Ints) -> dict[int, list[int]]:
    """The sites of each technician who has any, both in input order."""
    patches = defaultdict(list)
    for site, technician in enumerate(owners.tolist()):
        if technician != NOBODY:
            patches[technician].append(site)
    return dict(sorted(patches.items()))


def ranks(shares: Floats) -> Ints:
    """1 for the largest share. Shares that differ only by rounding have the same rank."""
    return len(shares) + 1 - np.searchsorted(np.sort(shares), shares * (1 + 1e-8), side="right")


def plan_warnings(firm: Firm, owners: Ints, utilizations: Sequence[float]) -> list[str]:
    """Where a plan leaves out sites or breaks a planner's rule, given the loads of its patches."""
    warnings = []
    if left_out := np.count_nonzero(owners == NOBODY):
        warnings.append(f"The plan leaves out {left_out} of {len(owners)} sites.")
    for (index, sites), load in zip(patches_of(owners).items(), utilizations, strict=True):
        name, technician = firm.technician_ids[index], firm.technicians[index]
        if technician.max_sites is not None and len(sites) > technician.max_sites:
            warnings.append(f"{name} has {len(sites)} sites; max_sites is {technician.max_sites}.")
        if (cap := technician.max_utilization) is not None and load > cap * (1 + 2 * TOLERANCE):
            warnings.append(f"{name} has a utilization of {load:.4f}; max_utilization is {cap:g}.")
        warnings += [
            f"Skills or a pair's rule do not allow {name} to own site {firm.sites[site].id}."
            for site in sites
            if not firm.may_own(site, index)
        ]
    return warnings


def _batches(patches: dict[int, list[int]]) -> Iterator[list[int]]:
    batch, size = [], 0
    for technician, sites in patches.items():
        batch.append(technician)
        size += len(sites)
        if size >= _SITES_PER_BATCH:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _technician(
    firm: Firm, index: int, sites: list[int], patch: Patch, services: list[Service]
) -> TechnicianEvaluation:
    queue, rate = patch.queue, math.fsum(patch.rates)
    highest = min(service.highest_load for service in services)
    highest = min(highest, firm.technicians[index].max_utilization or 1)
    return TechnicianEvaluation(
        id=firm.technician_ids[index],
        sites=[firm.sites[site].id for site in sites],
        calls_per_hour=rate,
        utilization=queue.load,
        mean_wait_hours=queue.mean_wait_hours,
        headroom_calls_per_hour=_finite(highest * (rate / queue.load) - rate)
        if queue.load
        else None,
        met=all(service.met for service in services),
    )


def _site(
    names: tuple[str, str],
    patch: Patch,
    position: int,
    service: Service,
    alone: Service,
    targets: list[TargetEvaluation],
) -> SiteEvaluation:
    rate, hours = patch.rates[position], patch.jobs[position].service
    contract = patch.contracts[position]
    spare = (contract.max_mean_hours or 0) - patch.extras[position].mean
    bandwidths = [bandwidth(rate, hours, target) for target in contract.targets]
    return SiteEvaluation(
        id=names[0],
        technician=names[1],
        contract=contract.id,
        met=service.met,
        mean_response_hours=service.mean_response_hours,
        share=_finite(alone.share(rate * hours.mean)),
        bandwidth=_finite(max(bandwidths, default=math.inf)),
        mean_bandwidth=_finite(mean_bandwidth(rate, hours, spare)),
        rank=0,
        targets=targets,
    )


def _targets(
    patch: Patch,
    position: int,
    service: Service,
    tail: ExponentialTail | None,
    lattices: Callable[[float], Lattice],
) -> list[TargetEvaluation]:
    targets = []
    for index, target in enumerate(patch.contracts[position].targets):
        entry = TargetEvaluation(
            within_hours=target.within_hours,
            probability=target.probability,
            achieved=service.achieved[index],
            met=service.targets_met[index],
        )
        if tail is not None:
            bound, estimate = tail.in_time(patch.extras[position], lattices(target.within_hours))
            entry.kingman_bound, entry.asymptotic_estimate = bound, estimate
        targets.append(entry)
    return targets


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
