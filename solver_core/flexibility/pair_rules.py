"""The best (n, N), (m, M) rule within a budget, for the untruncated problem."""

from functools import partial
from typing import NamedTuple

import numpy as np

from solver_core.flexibility.chain import Chain
from solver_core.flexibility.lagrangian import Optimum
from solver_core.flexibility.optimum import TruncatedOptimum
from solver_core.flexibility.parallel_queues import Measures
from solver_core.flexibility.rule_search import NEVER, Rule, RuleSearch, closest_rule, rule_takers
from solver_core.flexibility.state_space import Truncation
from solver_core.flexibility.truncation import (
    TOLERANCE,
    cross_check,
    measure_tails,
    require_fit,
    widen,
)

MOST_STATES_UNSCREENED = 2500
SCREENING_SCALE = 0.5
SCREENING_BIAS = 0.03
"""A smaller state space is no guide if it misjudges a rule by more than this share."""
MOST_CANDIDATES = 12


class PairRule(NamedTuple):
    """A rule, its measures and their truncation error."""

    rule: Rule
    measures: Measures
    error: float


def best_pair_rule(solution: TruncatedOptimum, budget: float) -> PairRule | None:
    """None if a technician is overloaded and no stable rule within the budget was found."""
    chain, optimum = solution.chain, solution.optimum
    allowance, dedicated = chain.queues.allowance(budget), chain.queues.dedicated()
    ceiling = np.inf if dedicated is None else chain.cost_rates.cost(dedicated)
    rule = closest_rule(chain, optimum.within, optimum.penalty)
    is_first_guess = True
    while True:
        search = RuleSearch(chain, optimum, allowance, ceiling)
        search.reach_budget(rule)
        tails = measure_tails(chain, search.evaluation, optimum.penalty)
        # The first guess shows what state space such rules need, before any work is spent.
        if not is_first_guess or tails.error < TOLERANCE:
            if not _screen_rules(search, chain, optimum, allowance):
                search.run()
            if not search.has_found:
                return None if dedicated is None else PairRule((NEVER, NEVER), dedicated, 0.0)
            tails = measure_tails(chain, search.evaluation, optimum.penalty)
        if tails.error < TOLERANCE:
            takers_on = partial(rule_takers, rule=search.rule)
            error, truncation = cross_check(chain, search.evaluation, takers_on)
            if error < TOLERANCE:
                return PairRule(search.rule, search.evaluation.measures, max(error, tails.error))
        else:
            truncation = widen(chain.queues, chain.space.truncation, [tails])
        chain = chain.on(require_fit(chain.queues, truncation))
        rule, is_first_guess = search.rule, False


def _screen_rules(final: RuleSearch, chain: Chain, optimum: Optimum, allowance: float) -> bool:
    """Search on fewer states and give `final` the rules that come close, if that is sound."""
    if chain.space.size <= MOST_STATES_UNSCREENED or not final.has_found:
        return False
    limits, total = chain.space.truncation
    total = int(SCREENING_SCALE * total)
    small = chain.on(Truncation(tuple(min(limit, total) for limit in limits), total))
    if max(max(half) for half in final.rule) >= total / 2:
        return False
    exact, rough = final.evaluation, small.evaluate(rule_takers(small, final.rule), False)
    if min(exact.handovers, rough.handovers) <= 0:
        return False
    cost_bias, handover_bias = rough.cost / exact.cost, rough.handovers / exact.handovers
    cost_error, handover_error = abs(cost_bias - 1), abs(handover_bias - 1)
    if max(cost_error, handover_error) > SCREENING_BIAS:
        return False
    screening = RuleSearch(small, optimum, allowance * handover_bias, np.inf)
    screening.attempt(final.rule)
    screening.run()
    most = allowance * (handover_bias + handover_error)
    candidates = sorted(tried for tried in screening.evaluated[1:] if tried.handovers <= most)
    for tried in candidates[:MOST_CANDIDATES]:
        if tried.cost > final.evaluation.cost * (cost_bias + cost_error):
            break
        final.attempt(tried.rule)
    return True
