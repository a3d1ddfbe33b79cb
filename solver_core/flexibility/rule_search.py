"""The search among (n, N), (m, M) rules on one state space.

There are too many rules to evaluate them all, and the budget makes neighbouring rules poor guides
to each other. But one exact evaluation forecasts every other rule to first order: a changed
decision adds its flow of calls times its difference in relative value. The search evaluates the
most promising rule, lets the nearest evaluated rule speak for each of the rest, and ends when none
could beat the best even if its forecast erred in its favour.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.compiled import compiled
from solver_core.flexibility.chain import Chain, EvaluatedPolicy, Takers
from solver_core.flexibility.lagrangian import Optimum
from solver_core.flexibility.parallel_queues import ParallelQueues

SHORTLIST = 30
"""Halves of rules kept for each technician and each of two prices of a handover."""
FORECAST_ERROR = 0.3
"""How wrong a forecast is assumed to be, as a share of the changes that it adds up."""
LEAST_GAIN = 1e-5
"""A relative gain below this is lost in the truncation error."""
EVALUATIONS = 40, 400
STATES_PER_SEARCH = 1_000_000
"""With `EVALUATIONS`, the least and the most, this bounds the work on one state space."""


class HalfRule(NamedTuple):
    """One technician's part of a rule: the paper's n and N."""

    colleague_below: int
    own_above: int


NEVER = HalfRule(0, 0)
Rule: TypeAlias = tuple[HalfRule, HalfRule]


class EvaluatedRule(NamedTuple):
    """The cost and the spare handovers of a rule, per hour."""

    cost: float
    handovers: float
    rule: Rule


def rule_takers(chain: Chain, rule: Rule) -> Takers:
    """The rule as a policy on the chain's state space."""
    counts = chain.space.counts
    takers = [
        home ^ ((counts[1 - home] < half.colleague_below) & (counts[home] > half.own_above))
        for home, half in enumerate(rule)
    ]
    return chain.feasible(np.array(takers, dtype=np.int8))


def least_colleague_below(queues: ParallelQueues, home: int, most: int) -> int:
    """The least n that keeps `home` stable, or `most` if that is less.

    While the home queue is long, the colleague's is a birth-death process that takes all calls
    below n and its own from there on. The calls that find it at n or more stay at home.
    """
    if not queues.overloaded[home]:
        return 0
    own, other = queues.call_rates[[home, 1 - home]]
    own_service, other_service = queues.service_rates[[home, 1 - home]]
    odds_of_room = 0.0
    for below in range(1, most):
        odds_of_room = (odds_of_room + 1 - other / other_service) * other_service / (own + other)
        if own < own_service * (1 + odds_of_room) * (1 - 1e-9):
            return below
    return most


def _effects(
    chain: Chain, policy: EvaluatedPolicy, home: int, penalty: float, most_below: int | None = None
) -> Floats:
    """What handing over would add by each half of a rule, as [effect, n, N].

    The effects are on cost, handovers and their penalised sum, and then the same three with every
    state's part taken as positive.
    """
    counts, limits = chain.space.counts, chain.space.truncation.limits
    rows = limits[1 - home] if most_below is None else most_below
    flows = chain.queues.call_rates[home] * policy.probabilities * chain.is_interior
    weight = chain.handover_weights[home, 1 - home]
    effects = np.zeros((rows + 1, limits[home], 6))
    _add_effects(effects, home, counts, flows, chain.action_values(policy), weight, float(penalty))
    return effects.transpose(2, 0, 1)


@compiled
def _add_effects(
    effects: Floats,
    home: int,
    counts: Ints,
    flows: Floats,
    action_values: Floats,
    weight: float,
    penalty: float,
) -> None:
    """Fill in `_effects` as [n, N, effect]: each state's part, and then sums over the states."""
    rows, columns, _ = effects.shape
    for state in range(len(flows)):
        below, above = counts[1 - home, state] + 1, counts[home, state] - 1
        if below < rows and above >= 0:
            cost = action_values[0, 1 - home, state] - action_values[0, home, state]
            handovers = action_values[1, 1 - home, state] - action_values[1, home, state] + weight
            for index, part in enumerate((cost, handovers, cost + penalty * handovers)):
                effects[below, above, index] = flows[state] * part
                effects[below, above, index + 3] = flows[state] * abs(part)
    for below in range(1, rows):
        for index in range(6):
            in_row = 0.0
            for above in range(columns - 1, -1, -1):
                in_row += effects[below, above, index]
                effects[below, above, index] = in_row + effects[below - 1, above, index]


def closest_rule(chain: Chain, policy: EvaluatedPolicy, penalty: float) -> Rule:
    """The rule that is forecast to lose least against a policy."""
    halves = []
    for home in range(2):
        losses = _effects(chain, policy, home, penalty)[2]
        least = least_colleague_below(chain.queues, home, len(losses) - 1)
        below, above = np.unravel_index(losses[least:].argmin(), losses[least:].shape)
        halves.append(HalfRule(int(below) + least, int(above)))
    return halves[0], halves[1]


@dataclass
class _Forecasts:
    """For every pairing of two shortlists of halves, as [effect, pairing]."""

    shortlists: list[Ints]
    values: Floats
    optimistic: Floats
    """The values if the forecasts err in the rule's favour."""
    distances: Floats
    """From the rule that made the forecast, as [first half, second half]."""


class RuleSearch:
    """`rule` is the best within the allowance and below the ceiling, or else the last tried."""

    rule: Rule
    evaluation: EvaluatedPolicy

    def __init__(self, chain: Chain, optimum: Optimum, allowance: float, ceiling: float) -> None:
        self._chain, self._allowance, self._best_cost = chain, allowance, ceiling
        self._penalty = optimum.penalty
        self._floor = chain.cost_rates.cost(optimum.measures)
        self._tried: set[Rule] = {(NEVER, NEVER)}
        self._evaluations_left = int(np.clip(STATES_PER_SEARCH / chain.space.size, *EVALUATIONS))
        queues = chain.queues
        self._is_symmetric = not (np.ptp(queues.call_rates) or np.ptp(queues.service_rates))
        self.has_found = False
        self.evaluated: list[EvaluatedRule] = []

    def reach_budget(self, rule: Rule) -> None:
        """Evaluate the rule, and raise N and M in growing steps until it is within the budget."""
        limits = self._chain.space.truncation.limits
        for step in (2**power - 1 for power in range(max(limits).bit_length() + 1)):
            first, second = (
                HalfRule(half.colleague_below, min(half.own_above + step, limit - 1))
                if half.colleague_below
                else NEVER
                for half, limit in zip(rule, limits, strict=True)
            )
            if self.attempt((first, second)).handovers <= self._allowance:
                return

    def run(self) -> None:
        """Search around the best rule, and again around each better one."""
        centre = None
        while self.rule != centre and self._evaluations_left > 0:
            centre = self.rule
            forecasts = self._shortlist()
            self._learn(forecasts, self.rule, self.evaluation)
            while self._evaluations_left > 0 and (rule := self._most_promising(forecasts)):
                self._learn(forecasts, rule, self.attempt(rule))
            if not self.has_found:
                return

    def attempt(self, rule: Rule) -> EvaluatedPolicy:
        """Evaluate a rule, and keep it if it is the best so far."""
        policy = self._chain.evaluate(rule_takers(self._chain, rule))
        self._evaluations_left -= 1
        self.evaluated.append(EvaluatedRule(policy.cost, policy.handovers, rule))
        is_better = (
            rule != (NEVER, NEVER)
            and policy.handovers <= self._allowance
            and policy.cost < self._best_cost * (1 - 1e-12)
        )
        if is_better or not self.has_found:
            self.rule, self.evaluation = rule, policy
        if is_better:
            self.has_found, self._best_cost = True, policy.cost
        self._tried |= {rule, rule[::-1] if self._is_symmetric else rule}
        return policy

    def _shortlist(self) -> _Forecasts:
        """The halves that lose least at the price of a handover, and the best rule's neighbours."""
        gap = max(self.evaluation.cost - self._floor, LEAST_GAIN * self._floor)
        dearer = 2 * self._penalty + gap / self._allowance
        shortlists = []
        for home, half in enumerate(self.rule):
            cost, handovers = _effects(self._chain, self.evaluation, home, self._penalty)[:2]
            least = least_colleague_below(self._chain.queues, home, len(cost) - 1)
            # Far from the origin, many halves differ only in states that hardly ever occur.
            likeness = np.round((cost + 1j * dearer * handovers)[least:] * (100 / gap))
            distinct = np.unique(likeness, return_index=True)[1] + least * cost.shape[1]
            halves = {NEVER} if least == 0 else set()
            for price in (self._penalty, dearer):
                losses = (cost + price * handovers).ravel()[distinct]
                best = distinct[losses.argsort()[:SHORTLIST]]
                halves |= {HalfRule(*divmod(int(index), cost.shape[1])) for index in best}
            for down, up in product(range(-2, 3), repeat=2):
                below, above = half.colleague_below + down, half.own_above + up
                if max(least, 1) <= below < cost.shape[0] and 0 <= above < cost.shape[1]:
                    halves.add(HalfRule(below, above))
            shortlists.append(np.array(sorted(halves)).T)
        shape = shortlists[0].shape[1], shortlists[1].shape[1]
        values, optimistic = np.zeros((2, 3, shape[0] * shape[1]))
        return _Forecasts(shortlists, values, optimistic, np.full(shape, np.inf))

    def _learn(self, forecasts: _Forecasts, rule: Rule, policy: EvaluatedPolicy) -> None:
        """Forecast from this rule wherever it is nearer than any evaluated before."""
        changes, spans = [], []
        for home, (below, above) in enumerate(rule):
            belows, aboves = forecasts.shortlists[home]
            effects = _effects(self._chain, policy, home, self._penalty, max(belows[-1], below))
            theirs, ours = effects[:, belows, aboves], effects[:, below, above, None]
            shared = effects[3:, np.minimum(belows, below), np.maximum(aboves, above)]
            changes.append((theirs - ours)[:3])
            spans.append(FORECAST_ERROR * ((theirs + ours)[3:] - 2 * shared))
        exact = [policy.cost, policy.handovers, policy.cost + self._penalty * policy.handovers]
        distances = np.add.outer(*(s[0] / self._floor + s[1] / self._allowance for s in spans))
        nearer = np.flatnonzero(distances < forecasts.distances)
        firsts, seconds = np.divmod(nearer, distances.shape[1])
        values = changes[0].take(firsts, axis=1) + changes[1].take(seconds, axis=1)
        values += np.array(exact)[:, None]
        forecasts.values[:, nearer] = values
        values -= spans[0].take(firsts, axis=1) + spans[1].take(seconds, axis=1)
        forecasts.optimistic[:, nearer] = values
        np.minimum(forecasts.distances, distances, out=forecasts.distances)

    def _most_promising(self, forecasts: _Forecasts) -> Rule | None:
        aim = self._best_cost * (1 - LEAST_GAIN)
        limits = np.array([aim, self._allowance, aim + self._penalty * self._allowance])
        promising = np.flatnonzero((forecasts.optimistic <= limits[:, None]).all(axis=0))
        firsts, seconds = np.divmod(promising, forecasts.distances.shape[1])
        cost, handovers, _ = forecasts.values.take(promising, axis=1)
        price = 3 * self._penalty + (self.evaluation.cost - self._floor) / self._allowance
        for index in (cost + price * np.maximum(handovers - self._allowance, 0)).argsort():
            rule = (
                HalfRule(*forecasts.shortlists[0][:, firsts[index]].tolist()),
                HalfRule(*forecasts.shortlists[1][:, seconds[index]].tolist()),
            )
            if rule not in self._tried:
                return rule
        return None
