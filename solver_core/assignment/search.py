"""The search for a dedicated plan: a list of strategies, tried on one stage after another.

Plans are ranked by a vector of objectives, and a stage is one entry of it: the sites left out, the
request's objective, the changes to today's plan, the sites declined, and uneven loads. The best
plan so far is the incumbent, which takes only plans that the queue model's accurate measure allows.

A stage ends when it is proven, when its part of the time is up, or when every strategy has had its
turn. Heuristics are left out once the plan is as good as the quick measure allows. Strategies count
their work instead of timing it, so a search that the clock never cuts always takes the same steps.
"""

import logging
import math
from collections.abc import Sequence

from solver_core.assignment.parameters import PARAMETERS
from solver_core.assignment.problem import CHANGES, MISSING, OBJECTIVE, STAGES, UNEVENNESS, Problem
from solver_core.assignment.start import Start
from solver_core.assignment.strategies import heuristics, opening, programs
from solver_core.assignment.strategies.districting import Districting
from solver_core.assignment.strategies.given_plan import GivenPlan
from solver_core.assignment.strategies.neighbourhoods import Neighbourhoods
from solver_core.assignment.strategies.recalibration import Recalibration
from solver_core.assignment.strategies.reduction import ExactReduction, RoughReduction
from solver_core.assignment.strategies.state import SearchState, Strategy
from solver_core.budget import Budget

_log = logging.getLogger(__name__)

OPENING = (
    opening.TodaysPlan(),
    GivenPlan(),
    programs.Enumeration(),
    opening.FirstPlan(),
    opening.LowerBounds(),
    opening.Estimates(),
)
"""These run once, and even when the time is up, since a result needs a plan and its bound."""

QUICK = (
    heuristics.BestNames([CHANGES]),
    Recalibration([MISSING, OBJECTIVE]),
    ExactReduction([OBJECTIVE]),
    programs.SmallProgram(if_mostly_fixed=True),
    RoughReduction([OBJECTIVE], is_early=True),
    heuristics.Restaffing([OBJECTIVE]),
    Districting([OBJECTIVE]),
    heuristics.Annealing(work=PARAMETERS.first_work, most_work=PARAMETERS.quick_work),
    heuristics.GreedyPlacement([MISSING]),
    ExactReduction([MISSING]),
    programs.SmallProgram(if_mostly_fixed=False),
)
"""These are cheap enough to aim below the estimate, by what shares may overstate."""

SLOW = (
    RoughReduction([MISSING, OBJECTIVE], is_early=False),
    heuristics.Annealing(work=3 * PARAMETERS.quick_work, most_work=3 * PARAMETERS.quick_work),
    Neighbourhoods(),
    heuristics.Annealing(
        work=9 * PARAMETERS.quick_work, most_work=PARAMETERS.long_work, is_patient=True
    ),
    programs.SetPartitioning(),
    programs.FullProgram(),
    heuristics.EvenLoads([UNEVENNESS]),
)


def search(state: SearchState, budget: Budget) -> None:
    """Improve the incumbent until nothing is left to gain, or the time is up."""
    incumbent = state.incumbent
    if not state.problem.allowed.any():
        if state.problem.relaxation is not None:
            incumbent.bound = 0.0
        if (today := opening.TodaysPlan()).applies(state, MISSING):
            today.improve(state, MISSING, budget)
        return
    for strategy in OPENING:
        budget.raise_if_stopped()
        if not all(map(incumbent.is_closed, STAGES)) and strategy.applies(state, MISSING):
            _run(strategy, state, MISSING, budget)
    state.has_first_plan = True
    for stage in STAGES:
        part = budget.part(_part_of_time(state.problem, stage))
        part.most_work = _most_work(state.start, stage)
        _take_turns(QUICK, state, stage, part)
        if stage == OBJECTIVE:
            state.target = max(state.target, state.estimate)
        _take_turns(SLOW, state, stage, part)
        if stage == MISSING:
            incumbent.may_lack_time &= part.has_cut and not incumbent.is_closed(MISSING)


def _part_of_time(problem: Problem, stage: int) -> float:
    if stage == OBJECTIVE:
        in_replan, with_optional, otherwise = PARAMETERS.objective_parts
        if problem.settled.any():
            return in_replan
        return with_optional if problem.optional.any() else otherwise
    return {MISSING: PARAMETERS.missing_part, UNEVENNESS: 1.0}.get(stage, PARAMETERS.later_part)


def _most_work(start: Start, stage: int) -> float:
    if stage == MISSING or start.work == math.inf:
        return math.inf
    if stage == OBJECTIVE:
        return PARAMETERS.objective_work[not start.is_at_estimate] * start.work
    return 0.0 if stage == UNEVENNESS else PARAMETERS.later_work * start.work


def _take_turns(
    strategies: Sequence[Strategy], state: SearchState, stage: int, budget: Budget
) -> None:
    for strategy in strategies:
        if stage not in strategy.stages or not state.may_gain(stage, budget, by_proof=True):
            continue
        is_worthwhile = not strategy.is_heuristic or state.may_gain(stage, budget)
        if is_worthwhile and strategy.applies(state, stage):
            _run(strategy, state, stage, budget)


def _run(strategy: Strategy, state: SearchState, stage: int, budget: Budget) -> None:
    """Give a strategy its turn, and log what it gained at which cost."""
    incumbent = state.incumbent
    before = incumbent.objectives
    turn = budget.part(1.0)
    strategy.improve(state, stage, turn)
    gains = (before - incumbent.objectives).round(6).tolist()
    cost = f"{turn.elapsed_seconds:.3f} s and {turn.work:.0f} steps of annealing"
    _log.debug(f"Stage {stage}: {strategy} gained {gains} in {cost}; bound {incumbent.bound:g}")
