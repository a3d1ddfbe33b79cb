"""Cross-cover plans: a dedicated plan first, then teams and a smaller crew."""

import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from solver_core.assignment.dedicated import plan_dedicated
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.cross_cover.layout import Layout
from solver_core.cross_cover.loads import LoadTable
from solver_core.cross_cover.result import no_teams, with_teams, without_teams
from solver_core.cross_cover.search import descend
from solver_core.cross_cover.setting import Setting
from solver_core.cross_cover.staffing import with_all_sites
from solver_core.cross_cover.trial import Trial
from solver_core.cross_cover.verdict import Allowance
from solver_core.progress import OnProgress, Progress
from solver_core.region.firm import NOBODY, Firm
from solver_core.simulation.jobs import JobTable
from solver_core.simulation.measurement import StoppedError

_DEDICATED_PART = 0.25
"""Of the time limit. The dedicated plan is only the starting point."""
_RESULT_SECONDS_PER_SITE = 4e-4
_SECONDS_BETWEEN_REPORTS = 0.2
_MOST_PAIRS = 12_000_000
"""Of sites and technicians in the crew. The search's tables take about 200 bytes for each."""


def plan_cross_cover(
    request: AssignmentRequest, progress: OnProgress[AssignmentResult] | None = None
) -> AssignmentResult:
    """The cheapest crew found that keeps all contracts with hand-overs within the budget."""
    assert request.cross_cover is not None
    limit = request.solver.time_limit_seconds
    reporter = _Reporter(progress, limit)
    if request.cross_cover.budget == 0:
        dedicated = _plan_dedicated(request, limit, reporter)
        return dedicated.model_copy(update={"cross_cover": no_teams(dedicated)})
    dedicated = _plan_dedicated(request, _DEDICATED_PART * limit, reporter)
    cut_short = reporter.seconds_left() < limit * (1 - 0.8 * _DEDICATED_PART)
    result = _add_teams(request, dedicated, reporter)
    if (
        cut_short
        and result.assignments is dedicated.assignments
        and reporter.seconds_left() > limit / 2
    ):
        # Teams gained nothing, so the rest of the time is better spent on the dedicated plan.
        second = _plan_dedicated(request, reporter.seconds_left(), reporter, dedicated)
        if _rank(second) < _rank(dedicated):
            return without_teams(second, result.warnings[-1])
    return result


def add_cross_cover(
    request: AssignmentRequest,
    dedicated: AssignmentResult,
    seconds: float,
    progress: OnProgress[AssignmentResult] | None = None,
) -> AssignmentResult:
    """As `plan_cross_cover`, from a dedicated plan that is at hand. The budget must be above 0.

    The request's time limit sets how thorough the search is, and `seconds` when it must stop.
    """
    return _add_teams(request, dedicated, _Reporter(progress, seconds))


class _Reporter:
    """Keeps the time, and tells the caller of progress."""

    def __init__(self, progress: OnProgress[AssignmentResult] | None, seconds: float) -> None:
        self.progress, self._seconds = progress, seconds
        self.deadline = time.monotonic() + seconds

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def send(self, message: str, best: AssignmentResult | None = None) -> None:
        if self.progress is not None:
            self.progress(Progress(min(1 - self.seconds_left() / self._seconds, 1), message, best))


def _rank(plan: AssignmentResult) -> tuple[int, float]:
    return sum(each.reason != "declined" for each in plan.unassigned), plan.objective_value


def _plan_dedicated(
    request: AssignmentRequest,
    seconds: float,
    reporter: _Reporter,
    to_beat: AssignmentResult | None = None,
) -> AssignmentResult:
    def relay(report: Progress[AssignmentResult]) -> None:
        best = report.best
        better = best is not None and (to_beat is None or _rank(best) < _rank(to_beat))
        reporter.send(report.message, without_teams(best) if best and better else None)

    solver = request.solver.model_copy(update={"time_limit_seconds": seconds})
    plain = request.model_copy(update={"solver": solver, "cross_cover": None})
    return plan_dedicated(plain, relay if reporter.progress else None)


def _add_teams(
    request: AssignmentRequest, dedicated: AssignmentResult, reporter: _Reporter
) -> AssignmentResult:
    if len(request.sites) * dedicated.crew_size > _MOST_PAIRS:
        why = f"sites times crew is above {_MOST_PAIRS:,}; plan each district by itself"
        return without_teams(dedicated, f"Cross-cover was not tried, since {why}.")
    result_seconds = _RESULT_SECONDS_PER_SITE * len(request.sites)
    best: AssignmentResult | None = None
    unreported: Trial | None = None
    message, next_report, next_result = "Forming teams", 0.0, 0.0

    def report() -> None:
        """Results of large regions take seconds to make, so not every plan on the way gets one."""
        nonlocal best, unreported, next_report, next_result
        if reporter.progress and unreported and time.monotonic() > next_result:
            best, unreported = with_teams(dedicated, unreported), None
            next_result = time.monotonic() + 5 * result_seconds
            reporter.send(message, best)
        elif time.monotonic() > next_report:
            next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            reporter.send(message)

    finished = False
    with suppress(StoppedError):
        setting = Setting(
            request, JobTable(Firm(request)), reporter.deadline - result_seconds, report
        )
        for trial in _passed_trials(setting, dedicated):
            unreported, message = trial, f"A crew of {len(trial.layout.crew)} with cross-cover"
        finished = True
    if unreported is not None:
        best = with_teams(dedicated, unreported)
    why = (
        "Cross-cover gave no better plan" if finished else "Time ran out before teams were checked"
    )
    return best or without_teams(dedicated, f"{why}, so this is the dedicated plan.")


def _passed_trials(setting: Setting, dedicated: AssignmentResult) -> Iterator[Trial]:
    """Plans that serve more sites than the dedicated one, or the same sites more cheaply."""
    firm, allowance = setting.firm, Allowance(len(setting.firm.sites))
    owners = firm.read_plan(dedicated.assignments)[0]
    for sites in _site_lists(firm, dedicated):
        setting.check_time()
        table = LoadTable(setting.table, np.array(sites, dtype=np.int64))
        if (start := with_all_sites(setting, table, owners[sites])) is None:
            continue
        trial = Trial(Layout(setting, table, start, setting.team_size), allowance)
        if (owners[sites] != NOBODY).all():
            trial.survey()
        elif trial.run():
            yield trial
        else:
            continue
        yield from descend(trial.layout, allowance)
        return


def _site_lists(firm: Firm, dedicated: AssignmentResult) -> list[list[int]]:
    """The sets of sites to try to serve, the largest first.

    Teams may have room for what a dedicated crew must leave out. Sites that only lack capacity are
    never given up for the sake of a smaller crew.
    """
    served = [firm.site_index[each.site] for each in dedicated.assignments]
    lists: list[list[int]] = []
    for reasons in (("no_capacity", "too_busy_for_any_technician"), ("no_capacity",)):
        more = [
            firm.site_index[each.site] for each in dedicated.unassigned if each.reason in reasons
        ]
        if (sites := sorted(served + more)) and sites not in lists:
            lists.append(sites)
    return lists
