"""The last word on whether a patch or a plan is allowed, given by the accurate evaluator."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver_core.assignment.problem import Plan, Problem
from solver_core.budget import Budget
from solver_core.queueing.bandwidth import bandwidth, mean_bandwidth
from solver_core.queueing.evaluation import patches_of
from solver_core.queueing.patch import TOLERANCE, Patch, assess, meet_contracts
from solver_core.region.firm import NOBODY

_PATCHES_PER_BATCH = 64


class Candidate(NamedTuple):
    """A patch, in order of site, with its contracts, for any member of a group."""

    group: int
    sites: tuple[int, ...]
    contracts: tuple[int, ...]


def bandwidth_used(patch: Patch) -> float:
    """The largest left-hand side of (11) and (14), for a patch under one contract."""
    contract = patch.contracts[0]
    calls = [(rate, job.service) for rate, job in zip(patch.rates, patch.jobs, strict=True)]
    sums = [math.fsum(bandwidth(*call, target) for call in calls) for target in contract.targets]
    if contract.max_mean_hours is not None:
        sums.append(math.fsum(mean_bandwidth(*call, contract.max_mean_hours) for call in calls))
    return max(sums)


class Checker:
    """Remembers its verdicts, since successive plans share most of their patches."""

    def __init__(self, problem: Problem, budget: Budget | None = None) -> None:
        """Once the budget is stopped, a check raises StoppedError."""
        self._problem, self._budget = problem, budget or Budget()
        self._verdicts: dict[Candidate, bool] = {}

    def candidates(self, plan: Plan) -> dict[int, Candidate]:
        """The plan by technician."""
        groups = self._problem.groups.of_technician
        return {
            owner: Candidate(
                int(groups[owner]), tuple(sites), tuple(plan.contracts[sites].tolist())
            )
            for owner, sites in patches_of(plan.owners).items()
        }

    def refused(self, plan: Plan) -> dict[int, Candidate]:
        """The technicians whose patches break a contract or a rule."""
        candidates = self.candidates(plan)
        verdicts = self.allows(list(candidates.values()))
        return {
            j: each for (j, each), ok in zip(candidates.items(), verdicts, strict=True) if not ok
        }

    def accepts(self, plan: Plan) -> bool:
        """Whether the plan keeps every contract and rule for the sites that it serves."""
        moves = np.count_nonzero(self._problem.moved(plan.owners))
        return bool(moves <= self._problem.max_moves) and not self.refused(plan)

    def allows(self, candidates: Sequence[Candidate]) -> list[bool]:
        """A verdict on each. One call for many is the quickest."""
        new = [each for each in dict.fromkeys(candidates) if each not in self._verdicts]
        for start in range(0, len(new), _PATCHES_PER_BATCH):
            self._budget.raise_if_stopped()
            batch = new[start : start + _PATCHES_PER_BATCH]
            lawful = [each for each in batch if self._keeps_rules(each)]
            patches = [self._patch(each) for each in lawful]
            verdicts = self.can_carry([each.group for each in lawful], patches)
            self._verdicts |= dict.fromkeys(batch, False) | dict(zip(lawful, verdicts, strict=True))
        return [self._verdicts[each] for each in candidates]

    def can_carry(self, groups: Sequence[int], patches: Sequence[Patch]) -> list[bool]:
        """Whether a member of each group can do that patch's work, by the method asked for."""
        most = self._problem.groups.max_utilization * (1 + TOLERANCE)
        verdicts = [
            not patch.queue.overloaded and bool(patch.queue.load <= most[group])
            for group, patch in zip(groups, patches, strict=True)
        ]
        open_cases = [index for index, verdict in enumerate(verdicts) if verdict]
        if self._problem.exact:
            met = meet_contracts([patches[index] for index in open_cases]).tolist()
        else:
            met = [bandwidth_used(patches[index]) <= 1 + TOLERANCE for index in open_cases]
        for index, verdict in zip(open_cases, met, strict=True):
            verdicts[index] = verdict
        return verdicts

    def best_versions(self, candidates: Sequence[Candidate]) -> list[Candidate | None]:
        """Each patch with the best paying contracts that it can keep, or None if it keeps none.

        Only `exact` has this choice: the wait there does not depend on what is promised, so every
        site takes the best of its offers that is met.
        """
        problem = self._problem
        if problem.exact and problem.request.objective == "max_revenue":
            asked = [self._with_every_offer(each) for each in candidates]
            services = assess([patch for patch, _ in asked])
            candidates = [
                self._best_offers(candidate, offers, [each.met for each in found])
                for candidate, (_, offers), found in zip(candidates, asked, services, strict=True)
            ]
        verdicts = self.allows(candidates)
        return [each if ok else None for each, ok in zip(candidates, verdicts, strict=True)]

    def _with_every_offer(self, candidate: Candidate) -> tuple[Patch, list[list[int]]]:
        """The patch with a silent twin of a site for each further offer, and who is who in it."""
        own, contracts = self._patch(candidate), self._problem.firm.contracts
        offers = np.argwhere(self._problem.offered[list(candidate.sites)]).tolist()
        rates = [own.rates[k] * (contract == candidate.contracts[k]) for k, contract in offers]
        jobs = [own.jobs[k] for k, _ in offers]
        return Patch(rates, jobs, [contracts[contract] for _, contract in offers]), offers

    def _best_offers(
        self, candidate: Candidate, offers: list[list[int]], met: list[bool]
    ) -> Candidate:
        costs = np.full((len(candidate.sites), len(self._problem.firm.contracts)), np.inf)
        for (position, contract), is_met in zip(offers, met, strict=True):
            if is_met:
                costs[position, contract] = self._problem.offer_costs[
                    candidate.sites[position], contract
                ]
        chosen = np.where(np.isfinite(costs).any(axis=1), costs.argmin(axis=1), candidate.contracts)
        return candidate._replace(contracts=tuple(chosen.tolist()))

    def _keeps_rules(self, candidate: Candidate) -> bool:
        problem, sites = self._problem, list(candidate.sites)
        return bool(
            len(sites) <= problem.groups.max_sites[candidate.group]
            and (problem.exact or len(set(candidate.contracts)) == 1)
            and problem.allowed[sites, candidate.group].all()
            and NOBODY not in candidate.contracts
            and problem.offered[sites, list(candidate.contracts)].all()
        )

    def _patch(self, candidate: Candidate) -> Patch:
        leader = int(self._problem.groups.leaders[candidate.group])
        return Patch.of(self._problem.firm, leader, candidate.sites, candidate.contracts)
