"""The descent from a dedicated plan to ever cheaper crews, each of which has passed its tests.

The first steps are long and leave wide margins, which short simulations can show. Each step uses
most of the slack that is left, so there is a good plan early and the time goes into the last few.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from solver_core.assignment.models import AssignmentResult
from solver_core.cross_cover.acceptance import AlphaSpending
from solver_core.cross_cover.ascent import ascend
from solver_core.cross_cover.attempt import Attempt
from solver_core.cross_cover.context import CREW_OBJECTIVES, Context
from solver_core.cross_cover.loads import LoadTable
from solver_core.cross_cover.staffing import (
    with_all_sites,
    with_cheaper_technician,
    with_optional_sites,
    without_spared,
)
from solver_core.cross_cover.team_plan import TeamPlan
from solver_core.region.firm import NOBODY, Firm

_SLACK_USED = 0.8
_LONGEST_STEP = 0.25
_LONG_STEP = 0.06
_EFFORT_FOR_A_LONG_STEP = 0.1
"""A close call can take all the time, so it must not be the only chance of a large saving."""
_MOST_TRIES = 4
_OPTIONAL_UP_TO = (0.98, 0.93)
"""The pressures up to which optional sites are added, one try each."""
_UNEVEN = 0.03
"""A peak this far above the mean pressure is a local shortage: another choice may avoid it."""


def better_plans(context: Context, dedicated: AssignmentResult) -> Iterator[Attempt]:
    """Plans that serve more sites than the dedicated one or have a better value, the best last."""
    firm = context.firm
    spending = AlphaSpending(len(context.firm.sites))
    owners, contracts = firm.read_plan(dedicated.assignments)
    if context.objective == "max_revenue":
        least_paying = np.where(np.isinf(context.revenues), np.inf, context.revenues).argmin(axis=1)
        contracts = np.where(owners == NOBODY, least_paying, contracts)
    shrinks_crew = context.objective in CREW_OBJECTIVES
    ascends = context.objective in ("min_cost", "max_revenue")
    for sites in _site_lists(firm, dedicated, keeps_optional=not shrinks_crew):
        context.check_time()
        table = LoadTable(context.jobs, np.array(sites, dtype=np.int64), contracts)
        if (start := with_all_sites(context, table, owners[sites])) is None:
            continue
        first = Attempt(TeamPlan(context, table, start, context.team_size), spending)
        best = None
        if (owners[sites] != NOBODY).all():
            if not (shrinks_crew or ascends):
                return  # Hand-overs do not lower the loads that `balance` levels.
            first.calibrate()
        elif first.run():
            yield (best := first)
        else:
            continue
        if ascends:
            yield from ascend(first.plan, spending)
        if not shrinks_crew:
            return
        for best in _descend(first.plan, spending):
            yield best
        if best is not None and (fuller := _fuller(best.plan, spending)):
            yield fuller
        return


def _site_lists(
    firm: Firm, dedicated: AssignmentResult, *, keeps_optional: bool
) -> list[list[int]]:
    """The sets of sites to try to serve, the largest first. Optional sites come later.

    Teams may have room for what a dedicated crew must leave out. Sites that only lack capacity are
    never given up for the sake of a smaller crew.
    """
    reasons = {each.site: each.reason for each in dedicated.unassigned}
    wanted = [
        (i, reasons.get(site.id))
        for i, site in enumerate(firm.sites)
        if not site.optional or (keeps_optional and site.id not in reasons)
    ]
    lists: list[list[int]] = []
    for hopeless in ([], ["too_busy_for_any_technician"]):
        sites = [i for i, reason in wanted if reason not in ["no_eligible_technician", *hopeless]]
        if sites and sites not in lists:
            lists.append(sites)
    return lists


def _descend(plan: TeamPlan, spending: AlphaSpending) -> Iterator[Attempt]:
    """Attempts that have passed, each with a cheaper crew. The plan must have been calibrated."""
    needed: set[int] = set()
    reach = 1.0  # The share of the crew that has gone for each unit of slack.
    while True:
        share = min(_SLACK_USED * reach * _slack(plan), _LONGEST_STEP)
        count = max(int(len(plan.crew) * share), 1)
        attempt = _smaller(plan, count, needed, spending) or _cheaper(plan, spending)
        if attempt is None:
            return
        yield attempt
        gone = 1 - len(attempt.plan.crew) / len(plan.crew)
        reach = float(np.clip(gone / max(_slack(plan) - _slack(attempt.plan), 1e-6), 0.3, 1.4))
        plan = attempt.plan


def _slack(plan: TeamPlan) -> float:
    return 1 - float(plan.pressures().max(axis=1).mean())


def _smaller(
    plan: TeamPlan, count: int, needed: set[int], spending: AlphaSpending
) -> Attempt | None:
    """`needed` collects the technicians whose going has left a local shortage."""
    tries = 0
    while tries < _MOST_TRIES:
        owners = without_spared(plan, count, needed)
        if not (spared := np.setdiff1d(plan.crew, owners).tolist()):
            break
        is_long = len(spared) > max(_LONG_STEP * len(plan.crew), 1)
        effort = _EFFORT_FOR_A_LONG_STEP if is_long else 1.0
        # A budget can suit the rules of small teams better than those of large ones.
        others = set(range(2, plan.context.team_size + 1)) - {plan.team_size}
        for size in [plan.team_size, *(sorted(others) if len(spared) == 1 else [])]:
            smaller = TeamPlan(plan.context, plan.load_table, owners, size, plan)
            attempt = Attempt(smaller, spending, effort)
            if attempt.run():
                return attempt
        pressures = attempt.plan.pressures().max(axis=1)
        local = pressures.max() > pressures.mean() + _UNEVEN
        if local or len(spared) == 1:
            takers = pressures[attempt.plan.slots_of(owners)]
            before = plan.crew[plan.slots]
            needed.add(max(spared, key=lambda each: takers[before == each].max()))
        if len(spared) == 1:
            tries += 1
            if not local and _all_alike(plan):
                break
        count = max(len(spared) // 2, 1)
    return None


def _cheaper(plan: TeamPlan, spending: AlphaSpending) -> Attempt | None:
    for owners in islice(with_cheaper_technician(plan), _MOST_TRIES):
        attempt = Attempt(
            TeamPlan(plan.context, plan.load_table, owners, plan.team_size, plan), spending
        )
        if attempt.run():
            return attempt
    return None


def _fuller(plan: TeamPlan, spending: AlphaSpending) -> Attempt | None:
    """The same crew with as many optional sites as it has room for."""
    context = plan.context
    for pressure in _OPTIONAL_UP_TO:
        owners = with_optional_sites(plan, pressure)
        if len(sites := np.flatnonzero(owners != NOBODY)) == len(plan.slots):
            break
        table = LoadTable(context.jobs, sites, plan.load_table.contracts)
        attempt = Attempt(TeamPlan(context, table, owners[sites], plan.team_size, plan), spending)
        if attempt.run():
            return attempt
    return None


def _all_alike(plan: TeamPlan) -> bool:
    """Whether it makes no difference who goes."""
    return len({plan.context.firm.technicians[each].id for each in plan.crew}) == 1
