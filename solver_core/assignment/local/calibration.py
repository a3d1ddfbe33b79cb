"""The quick measure in its two forms: tables for the annealing, shares for the programs."""

from functools import cached_property

import numpy as np

from solver_core.arrays import Floats
from solver_core.assignment.local.pressure import calibrate, highest_loads, make_workspace
from solver_core.assignment.local.tables import BY_SHARES, Tables, make_tables
from solver_core.assignment.problem import Problem
from solver_core.queueing.protocol import QuickMeasure, Shares

_MOST_PAIRS = 50_000
_MOST_ENTRIES = 30_000_000
_FAR_WEIGHT = 1.8
_TRIAL_PATCHES = 24
_TRIAL_SIZES = 2, 4, 12


class QuickModel:
    """What steers the search. Each form is made when it is first asked for."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._inflation = 1.0

    @cached_property
    def measure(self) -> QuickMeasure:
        return self._problem.model.quick_measure(self._problem, self._problem.relaxation)

    @property
    def inflation(self) -> float:
        """The factor on all call rates by which a rough measure is calibrated."""
        return self._inflation

    @inflation.setter
    def inflation(self, value: float) -> None:
        self.tables.sites["inflation"] *= value / self._inflation
        self._inflation = value
        vars(self).pop("shares", None)

    @cached_property
    def tables(self) -> Tables:
        return make_tables(self._problem, self.measure)

    @cached_property
    def shares(self) -> Shares:
        """The best linear model at hand, whether or not it proves anything."""
        problem = self._problem
        relaxation = problem.relaxation
        if relaxation is not None and (relaxation.is_tight or not problem.model.mixes_contracts):
            return relaxation
        return Calibration(problem, self.tables)


class Calibration:
    """A site's call rate over the highest rate of such calls that a technician could carry alone.

    A patch's true limit is as a rule within 1% of where these sum to 1, but they prove nothing.
    With priorities, urgent calls leave room that only patient ones can use, so that unlike sites
    take less together than apart. All shares are then lowered by the most that a trial patch gains.
    """

    def __init__(self, problem: Problem, tables: Tables) -> None:
        self._problem, self._tables = problem, tables
        self._rows: dict[int, Floats] = {}

    def rows(self, contract: int) -> Floats:
        """One row, by site and group."""
        problem = self._problem
        if self._tables.rules[0]["model"] == BY_SHARES:
            inflation = self._tables.sites["inflation"][:, None]
            return np.asarray((self._tables.pairs["weight"] * inflation)[None])
        if problem.loads.size * len(problem.contracts_by_strictness) > _MOST_ENTRIES:
            return problem.loads[None]
        shares = self._alone(contract)[None]
        return shares if self._gain_of_mixing == 1 else shares / self._gain_of_mixing

    def _alone(self, contract: int) -> Floats:
        if contract not in self._rows:
            self._rows[contract] = self._shares(contract)
        return self._rows[contract]

    @cached_property
    def _gain_of_mixing(self) -> float:
        """The largest sum of shares in some random patches, each scaled until it is full."""
        problem = self._problem
        tables = self._tables
        servable = np.flatnonzero(problem.servable)
        if not len(tables.streams.rates) or not len(servable):
            return 1.0
        rng = np.random.default_rng(0)
        quickest = problem.quickest_groups
        gain = 1.0
        for size in _TRIAL_SIZES:
            for first in rng.choice(servable, _TRIAL_PATCHES).tolist():
                group = quickest[first : first + 1]
                near = (
                    np.union1d(tables.neighbours[first], first)
                    if tables.neighbours.size
                    else servable
                )
                sites = rng.permutation(near[problem.allowed[near, group]])[:size]
                contracts = (
                    rng.random(problem.offered[sites].shape) + problem.offered[sites]
                ).argmax(1)
                workspace = make_workspace(len(sites))
                highest = highest_loads(tables, workspace, sites[None], contracts[None], group)[0]
                shares = sum(
                    self._alone(k)[i, group[0]]
                    for i, k in zip(sites, contracts.tolist(), strict=True)
                )
                load = problem.utilization(sites, int(group[0]))
                if load > 0 and shares < np.inf:
                    gain = max(gain, shares * highest / load)
        return gain

    def _shares(self, contract: int) -> Floats:
        """In a large region each site's pairs are scaled between a near and a far one."""
        allowed, weights = self._problem.allowed, self._tables.pairs["weight"]
        workspace = make_workspace(1)
        if allowed.sum() * len(self._problem.contracts_by_strictness) <= _MOST_PAIRS:
            sites, groups = map(np.ascontiguousarray, np.nonzero(allowed))
            shares = np.full(allowed.shape, np.inf)
            shares[sites, groups] = calibrate(self._tables, workspace, sites, groups, contract)
            return shares
        sites = np.flatnonzero(self._problem.servable)
        weights = weights + 1e-100
        own = weights[sites]
        lightest = own.argmin(axis=1)
        is_near = own <= _FAR_WEIGHT * own.min(axis=1, keepdims=True)
        heaviest = np.where(is_near, own, 0).argmax(axis=1)
        ends = weights[sites, lightest], weights[sites, heaviest]
        found = [
            calibrate(self._tables, workspace, sites, groups, contract)
            for groups in (lightest, heaviest)
        ]
        near, far = np.clip(found, 1e-100, 1e100) / ends
        # A trip also uses up the time to respond, so a share grows faster than its weight.
        growth = np.clip(far / near - 1, 0, 1) / np.maximum(ends[1] - ends[0], 0.01 * ends[0])
        further = np.minimum(own, 2 * _FAR_WEIGHT * ends[0][:, None]) - ends[0][:, None]
        weights[sites] *= near[:, None] * (1 + growth[:, None] * further)
        return np.asarray(weights)
