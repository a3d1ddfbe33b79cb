"""The attempt to make one crew work.

Rounds of simulation correct the forecast, and the forecast moves sites. Rounds grow longer for
teams that are too close to their limits to call, until the crew clearly fails or is worth testing.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import Floats
from solver_core.cross_cover.acceptance import AlphaSpending, passes
from solver_core.cross_cover.annealing import HAND_OVERS, SERVICE
from solver_core.cross_cover.context import Teammates
from solver_core.cross_cover.pressures import CorrectionEstimates, Pressures
from solver_core.cross_cover.rules import RuleComparison, choose_rules
from solver_core.cross_cover.team_plan import TeamPlan
from solver_core.simulation.intervals import errors_for
from solver_core.simulation.measurement import Measurement

_MOST_ROUNDS = 24
_MOST_VIOLATIONS = 4
_FIRST_TOLERANCE = 0.1
_TOLERANCE = 0.015
"""How far better rules and patches may yet lower the mean pressure: at first, and later."""
_WRONG_RULE = 1.04
"""Such a pressure on the budget calls for another rule, not for other patches."""

# Calls for each member of a team.
_FIRST_CALLS = 12_000
_FIRST_EVENTS = 200
"""A round should see about this many late calls, and as many hand-overs."""
_MOST_FIRST_CALLS = 200_000
_EASY_TEST_CALLS = 200_000
_GROWTH = 3

# Parts of what the time limit affords.
_MOST_FOR_A_ROUND = 0.1
_MOST_FOR_TESTS = 0.6

_SPARE_ERRORS = 1.6
"""A test is made so long that a team as good as forecast clears the margin by this much."""


@dataclass(frozen=True)
class AcceptanceTest:
    """A simulation whose outcome counts."""

    calls: float
    risk: float


class Attempt:
    """`passed` holds the measurements of the teams that have passed a test as they now stand."""

    def __init__(self, plan: TeamPlan, spending: AlphaSpending, effort: float = 1.0) -> None:
        """With less `effort`, a crew that is close to its limits is given up sooner."""
        self.plan = plan
        self.context = plan.context
        self._allowance = spending
        self.passed: dict[Teammates, Measurement] = {}
        self._affordable_calls = effort * self.context.affordable_calls
        firm = self.context.firm
        misses = [1 - target.probability for each in firm.contracts for target in each.targets]
        rarest = min([*misses, self.context.hand_over_limit])
        affordable = _MOST_FOR_A_ROUND * self.context.affordable_calls / len(plan.crew)
        first = max(_FIRST_CALLS, min(_FIRST_EVENTS / rarest, affordable / 10, _MOST_FIRST_CALLS))
        self._most_calls_to_choose = _GROWTH**2 * first
        self._calls = {team: first * len(team) for team in plan.teams}
        self._failures: Counter[Teammates] = Counter()
        self._estimates = CorrectionEstimates(len(plan.crew))
        self._errors: Floats = np.ones((len(plan.crew), 3))
        self._noise_per_call: Floats = np.ones((len(plan.crew), 3))

    def calibrate(self) -> bool:
        """Choose rules and patches, and learn roughly how the crew fares. False if hopeless."""
        plan = self.plan
        plan.rearrange()
        self._simulate(plan.teams, choose=False)
        if plan.pressures()[:, SERVICE].mean() > 1 + _FIRST_TOLERANCE and plan.has_precedent:
            return False
        if plan.pressures()[:, HAND_OVERS].max() > _WRONG_RULE:
            self._simulate(plan.teams)
        plan.rearrange()
        self._simulate(plan.teams)
        return True

    def run(self) -> bool:
        """Whether every team passes."""
        if not self.calibrate() or self.plan.spare_moves < 0:
            return False
        plan = self.plan
        violations = 0
        for rounds in range(_MOST_ROUNDS):
            before = self._logs()
            waiting = [plan.rows[team] for team in plan.teams if team not in self.passed]
            peak = max((before + self._errors)[rows].max() for rows in waiting)
            # Moves undo tests that have been passed, so then they must be worth it.
            if not self.passed or peak > before.max(axis=1).mean() / 3:
                self._level()
            logs = self._logs()
            violations += bool((logs - 2 * self._errors > 0).any())
            tolerance = 2 * np.median(self._errors[:, SERVICE]) + _TOLERANCE / (1 + rounds) ** 2
            if violations >= _MOST_VIOLATIONS or logs.max(axis=1).mean() > tolerance:
                return False
            tests = {team: self._test(team, logs) for team in plan.teams if team not in self.passed}
            # A forecast that has just moved far is a guess, and a long test deserves a good one.
            shifted = np.abs(logs - before) > np.maximum(-logs, 2 * self._errors)
            unready = [
                team
                for team, test in tests.items()
                if test.calls > 12 * self._calls[team] or shifted[plan.rows[team]].any()
            ]
            if unready and self._lengthen(unready, logs):
                self._simulate(unready)
            elif sum(test.calls for test in tests.values()) > self._afford(_MOST_FOR_TESTS):
                return False
            else:
                self._run_tests(tests)
                if len(self.passed) == len(plan.teams):
                    return True
        return False

    def _afford(self, part: float) -> float:
        return max(part * self._affordable_calls, 20 * _FIRST_CALLS * len(self.plan.crew))

    def _logs(self) -> Floats:
        return np.log(np.maximum(self.plan.pressures(), 1e-9))

    def _level(self) -> None:
        before = self.plan.slots.copy()
        pressures = self.plan.pressures().max(axis=1)
        error = float(np.median(self._errors[:, SERVICE]))
        if self.passed:
            self.plan.level(error / 2, down_to=(2 * pressures.max() + pressures.mean()) / 3)
        else:
            self.plan.level(error / 4, down_to=pressures.mean())
        changed = before != self.plan.slots
        touched = set(self.plan.crew[np.r_[before[changed], self.plan.slots[changed]]].tolist())
        self.passed = {team: m for team, m in self.passed.items() if touched.isdisjoint(team)}

    def _lengthen(self, teams: list[Teammates], logs: Floats) -> bool:
        """Give more calls to those that noise leaves in doubt. False if that is too many."""
        close = np.abs(logs) < 6 * self._errors
        calls = {
            team: self._calls[team] * (_GROWTH if close[self.plan.rows[team]].any() else 1)
            for team in teams
        }
        if sum(calls.values()) > self._afford(_MOST_FOR_A_ROUND):
            return False
        self._calls.update(calls)
        return True

    def _simulate(self, teams: list[Teammates], *, choose: bool = True) -> None:
        """Simulate teams, and let those whose rounds are still short choose their rule."""
        plan = self.plan
        context = self.context
        pressures = self.plan.pressures()
        comparisons = {
            team: RuleComparison(context, plan.group(team), plan.rules[team], self._calls[team])
            for team in sorted(teams, key=lambda team: -pressures[plan.rows[team]].max())
        }
        for size in range(2, plan.team_size + 1):
            most = self._most_calls_to_choose * size + 1 if choose else 0
            if choosing := [
                c for t, c in comparisons.items() if len(t) == size and c.calls <= most
            ]:
                choose_rules(context, choosing)
        context.each(RuleComparison.run, comparisons.values())
        for team, comparison in comparisons.items():
            if comparison.rule != plan.rules[team]:
                plan.rules[team] = comparison.rule
                self._estimates.forget(plan.rows[team])
        self._learn(
            {team: (each.found[each.rule], each.calls) for team, each in comparisons.items()}
        )

    def _test(self, team: Teammates, logs: Floats) -> AcceptanceTest:
        """The test that would be needed to show what is forecast."""
        rows = self.plan.rows[team]
        room = np.maximum(-logs[rows] - self._errors[rows] / 2, 1e-9)
        unit = float(((self._noise_per_call[rows] / room) ** 2).max()) * 1.5 ** self._failures[team]
        sites = np.flatnonzero(np.isin(self.plan.owners, team))
        for easy in (True, False):
            risk = self._allowance.next_risk(sites, easy=easy)
            calls = unit * (errors_for(risk) + _SPARE_ERRORS) ** 2
            if calls <= _EASY_TEST_CALLS * len(team):
                break
        return AcceptanceTest(max(calls, self._calls[team] * (3 + self._failures[team])), risk)

    def _run_tests(self, tests: dict[Teammates, AcceptanceTest]) -> None:
        plan = self.plan
        context = self.context
        seeds = {team: context.fresh_seed() for team in tests}

        def run(team: Teammates) -> Measurement:
            rule = plan.rules[team]
            return context.measure(
                plan.group(team), rule, tests[team].calls, seeds[team], for_result=True
            )

        order = sorted(tests, key=lambda team: -tests[team].calls)
        found = {}
        for team, measured in zip(order, context.each(run, order), strict=True):
            self._allowance.spend(measured.group.sites, tests[team].risk)
            found[team] = Pressures.of(measured, plan.rules[team], context), tests[team].calls
            if passes(measured, tests[team].risk, context):
                self.passed[team] = measured
            else:
                self._failures[team] += 1
        self._learn(found)

    def _learn(self, found: dict[Teammates, tuple[Pressures, float]]) -> None:
        plan = self.plan
        forecast = self.plan.pressures(corrected=False)
        for team, (pressures, calls) in found.items():
            rows = plan.rows[team]
            self._estimates.add(rows, pressures, forecast[rows])
            self._noise_per_call[rows] = pressures.errors * np.sqrt(calls)
        kinds = [(len(team), plan.rules[team]) for team in plan.teams for _ in team]
        corrections = self._estimates.corrections(kinds)
        plan.corrections = np.exp(corrections.logs)
        self._errors = corrections.errors
