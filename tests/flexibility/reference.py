"""Independent methods on a plain box of states, where a call to a full queue is lost."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse, stats
from scipy.optimize import linprog
from scipy.sparse.linalg import spsolve

from solver_core.dispatch import DispatchRequest
from solver_core.flexibility.dispatch import dispatcher
from solver_core.flexibility.models import FlexibilityStudyRequest
from solver_core.flexibility.study import study_flexibility

IDS = "abcd"
MEASURES = ("mean_calls_in_system", "mean_wait_hours", "late_probability", "flexibility_ratio")


def study_request(calls, service, budgets, limit=4, **fields):
    technicians = [
        {"id": name, "calls_per_hour": float(rate), "mean_service_hours": 1 / float(speed)}
        for name, rate, speed in zip(IDS, calls, service, strict=False)
    ]
    return FlexibilityStudyRequest(
        technicians=technicians, response_limit_hours=limit, budgets=budgets, **fields
    )


def study(*args, **fields):
    return study_flexibility(study_request(*args, **fields))


def figures(policy):
    return [getattr(policy, name) for name in MEASURES]


def asker(result, point=0):
    """`ask(home, counts)` gives the index of who takes the call, by the study's dispatcher."""
    answer = dispatcher(result)

    def ask(home, counts):
        open_calls = dict(zip(IDS, map(int, counts), strict=False))
        question = DispatchRequest(home=IDS[home], open_calls=open_calls, point=point)
        return IDS.index(answer(question).technician)

    return ask


@dataclass
class Box:
    """A team whose queues hold at most `sides` calls. Policies are chances[home, taker, state]."""

    calls: tuple
    service: tuple
    sides: tuple
    limit: float = 4

    def __post_init__(self):
        self.size = len(self.calls)
        self.shape = tuple(side + 1 for side in self.sides)
        self.counts = np.indices(self.shape).reshape(self.size, -1)
        self.states = self.counts.shape[1]
        speeds = np.array(self.service, float)[:, None]
        self.waits = self.counts / speeds
        self.late = stats.poisson.cdf(self.counts - 1, speeds * self.limit)
        self.ups, self.downs = (
            [self._move(technician, step) for technician in range(self.size)] for step in (1, -1)
        )

    def _move(self, technician, step):
        counts = self.counts.copy()
        counts[technician] += step
        targets = np.ravel_multi_index(counts, self.shape, mode="clip")
        moves = (np.ones(self.states), (np.arange(self.states), targets))
        return sparse.csr_array(moves, shape=(self.states,) * 2) - sparse.eye_array(self.states)

    def policy(self, ask):
        takers = [[ask(home, state) for state in self.counts.T] for home in range(self.size)]
        return self.chances(takers)

    def chances(self, takers):
        return (np.array(takers)[:, None] == np.arange(self.size)[:, None]).astype(float)

    def pair_rule(self, n, big_n, m, big_m):
        first, second = self.counts
        return self.chances([(first > big_n) & (second < n), ~((first < m) & (second > big_m))])

    def randomized(self, chances, decisions):
        mixed = chances.copy()
        for decision in decisions:
            home, state = (
                IDS.index(decision.home),
                np.ravel_multi_index(decision.open_calls, self.shape),
            )
            mixed[home, :, state] -= decision.probability * chances[home, :, state]
            mixed[home, IDS.index(decision.technician), state] += decision.probability
        return mixed

    def measures(self, chances):
        """The four measures, from the balance equations."""
        flows = np.einsum("h,hts->hts", self.calls, chances)
        arrivals = flows.sum(axis=0)
        generator = sum(
            sparse.diags_array(arrivals[j]) @ self.ups[j] + self.service[j] * self.downs[j]
            for j in range(self.size)
        ).T.tocsc()
        rest = spsolve(generator[1:, 1:], -generator[1:, [0]].toarray(), "MMD_AT_PLUS_A")
        law = np.concatenate([[1], rest]) / (1 + rest.sum())
        handed_over = arrivals.sum(axis=0) - np.einsum("hhs->s", flows)
        per_call = [(arrivals * self.waits).sum(0), (arrivals * self.late).sum(0), handed_over]
        return [law @ self.counts.sum(axis=0), *(np.array(per_call) @ law / sum(self.calls))]

    def least_cost(self, budget, per_late_call=0.0, per_call_hour=1.0):
        """The cost per hour by the textbook program, over states and joint actions.

        Nobody may send a call to a full queue while another has room.
        """
        full = self.counts == np.array(self.sides)[:, None]
        balances, costs, handovers, bounds = [], [], [], []
        for takers in product(range(self.size), repeat=self.size):
            moves = list(zip(self.calls, takers, strict=True))
            generator = sum(rate * self.ups[taker] for rate, taker in moves)
            generator += sum(rate * down for rate, down in zip(self.service, self.downs))  # noqa: B905
            balances.append(sparse.vstack([generator.T, np.ones((1, self.states))]))
            late = sum(rate * self.late[taker] for rate, taker in moves)
            costs.append(per_call_hour * self.counts.sum(axis=0) + per_late_call * late)
            away = sum(rate for home, (rate, taker) in enumerate(moves) if taker != home)
            handovers.append(np.full(self.states, away / sum(self.calls)))
            barred = full[list(takers)].any(axis=0) & ~full.all(axis=0)
            bounds += [(0, 0 if is_barred else None) for is_barred in barred]
        solved = linprog(
            np.concatenate(costs),
            A_ub=[np.concatenate(handovers)],
            b_ub=[budget],
            A_eq=sparse.hstack(balances),
            b_eq=[0] * self.states + [1],
            bounds=bounds,
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        assert solved.success
        return solved.fun

    def appendix_b(self, chances):
        """The calls in the system, late share and flexibility ratio, by value iteration (35)."""
        flows = np.einsum("h,hts->hts", self.calls, chances)
        arrivals, pace = flows.sum(axis=0), sum(self.calls) + sum(self.service)
        step = sum(
            sparse.diags_array(arrivals[j]) @ self.ups[j] + self.service[j] * self.downs[j]
            for j in range(self.size)
        )
        handed_over = arrivals.sum(axis=0) - np.einsum("hhs->s", flows)
        per_call = np.array([(arrivals * self.late).sum(axis=0), handed_over]) / sum(self.calls)
        rewards = np.vstack([self.counts.sum(axis=0), per_call]).T
        values = np.zeros_like(rewards)
        while True:
            change = rewards + step @ values
            values += change / pace
            if np.ptp(change, axis=0).max() < 1e-8:
                return change[0]

    def discounted(self, penalty, discount):
        """Solve (29) for a pair: the values, and the gain from handing over by [home, state]."""
        pace = sum(self.calls) + sum(self.service) + discount
        served = sum(rate * down for rate, down in zip(self.service, self.downs, strict=True))
        backlog = self.counts.sum(axis=0)
        values = np.zeros(self.states)
        while True:
            rises = np.array([up @ values for up in self.ups])
            # A full queue would lose the call for nothing, so it is made dear.
            rises[self.counts == np.array(self.sides)[:, None]] = rises.max()
            best = np.minimum(rises, rises[::-1] + penalty)
            change = backlog + self.calls @ best + served @ values - discount * values
            values += change / pace
            if np.ptp(change) < 1e-8:
                return values + change[0] / discount, rises - rises[::-1] - penalty
