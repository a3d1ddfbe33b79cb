"""Whole new patches for idle technicians, made with no compiled code and no quick measure.

The sites that are left out are cut into runs along a curve that fills the map, and the accurate
measure checks all runs at once. A run that it refuses is cut shorter the next time. That packs
loosely, but it always ends, and then no idle technician could take any site that is left.
"""

from collections.abc import Iterator

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.assignment.checking import Candidate, Checker
from solver_core.assignment.local.geography import along_curve
from solver_core.assignment.problem import Plan, Problem
from solver_core.region.firm import NOBODY

_FIRST_LOAD = 0.9
_SHORTENING = 0.8


def with_idle_called_in(problem: Problem, checker: Checker, plan: Plan) -> Plan:
    """The plan with the needed sites that it leaves out given to technicians who have none."""
    if not (problem.needed & (plan.owners == NOBODY)).any():
        return plan
    construction = _Construction(problem, checker, plan)
    while runs := list(construction.runs()):
        construction.keep_those_allowed(runs)
    return construction.plan


class _Construction:
    def __init__(self, problem: Problem, checker: Checker, plan: Plan) -> None:
        self._problem = problem
        self._checker = checker
        is_out = plan.owners == NOBODY
        contracts = np.where(is_out, problem.mildest_contracts, plan.contracts)
        self.plan = Plan(plan.owners.copy(), contracts)
        self._may_try: Bools = problem.allowed.copy()
        self._most_loads = np.full(problem.site_count, _FIRST_LOAD)
        """By site, the highest load of a run that it is tried in."""
        self._positions = along_curve(problem.trips.places, problem.trips.matrix_hours)
        self._positions = np.resize(self._positions, problem.site_count)

    def runs(self) -> Iterator[tuple[int, Ints]]:
        """Idle technicians, each with sites to try: their own of today, or else any that suit."""
        problem = self._problem
        owners = self.plan.owners
        is_idle = ~np.isin(np.arange(problem.technician_count), owners)
        sites = np.flatnonzero(problem.needed & (owners == NOBODY))
        homes = problem.homes[sites]
        home_groups = problem.groups.of_technician[homes]
        may_stay = (homes != NOBODY) & is_idle[homes] & self._may_try[sites, home_groups]
        for home in np.unique(homes[may_stay]).tolist():
            own = sites[may_stay & (homes == home)]
            group = problem.groups.of_technician[home]
            own = own[np.lexsort((problem.loads[own, group], self._kinds(own)))]
            yield home, own[: self._run_length(own, group)]
        if not may_stay.any():
            yield from self._runs_anywhere(sites, is_idle)

    def keep_those_allowed(self, runs: list[tuple[int, Ints]]) -> None:
        problem = self._problem
        candidates = []
        for technician, run in runs:
            sites = np.sort(run)
            group = int(problem.groups.of_technician[technician])
            terms = tuple(self.plan.contracts[sites].tolist())
            candidates.append(Candidate(group, tuple(sites.tolist()), terms))
        allowed = self._checker.allows(candidates)
        for (technician, run), candidate, is_allowed in zip(runs, candidates, allowed, strict=True):
            if is_allowed:
                self.plan.owners[run] = technician
            elif len(run) > 1:
                self._most_loads[run] = _SHORTENING * problem.loads[run, candidate.group].sum()
            else:
                self._may_try[run[0]] &= ~self._no_better_than(candidate.group, int(run[0]))

    def _runs_anywhere(self, sites: Ints, is_idle: Bools) -> Iterator[tuple[int, Ints]]:
        problem = self._problem
        idle = [members[is_idle[members]] for members in problem.groups.members]
        usable = self._may_try[sites] & [len(each) > 0 for each in idle]
        moves = problem.settled[sites] & usable.any(axis=1)
        moves_left = problem.max_moves - np.count_nonzero(problem.moved(self.plan.owners))
        may_go = usable.any(axis=1) & (~moves | (np.cumsum(moves) <= moves_left))
        sites = sites[may_go]
        groups = np.where(usable[may_go], self._prices(sites), np.inf).argmin(axis=1)
        # With bases, a patch is limited by its longest trip, so like trips go together.
        trips = problem.timings.trip_hours[sites, groups] * (not problem.trips.depend_on_patch)
        order = np.lexsort((self._positions[sites], trips, self._kinds(sites), groups))
        for group in np.unique(groups).tolist():
            left = sites[order[groups[order] == group]]
            for technician in idle[group].tolist():
                if not len(left):
                    break
                length = self._run_length(left, group)
                yield technician, left[:length]
                left = left[length:]

    def _prices(self, sites: Ints) -> Floats:
        """Roughly what each group's service of these sites adds to the objective."""
        problem = self._problem
        hours = problem.timings.service_hours[sites]
        if problem.trips.start_at_home:
            hours = hours + np.nan_to_num(problem.firm.commute_hours(sites, problem.groups.leaders))
        costs = np.maximum(problem.crew_costs, 0) + 1e-9
        return np.asarray(hours * costs + problem.pair_costs[sites])

    def _kinds(self, sites: Ints) -> Ints:
        """Equal for sites that may share a patch, and whose contracts make that wise."""
        return self.plan.contracts[sites]

    def _run_length(self, sites: Ints, group: int) -> int:
        """How many of these sites to try, from the first on."""
        problem = self._problem
        sites = sites[: problem.groups.max_sites[group]]
        most = np.minimum(self._most_loads[sites], problem.groups.max_utilization[group])
        fits = np.cumsum(problem.loads[sites, group]) < np.minimum.accumulate(most)
        if not problem.model.mixes_contracts:
            fits &= self._kinds(sites) == self._kinds(sites[:1])
        return max(int(np.append(fits, False).argmin()), 1)

    def _no_better_than(self, group: int, site: int) -> Bools:
        """The groups that cannot serve the site alone, given that this one cannot."""
        problem = self._problem
        jobs = problem.table.block(np.array([site]), problem.groups.leaders)
        is_slower = (jobs.laws[0] == jobs.laws[0, group]) & (
            jobs.scales[0] >= jobs.scales[0, group]
        )
        most = problem.groups.max_utilization
        no_better: Bools = is_slower.all(axis=1) & (most <= most[group])
        if problem.trips.start_at_home:
            commutes = problem.firm.commute_hours(np.array([site]), problem.groups.leaders)[0]
            no_better &= np.nan_to_num(commutes) >= np.nan_to_num(commutes[group])
        return no_better
