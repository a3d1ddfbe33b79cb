"""The attempt to make one crew work.

Rounds of simulation correct the forecast, and the forecast moves sites. Rounds grow longer for
teams that are too close to their limits to call, until the crew clearly fails or is worth testing.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import Floats
from solver_core.cross_cover.annealing import BUDGET, SERVICE
from solver_core.cross_cover.layout import Layout
from solver_core.cross_cover.pressures import Evidence, Pressures
from solver_core.cross_cover.rules import Contest, choose_rules
from solver_core.cross_cover.setting import Members
from solver_core.cross_cover.verdict import Allowance, passes
from solver_core.simulation.intervals import errors_for
from solver_core.simulation.measurement import Measurement

_MOST_ROUNDS = 24
_MOST_STRIKES = 4
_FIRST_HOPE = 0.1
_HOPE = 0.015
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
_MOST_FOR_A_VERDICT = 0.6

_SPARE_ERRORS = 1.6
"""A test is made so long that a team as good as forecast clears the margin by this much."""


@dataclass(frozen=True)
class Test:
    """A simulation whose outcome counts."""

    calls: float
    risk: float


class Trial:
    """`passed` holds the measurements of the teams that have passed a test as they now stand."""

    def __init__(self, layout: Layout, allowance: Allowance, patience: float = 1.0) -> None:
        """With less `patience`, a crew that is close to its limits is given up sooner."""
        self.layout, self.setting, self._allowance = layout, layout.setting, allowance
        self.passed: dict[Members, Measurement] = {}
        self._affordable_calls, firm = patience * self.setting.affordable_calls, self.setting.firm
        misses = [1 - target.probability for each in firm.contracts for target in each.targets]
        rarest = min([*misses, self.setting.budget])
        affordable = _MOST_FOR_A_ROUND * self.setting.affordable_calls / len(layout.crew)
        first = max(_FIRST_CALLS, min(_FIRST_EVENTS / rarest, affordable / 10, _MOST_FIRST_CALLS))
        self._most_calls_to_choose = _GROWTH**2 * first
        self._calls = {team: first * len(team) for team in layout.teams}
        self._failures: Counter[Members] = Counter()
        self._evidence = Evidence(len(layout.crew))
        self._doubts: Floats = np.ones((len(layout.crew), 3))
        self._noise_per_call: Floats = np.ones((len(layout.crew), 3))

    def survey(self) -> bool:
        """Choose rules and patches, and learn roughly how the crew fares. False if hopeless."""
        layout = self.layout
        layout.rearrange()
        self._study(layout.teams, choose=False)
        if layout.pressures()[:, SERVICE].mean() > 1 + _FIRST_HOPE and layout.has_precedent:
            return False
        if layout.pressures()[:, BUDGET].max() > _WRONG_RULE:
            self._study(layout.teams)
        layout.rearrange()
        self._study(layout.teams)
        return True

    def run(self) -> bool:
        """Whether every team passes."""
        if not self.survey():
            return False
        layout, strikes = self.layout, 0
        for rounds in range(_MOST_ROUNDS):
            before = self._logs()
            waiting = [layout.rows[team] for team in layout.teams if team not in self.passed]
            peak = max((before + self._doubts)[rows].max() for rows in waiting)
            # Moves undo tests that have been passed, so then they must be worth it.
            if not self.passed or peak > before.max(axis=1).mean() / 3:
                self._level()
            logs = self._logs()
            strikes += bool((logs - 2 * self._doubts > 0).any())
            hope = 2 * np.median(self._doubts[:, SERVICE]) + _HOPE / (1 + rounds) ** 2
            if strikes >= _MOST_STRIKES or logs.max(axis=1).mean() > hope:
                return False
            tests = {
                team: self._test(team, logs) for team in layout.teams if team not in self.passed
            }
            # A forecast that has just moved far is a guess, and a long test deserves a good one.
            shifted = np.abs(logs - before) > np.maximum(-logs, 2 * self._doubts)
            unready = [
                team
                for team, test in tests.items()
                if test.calls > 12 * self._calls[team] or shifted[layout.rows[team]].any()
            ]
            if unready and self._lengthen(unready, logs):
                self._study(unready)
            elif sum(test.calls for test in tests.values()) > self._afford(_MOST_FOR_A_VERDICT):
                return False
            else:
                self._judge(tests)
                if len(self.passed) == len(layout.teams):
                    return True
        return False

    def _afford(self, part: float) -> float:
        return max(part * self._affordable_calls, 20 * _FIRST_CALLS * len(self.layout.crew))

    def _logs(self) -> Floats:
        return np.log(np.maximum(self.layout.pressures(), 1e-9))

    def _level(self) -> None:
        before, pressures = self.layout.slots.copy(), self.layout.pressures().max(axis=1)
        doubt = float(np.median(self._doubts[:, SERVICE]))
        if self.passed:
            self.layout.level(doubt / 2, down_to=(2 * pressures.max() + pressures.mean()) / 3)
        else:
            self.layout.level(doubt / 4, down_to=pressures.mean())
        changed = before != self.layout.slots
        touched = set(self.layout.crew[np.r_[before[changed], self.layout.slots[changed]]].tolist())
        self.passed = {team: m for team, m in self.passed.items() if touched.isdisjoint(team)}

    def _lengthen(self, teams: list[Members], logs: Floats) -> bool:
        """Give more calls to those that noise leaves in doubt. False if that is too many."""
        close = np.abs(logs) < 6 * self._doubts
        calls = {
            team: self._calls[team] * (_GROWTH if close[self.layout.rows[team]].any() else 1)
            for team in teams
        }
        if sum(calls.values()) > self._afford(_MOST_FOR_A_ROUND):
            return False
        self._calls.update(calls)
        return True

    def _study(self, teams: list[Members], *, choose: bool = True) -> None:
        """Simulate teams, and let those whose rounds are still short choose their rule."""
        layout, setting, pressures = self.layout, self.setting, self.layout.pressures()
        contests = {
            team: Contest(setting, layout.group(team), layout.rules[team], self._calls[team])
            for team in sorted(teams, key=lambda team: -pressures[layout.rows[team]].max())
        }
        for size in range(2, layout.team_size + 1):
            most = self._most_calls_to_choose * size + 1 if choose else 0
            if choosing := [c for t, c in contests.items() if len(t) == size and c.calls <= most]:
                choose_rules(setting, choosing)
        setting.each(Contest.run, contests.values())
        for team, contest in contests.items():
            if contest.rule != layout.rules[team]:
                layout.rules[team] = contest.rule
                self._evidence.forget(layout.rows[team])
        self._learn({team: (each.found[each.rule], each.calls) for team, each in contests.items()})

    def _test(self, team: Members, logs: Floats) -> Test:
        """The test that would be needed to show what is forecast."""
        rows = self.layout.rows[team]
        room = np.maximum(-logs[rows] - self._doubts[rows] / 2, 1e-9)
        unit = float(((self._noise_per_call[rows] / room) ** 2).max()) * 1.5 ** self._failures[team]
        sites = np.flatnonzero(np.isin(self.layout.owners, team))
        for easy in (True, False):
            risk = self._allowance.offer(sites, easy=easy)
            calls = unit * (errors_for(risk) + _SPARE_ERRORS) ** 2
            if calls <= _EASY_TEST_CALLS * len(team):
                break
        return Test(max(calls, self._calls[team] * (3 + self._failures[team])), risk)

    def _judge(self, tests: dict[Members, Test]) -> None:
        layout, setting = self.layout, self.setting
        seeds = {team: setting.fresh_seed() for team in tests}

        def run(team: Members) -> Measurement:
            rule = layout.rules[team]
            return setting.measure(layout.group(team), rule, tests[team].calls, seeds[team])

        order = sorted(tests, key=lambda team: -tests[team].calls)
        found = {}
        for team, measured in zip(order, setting.each(run, order), strict=True):
            self._allowance.spend(measured.group.sites, tests[team].risk)
            found[team] = Pressures.of(measured, layout.rules[team], setting), tests[team].calls
            if passes(measured, tests[team].risk, setting):
                self.passed[team] = measured
            else:
                self._failures[team] += 1
        self._learn(found)

    def _learn(self, found: dict[Members, tuple[Pressures, float]]) -> None:
        layout, forecast = self.layout, self.layout.pressures(corrected=False)
        for team, (pressures, calls) in found.items():
            rows = layout.rows[team]
            self._evidence.add(rows, pressures, forecast[rows])
            self._noise_per_call[rows] = pressures.errors * np.sqrt(calls)
        kinds = [(len(team), layout.rules[team]) for team in layout.teams for _ in team]
        corrections = self._evidence.corrections(kinds)
        layout.corrections, self._doubts = np.exp(corrections.logs), corrections.errors
