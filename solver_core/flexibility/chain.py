"""The decision process on a state space, and the exact evaluation of a policy.

No call is lost at the state space's edges, so no policy gains by reaching them:

- A technician at their own limit must hand over, which a real policy could do too.
- A call that finds the total at its limit starts an excursion above it. That is charged as the
  busy period of one server as quick as the whole team, and ends in the state where it began.
- Overloaded technicians shed exactly what they do not serve: their excess calls, plus their
  service rate times the chance that they idle, plus what they were handed. Handovers are counted
  in this form, so letting a queue sit at the edge saves none.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from solver_core.arrays import Bools, Floats
from solver_core.flexibility.elimination import Elimination
from solver_core.flexibility.iteration import Iteration
from solver_core.flexibility.parallel_queues import CostRates, Measures, ParallelQueues
from solver_core.flexibility.state_space import StateSpace, Truncation

Takers: TypeAlias = NDArray[np.int8]
"""A deterministic policy: who takes a new call, by [home, state]."""

MOST_TEAM_STATES_TO_ELIMINATE = {3: 4000, 4: 2000}


@dataclass(frozen=True, eq=False)
class EvaluatedPolicy:
    """A deterministic policy and its consequences."""

    takers: Takers
    probabilities: Floats
    """The share of time in each state. Excursions take up the rest."""
    measures: Measures
    cost: float
    values: Floats
    """The relative values of each state in cost and in handovers; empty unless asked for."""

    @property
    def handovers(self) -> float:
        return self.measures.spare_handovers_per_hour


class Chain:
    """A team on a state space. `checkpoint` is called before each evaluation, and may raise."""

    def __init__(
        self,
        queues: ParallelQueues,
        cost_rates: CostRates,
        truncation: Truncation,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        self.queues, self.cost_rates, self.checkpoint = queues, cost_rates, checkpoint
        self.space = space = StateSpace(truncation)
        self.has_room = space.has_room()
        self.is_interior: Bools = np.asarray(self.has_room.all(axis=0))
        self._edge = np.flatnonzero(~self.is_interior)
        self.at_top = space.totals == truncation.total
        self.above, self.below = space.neighbours()
        busy = space.counts > 0
        self.service_rates = busy * queues.service_rates[:, None]
        self.lateness = np.array([queues.lateness(*row) for row in enumerate(space.counts)])

        overloaded = queues.overloaded.astype(np.float64)
        self.handover_weights = 1 - np.eye(queues.size) + overloaded - overloaded[:, None]
        """What a decision adds to the spare handovers, by [home, taker]."""

        load = queues.utilization
        excursion = self.at_top * (load / (1 - load))
        self.durations = 1 + excursion
        calls = space.totals * self.durations + excursion / (1 - load)
        self.state_measures = np.array(
            [
                calls,
                calls - busy.sum(axis=0) - queues.size * excursion,
                self.at_top * self.durations * queues.calls_per_hour * self.lateness.max(axis=0),
                (overloaded * queues.service_rates) @ ~busy,
            ]
        )
        """The part of each of the `Measures` that does not depend on the decisions."""

        neighbours = np.vstack([self.above, self.below])
        direct = space.size <= MOST_TEAM_STATES_TO_ELIMINATE.get(queues.size, space.size)
        self._solver = Elimination(space.counts, neighbours) if direct else Iteration(neighbours)
        self._likely_state = 0

    def on(self, truncation: Truncation) -> "Chain":
        """The same problem on another state space."""
        return Chain(self.queues, self.cost_rates, truncation, self.checkpoint)

    def evaluate(self, takers: Takers, with_values: bool = True) -> EvaluatedPolicy:
        """Solve the balance equations of a policy, and Poisson's if values are wanted.

        The measures are the limits of the paper's iterations (34) to (37), found directly.
        """
        self.checkpoint()
        by_state = self.state_measures.copy()
        calls, _, late, handovers = by_state
        arrivals = np.zeros_like(self.service_rates)
        for home, rate in enumerate(self.queues.call_rates):
            for taker, weight in enumerate(self.handover_weights[home]):
                flow = rate * ((takers[home] == taker) & self.has_room[taker])
                arrivals[taker] += flow
                if weight:
                    handovers += weight * flow
        late += (arrivals * self.lateness).sum(axis=0)
        cost = self.cost_rates.per_call_hour * calls + self.cost_rates.per_late_call * late
        probabilities, values = self._solver.solve(
            np.vstack([arrivals, self.service_rates]),
            np.array([cost, handovers])[: 2 * with_values],
            self.durations,
            self._likely_state,
        )
        self._likely_state = int(probabilities.argmax())
        measures = Measures(*(by_state @ probabilities).tolist())
        return EvaluatedPolicy(
            takers, probabilities, measures, self.cost_rates.cost(measures), values
        )

    def action_values(self, evaluation: EvaluatedPolicy) -> Floats:
        """The cost and the later handovers from giving a call, by [measure, taker, state]."""
        action_values = evaluation.values.take(self.above, axis=1)
        if self.cost_rates.per_late_call:
            action_values[0] += self.cost_rates.per_late_call * self.lateness
        return action_values

    def feasible(self, takers: Takers) -> Takers:
        """The same policy, except that a call meant for a full queue goes where there is room."""
        edge = self._edge
        has_room, homes = self.has_room[:, edge], np.arange(self.queues.size)[:, None]
        work = (self.space.counts[:, edge] + 1) / self.queues.service_rates[:, None]
        quickest = np.where(has_room, work, np.inf).argmin(axis=0)
        second_choice = np.where(has_room | self.at_top[edge], homes, quickest)
        allowed = np.take_along_axis(has_room, takers[:, edge], axis=0)
        takers = takers.copy()
        takers[:, edge] = np.where(allowed, takers[:, edge], second_choice)
        return takers

    def dedicated(self) -> Takers:
        """Hand over only where the state space forces it."""
        return self.feasible(np.indices(self.has_room.shape, dtype=np.int8)[0])

    def quickest_finish(self) -> Takers:
        """Give each call to whoever would finish it first, and to its home in a tie."""
        work = (self.space.counts + 1) / self.queues.service_rates[:, None]
        homes = np.arange(self.queues.size)[:, None]
        takers = np.where(work == work.min(axis=0), homes, work.argmin(axis=0))
        return self.feasible(takers.astype(np.int8))

    def adopt(self, space: StateSpace, takers: Takers) -> Takers:
        """A policy of another state space, with states beyond its interior scaled back into it."""
        counts = self.space.counts
        limits = np.array(space.truncation.limits)[:, None]
        overshoot = np.maximum(
            (counts / np.maximum(limits - 1, 0.5)).max(axis=0),
            self.space.totals / (space.truncation.total - 1),
        )
        inside = (counts / np.maximum(overshoot, 1)).astype(np.int64)
        return self.feasible(takers.take(space.index(inside), axis=1))
