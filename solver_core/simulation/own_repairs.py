"""A patch against its history's own repair times, which a replay of the plan will use.

Drawn repairs miss what ties real ones to each other and to the weather. A plan that passed on them
alone could fall short in the first replay that its planner runs.
"""

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.demand.resampling import ResampledHistory
from solver_core.queueing.verdict import Promises
from solver_core.region.jobs import REPAIR
from solver_core.simulation.call_types import with_drawn_types
from solver_core.simulation.group import Group, Simulator
from solver_core.simulation.replay import replay_calls

_LEAST_CALLS = 30
"""Under one target. Fewer say little, and a single late one might be too many."""
_CALLS_IN_ALL_DRAWS = 20_000
_MOST_DRAWS = 8
_LEEWAY = 1.15


class OwnRepairs:
    """The recorded calls with their types and repair times."""

    def __init__(self, simulator: Simulator, history: ResampledHistory, seed: int) -> None:
        self._history = history
        self._seed = seed
        self._streams = simulator.jobs.streams
        self._promises = Promises.of(simulator.firm.contracts)
        recorded = history.recorded
        random = np.random.default_rng([seed, 0, 1])
        known = simulator.recorded_types.of_call
        self._types = with_drawn_types(known, self._streams.shares, recorded.sites, random)
        self._table = simulator.jobs

    def margin(self, group: Group) -> float:
        """The least margin of a lone technician's targets, or 1 where the past is no guide.

        That is so if the request expects clearly fewer calls or shorter repairs than were recorded.
        """
        recorded = self._history.recorded
        rows, places = recorded.of_sites(group.sites)
        order = np.argsort(rows)
        rows = rows[order]
        places = places[order]
        types = self._types[rows]
        hours = recorded.repair_hours[rows]
        expected = self._history.expected_calls[group.sites].sum() / max(len(rows), 1)
        if (
            np.isnan(hours).all()
            or expected < 0.98
            or not self._applies(group, places, types, hours)
        ):
            return 1.0
        random = np.random.Generator(np.random.SFC64([self._seed, int(group.sites[0])]))
        given = group, group.routing(None), recorded.moments[rows], places, hours, random, types
        draws = int(np.clip(_CALLS_IN_ALL_DRAWS // len(rows), 1, _MOST_DRAWS))
        responses = np.array([replay_calls(*given).records.response_hours for _ in range(draws)])
        contracts = group.contract_numbers[places]
        is_judged = self._streams.applies[contracts, :, types] & ~self._streams.on_call[types, None]
        in_time = (responses[..., None] <= self._promises.within_hours[contracts]).mean(axis=0)
        holds = contracts == np.arange(len(self._promises.within_hours))[:, None]
        calls = holds @ is_judged.astype(float)
        shares = np.where(
            calls < _LEAST_CALLS, 1, holds @ (in_time * is_judged) / np.maximum(calls, 1)
        )
        verdict = self._promises.judge(shares, np.zeros(len(calls)), np.ones(len(calls), bool))
        return float(verdict.margins.min())

    def _applies(self, group: Group, places: Ints, types: Ints, hours: Floats) -> bool:
        """Whether the sites' recorded repairs are about as long as this technician's would be."""
        jobs = self._table.all_streams(group.sites, group.technicians)
        means = (self._table.means[jobs.laws] * jobs.scales)[:, 0, REPAIR]
        expected = means[places * self._streams.count + types]
        return bool(np.nansum(hours) <= _LEEWAY * expected[~np.isnan(hours)].sum())
