"""The last word on whether a patch or a plan is allowed: its rules, and the accurate measure."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver_core.assignment.problem import Plan, Problem
from solver_core.budget import Budget
from solver_core.queueing.protocol import Assessment
from solver_core.queueing.verdict import is_within
from solver_core.region.firm import NOBODY, Patch, patches_of

_PATCHES_PER_BATCH = 64
_AGAINST_THE_RULES = Assessment(math.inf, np.zeros(1, dtype=bool), -math.inf)


class Candidate(NamedTuple):
    """A patch, in order of site, with its contracts, for any member of a group."""

    group: int
    sites: tuple[int, ...]
    contracts: tuple[int, ...]


class Checker:
    """Remembers its assessments, since successive plans share most of their patches."""

    def __init__(self, problem: Problem, budget: Budget | None = None) -> None:
        """Once the budget is stopped, a check raises StoppedError."""
        self._problem = problem
        self._budget = budget or Budget()
        self._known: dict[Candidate, Assessment] = {}

    def candidates(self, plan: Plan) -> dict[int, Candidate]:
        """The plan by technician."""
        groups = self._problem.groups.of_technician
        return {
            owner: Candidate(int(groups[owner]), sites, contracts)
            for owner, sites, contracts in patches_of(plan.owners, plan.contracts)
        }

    def refused(self, plan: Plan) -> dict[int, Candidate]:
        """The technicians whose patches break a contract or a rule."""
        candidates = self.candidates(plan)
        allowed = self.allows(list(candidates.values()))
        return {
            j: each for (j, each), ok in zip(candidates.items(), allowed, strict=True) if not ok
        }

    def accepts(self, plan: Plan) -> bool:
        """Whether the plan keeps every contract and rule for the sites that it serves."""
        moves = np.count_nonzero(self._problem.moved(plan.owners))
        return bool(moves <= self._problem.max_moves) and not self.refused(plan)

    def allows(self, candidates: Sequence[Candidate]) -> list[bool]:
        """Whether each keeps its contracts and rules. One call for many is the quickest."""
        most = self._problem.groups.max_utilization
        return [
            bool(found.met.all() and is_within(found.utilization, most[candidate.group]))
            for candidate, found in zip(candidates, self.assess(candidates), strict=True)
        ]

    def assess(self, candidates: Sequence[Candidate]) -> list[Assessment]:
        """By the accurate measure. One that breaks a rule is not measured, and meets nothing."""
        leaders = self._problem.groups.leaders
        new = [each for each in dict.fromkeys(candidates) if each not in self._known]
        for start in range(0, len(new), _PATCHES_PER_BATCH):
            self._budget.raise_if_stopped()
            batch = new[start : start + _PATCHES_PER_BATCH]
            lawful = [each for each in batch if self._keeps_rules(each)]
            patches = [Patch(int(leaders[group]), sites, terms) for group, sites, terms in lawful]
            found = dict(zip(lawful, self._problem.model.assess(patches), strict=True))
            self._known |= dict.fromkeys(batch, _AGAINST_THE_RULES) | found
        return [self._known[each] for each in candidates]

    def best_versions(self, candidates: Sequence[Candidate]) -> list[Candidate | None]:
        """Each patch with the best paying contracts that it can keep, or None if it keeps none.

        There is a choice only where the model says that a site's service does not depend on what
        the others are promised. Then every site takes the best of its offers that is met.
        """
        relaxation = self._problem.relaxation
        if relaxation is not None and relaxation.is_separable:
            offers = [self._offers_in_turn(each) for each in candidates]
            self.assess([version for each in offers for version in each])
            candidates = [self._first_met(each) for each in offers]
        allowed = self.allows(candidates)
        return [each if ok else None for each, ok in zip(candidates, allowed, strict=True)]

    def _offers_in_turn(self, candidate: Candidate) -> list[Candidate]:
        """The patch with each site's best paying offer, with its second best, and so on."""
        costs = self._problem.offer_costs[list(candidate.sites)]
        counts = np.isfinite(costs).sum(axis=1)
        ranked = np.argsort(costs, axis=1, kind="stable")
        turns = (ranked[range(len(costs)), np.minimum(n, counts - 1)] for n in range(counts.max()))
        return [candidate._replace(contracts=tuple(each.tolist())) for each in turns]

    def _first_met(self, versions: list[Candidate]) -> Candidate:
        first = np.array([found.met for found in self.assess(versions)]).argmax(axis=0)
        contracts = (versions[turn].contracts[site] for site, turn in enumerate(first))
        return versions[0]._replace(contracts=tuple(contracts))

    def _keeps_rules(self, candidate: Candidate) -> bool:
        problem = self._problem
        sites = list(candidate.sites)
        return bool(
            len(sites) <= problem.groups.max_sites[candidate.group]
            and (problem.model.mixes_contracts or len(set(candidate.contracts)) == 1)
            and problem.allowed[sites, candidate.group].all()
            and NOBODY not in candidate.contracts
            and problem.offered[sites, list(candidate.contracts)].all()
        )
