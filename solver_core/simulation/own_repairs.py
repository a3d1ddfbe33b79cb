"""A patch against its history's own repair times, which a replay of the plan will use.

Drawn repairs miss what ties real ones to each other and to the weather. A plan that passed on them
alone could fall short in the first replay that its planner runs.
"""

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.demand.resampling import ResampledHistory
from solver_core.queueing.verdict import Promises
from solver_core.simulation.group import Group, Simulator
from solver_core.simulation.replay import recorded_calls_of, replay_calls
from solver_core.simulation.state import Routing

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
        self._types = simulator.recorded_types.replayed(seed)

    def margins(self, group: Group, routing: Routing) -> Floats:
        """By owner, the least margin of the targets, or 1 where the past is no guide.

        That is so if the request expects clearly fewer calls or shorter repairs than were recorded.
        """
        recorded = self._history.recorded
        rows, places = recorded_calls_of(group)
        types = self._types[rows]
        hours = recorded.repair_hours[rows]
        expected = self._history.expected_calls[group.sites].sum() / max(len(rows), 1)
        if (
            np.isnan(hours).all()
            or expected < 0.98
            or not self._applies(group, places, types, hours)
        ):
            return np.ones(len(group.technicians))
        random = np.random.Generator(np.random.SFC64([self._seed, int(group.sites[0])]))
        given = group, routing, recorded.moments[rows], places, hours, random, types
        draws = int(np.clip(_CALLS_IN_ALL_DRAWS // len(rows), 1, _MOST_DRAWS))
        responses = np.array([replay_calls(*given).records.response_hours for _ in range(draws)])
        contracts = group.contract_numbers[places]
        is_judged = self._streams.applies[contracts, :, types] & ~self._streams.on_call[types, None]
        in_time = (responses[..., None] <= self._promises.within_hours[contracts]).mean(axis=0)
        shape = len(group.technicians), *self._promises.within_hours.shape
        calls, hits = np.zeros((2, *shape))
        np.add.at(calls, (group.owners[places], contracts), 1.0 * is_judged)
        np.add.at(hits, (group.owners[places], contracts), in_time * is_judged)
        shares = np.where(calls < _LEAST_CALLS, 1, hits / np.maximum(calls, 1))
        verdict = self._promises.judge(shares, np.zeros(shape[:2]), np.ones(shape[:2], bool))
        return np.asarray(verdict.margins.min(axis=1))

    def _applies(self, group: Group, places: Ints, types: Ints, hours: Floats) -> bool:
        """Whether the sites' recorded repairs are about as long as their owners' would be."""
        expected = group.rows.own_repair_hours[places * self._streams.count + types]
        return bool(np.nansum(hours) <= _LEEWAY * expected[~np.isnan(hours)].sum())
