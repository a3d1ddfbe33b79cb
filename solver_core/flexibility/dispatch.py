"""Who takes a new call, read from a study's deterministic policy. Nothing is solved here."""

import zlib
from base64 import b64decode
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

from solver_core.dispatch import Dispatcher, DispatchRequest, DispatchResult
from solver_core.flexibility.models import (
    DecisionTable,
    DeterministicPolicy,
    FlexibilityStudyResult,
    SwitchingCurve,
)
from solver_core.schema import Fault, refuse


def dispatcher(result: FlexibilityStudyResult) -> Dispatcher:
    """What answers dispatch questions for every point of a study."""
    return _StudyDispatcher(
        ids=[technician.id for technician in result.technicians],
        service_hours=[technician.mean_service_hours for technician in result.technicians],
        policies=[point.deterministic for point in result.points],
        details=[point.detail for point in result.points],
    )


@dataclass(frozen=True)
class _StudyDispatcher:
    ids: list[str]
    service_hours: list[float]
    policies: list[DeterministicPolicy | None]
    details: list[str | None]

    def __call__(self, question: DispatchRequest) -> DispatchResult:
        refuse(self._faults(question))
        policy = self.policies[question.point or 0]
        assert policy is not None
        home = self.ids.index(question.home)
        counts = [question.open_calls[name] for name in self.ids]
        taker = home
        if policy.table is not None:
            taker = self._by_table(policy.table, home, counts)
        elif policy.switching_curves is not None:
            curve = policy.switching_curves[home]
            taker = 1 - home if _is_past(curve, counts[home], counts[1 - home]) else home
        return DispatchResult(technician=self.ids[taker])

    def _faults(self, question: DispatchRequest) -> Iterator[Fault]:
        last, point = len(self.policies) - 1, question.point or 0
        if point > last or (question.point is None and last > 0):
            yield Fault(("point",), f"Choose one of the study's points, from 0 to {last}")
        elif self.policies[point] is None:
            yield Fault(("point",), f"Point {point} has no policy. {self.details[point]}")
        if question.home not in self.ids:
            yield Fault(("home",), f"The study has no technician {question.home!r}")
        for name in self.ids:
            if name not in question.open_calls:
                yield Fault(("open_calls",), f"The open calls of {name!r} are missing")
        if question.site is not None:
            yield Fault(("site",), "A flexibility study has no sites; leave this out")

    def _by_table(self, table: DecisionTable, home: int, counts: list[int]) -> int:
        limits, total = tuple(table.most_open_calls), table.most_total_calls
        if sum(counts) <= total and all(x <= most for x, most in zip(counts, limits, strict=True)):
            takers = _unpack(table.takers)
            return takers[home * (len(takers) // len(counts)) + _position(counts, limits, total)]
        finish = [(x + 1) * hours for x, hours in zip(counts, self.service_hours, strict=True)]
        margin = table.longer_by_beyond[home] * self.service_hours[home]
        return finish.index(min(finish)) if finish[home] - min(finish) >= margin else home


def _is_past(curve: SwitchingCurve, own: int, colleague: int) -> bool:
    starts = curve.hand_over_from
    if not starts:
        return False
    row = min(colleague, len(starts) - 1)
    return own >= starts[row] + int(curve.slope_beyond * (colleague - row))


@lru_cache(maxsize=32)
def _unpack(takers: str) -> bytes:
    return zlib.decompress(b64decode(takers))


def _position(counts: list[int], limits: tuple[int, ...], total: int) -> int:
    """How many states come before this one in lexicographic order."""
    position = 0
    for count, sums in zip(counts, _completions(limits, total), strict=True):
        position += sums[total + 1] - sums[total + 1 - count]
        total -= count
    return position


@lru_cache(maxsize=32)
def _completions(limits: tuple[int, ...], total: int) -> list[list[int]]:
    """By technician: running sums of the ways to give at most 0, 1, … calls to those after them."""
    ways, running_sums = [1] * (total + 1), []
    for limit in reversed(limits):
        sums = [0, *accumulate(ways)]
        running_sums.append(sums)
        ways = [sums[calls + 1] - sums[max(0, calls - limit)] for calls in range(total + 1)]
    return running_sums[::-1]
