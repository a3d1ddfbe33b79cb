"""Which base serves which site in a first plan, by a price on each base's time.

If every site took its nearest base, the last to be placed would find all near ones full. Prices
share out the shortage instead, in a fraction of the time that the program of `staffing` takes.
"""

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.local.staffing import pair_shares
from solver_core.assignment.local.tables import Tables
from solver_core.assignment.problem import Problem

_CHOICES = 8
_ROUNDS = 150
_FULLNESS = 0.97
"""What a first plan reaches of the room that shares promise."""


def catchments(problem: Problem, tables: Tables) -> tuple[Ints, Ints]:
    """Each site's group, and how many technicians each group needs for its sites."""
    everywhere = np.arange(problem.site_count)
    choices = tables.choices[:, :_CHOICES]
    weights = np.minimum(tables.pairs["weight"][everywhere[:, None], choices], 1e100) + 1e-100
    sites = np.flatnonzero(problem.needed)
    lightest = np.zeros(problem.site_count)
    lightest[sites] = pair_shares(problem, tables, sites, choices[sites, 0])
    shares = weights * (lightest / weights[:, 0])[:, None] / _FULLNESS
    costs = problem.crew_costs + 1e-9

    def settle(prices: Floats, crews: Ints, least: Floats) -> tuple[Ints, Floats]:
        """Raise the prices of the bases that are short of people, and lower the others."""
        for step in np.geomspace(0.03, 0.003, _ROUNDS).tolist():
            taken = (shares * prices[choices]).argmin(axis=1)
            groups = choices[everywhere, taken]
            work = np.bincount(groups, shares[everywhere, taken], len(crews)).astype(float)
            excess = np.clip(2 * (work - crews) / np.maximum(crews, 1), -1, 1)
            prices[:] = np.maximum(prices * np.exp(step * excess), least)
        return groups, work

    prices = costs.copy()
    _, work = settle(prices, problem.groups.counts, costs)
    crews = np.minimum(np.round(work).astype(np.int64), problem.groups.counts)
    return settle(prices, crews, costs / 2)[0], crews
