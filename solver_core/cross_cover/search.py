"""The descent from a dedicated plan to ever cheaper crews, each of which has passed its verdict.

The first steps are long and leave wide margins, which short simulations can show. Each step uses
most of the slack that is left, so there is a good plan early and the time goes into the last few.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from solver_core.assignment.models import AssignmentResult
from solver_core.cross_cover.layout import Layout
from solver_core.cross_cover.loads import LoadTable
from solver_core.cross_cover.setting import Setting
from solver_core.cross_cover.staffing import (
    with_all_sites,
    with_cheaper_technician,
    with_optional_sites,
    without_spared,
)
from solver_core.cross_cover.trial import Trial
from solver_core.cross_cover.verdict import Allowance
from solver_core.region.firm import NOBODY, Firm

_SLACK_USED = 0.8
_LONGEST_STEP = 0.25
_LONG_STEP = 0.06
_PATIENCE_WITH_A_LONG_STEP = 0.1
"""A close call can take all the time, so it must not be the only chance of a large saving."""
_MOST_TRIES = 4
_OPTIONAL_UP_TO = (0.98, 0.93)
"""The pressures up to which optional sites are added, one try each."""
_UNEVEN = 0.03
"""A peak this far above the mean pressure is a local shortage: another choice may avoid it."""


def passed_trials(setting: Setting, dedicated: AssignmentResult) -> Iterator[Trial]:
    """Plans that serve more sites than the dedicated one or cost less, the best last."""
    firm, allowance = setting.firm, Allowance(len(setting.firm.sites))
    owners = firm.read_plan(dedicated.assignments)[0]
    for sites in _site_lists(firm, dedicated):
        setting.check_time()
        table = LoadTable(setting.table, np.array(sites, dtype=np.int64))
        if (start := with_all_sites(setting, table, owners[sites])) is None:
            continue
        first, best = Trial(Layout(setting, table, start, setting.team_size), allowance), None
        if (owners[sites] != NOBODY).all():
            first.survey()
        elif first.run():
            yield (best := first)
        else:
            continue
        for best in _descend(first.layout, allowance):
            yield best
        if best is not None and (fuller := _fuller(best.layout, allowance)):
            yield fuller
        return


def _site_lists(firm: Firm, dedicated: AssignmentResult) -> list[list[int]]:
    """The sets of sites to try to serve, the largest first. Optional sites come later.

    Teams may have room for what a dedicated crew must leave out. Sites that only lack capacity are
    never given up for the sake of a smaller crew.
    """
    reasons = {each.site: each.reason for each in dedicated.unassigned}
    wanted = [(i, reasons.get(site.id)) for i, site in enumerate(firm.sites) if not site.optional]
    lists: list[list[int]] = []
    for hopeless in ([], ["too_busy_for_any_technician"]):
        sites = [i for i, reason in wanted if reason not in ["no_eligible_technician", *hopeless]]
        if sites and sites not in lists:
            lists.append(sites)
    return lists


def _descend(layout: Layout, allowance: Allowance) -> Iterator[Trial]:
    """Trials that have passed, each with a cheaper crew. The layout must have been surveyed."""
    needed: set[int] = set()
    reach = 1.0  # The share of the crew that has gone for each unit of slack.
    while True:
        share = min(_SLACK_USED * reach * _slack(layout), _LONGEST_STEP)
        count = max(int(len(layout.crew) * share), 1)
        trial = _smaller(layout, count, needed, allowance) or _cheaper(layout, allowance)
        if trial is None:
            return
        yield trial
        gone = 1 - len(trial.layout.crew) / len(layout.crew)
        reach = float(np.clip(gone / max(_slack(layout) - _slack(trial.layout), 1e-6), 0.3, 1.4))
        layout = trial.layout


def _slack(layout: Layout) -> float:
    return 1 - float(layout.pressures().max(axis=1).mean())


def _smaller(layout: Layout, count: int, needed: set[int], allowance: Allowance) -> Trial | None:
    """`needed` collects the technicians whose going has left a local shortage."""
    tries = 0
    while tries < _MOST_TRIES:
        owners = without_spared(layout, count, needed)
        if not (spared := np.setdiff1d(layout.crew, owners).tolist()):
            break
        is_long = len(spared) > max(_LONG_STEP * len(layout.crew), 1)
        patience = _PATIENCE_WITH_A_LONG_STEP if is_long else 1.0
        # A budget can suit the rules of small teams better than those of large ones.
        others = set(range(2, layout.setting.team_size + 1)) - {layout.team_size}
        for size in [layout.team_size, *(sorted(others) if len(spared) == 1 else [])]:
            smaller = Layout(layout.setting, layout.table, owners, size, layout)
            trial = Trial(smaller, allowance, patience)
            if trial.run():
                return trial
        pressures = trial.layout.pressures().max(axis=1)
        local = pressures.max() > pressures.mean() + _UNEVEN
        if local or len(spared) == 1:
            heirs = pressures[trial.layout.slots_of(owners)]
            before = layout.crew[layout.slots]
            needed.add(max(spared, key=lambda each: heirs[before == each].max()))
        if len(spared) == 1:
            tries += 1
            if not local and _all_alike(layout):
                break
        count = max(len(spared) // 2, 1)
    return None


def _cheaper(layout: Layout, allowance: Allowance) -> Trial | None:
    for owners in islice(with_cheaper_technician(layout), _MOST_TRIES):
        trial = Trial(
            Layout(layout.setting, layout.table, owners, layout.team_size, layout), allowance
        )
        if trial.run():
            return trial
    return None


def _fuller(layout: Layout, allowance: Allowance) -> Trial | None:
    """The same crew with as many optional sites as it has room for."""
    setting = layout.setting
    for pressure in _OPTIONAL_UP_TO:
        owners = with_optional_sites(layout, pressure)
        if len(sites := np.flatnonzero(owners != NOBODY)) == len(layout.slots):
            break
        table = LoadTable(setting.table, sites)
        trial = Trial(Layout(setting, table, owners[sites], layout.team_size, layout), allowance)
        if trial.run():
            return trial
    return None


def _all_alike(layout: Layout) -> bool:
    """Whether it makes no difference who goes."""
    return len({layout.setting.firm.technicians[each].id for each in layout.crew}) == 1
