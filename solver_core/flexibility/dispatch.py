"""Who takes a new call, read from a study's deterministic policy or else its simulated rule."""

import zlib
from base64 import b64decode
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

from solver_core.dispatch import Dispatcher, DispatchRequest, DispatchResult, NobodyAvailableError
from solver_core.flexibility.models import (
    DecisionTable,
    DeterministicPolicy,
    FlexibilityStudyRequest,
    FlexibilityStudyResult,
    SwitchingCurve,
    ThresholdPolicy,
)
from solver_core.schema import Fault, refuse


def dispatcher(
    result: FlexibilityStudyResult, request: FlexibilityStudyRequest | None = None
) -> Dispatcher:
    """What answers dispatch questions for every point of a study. It needs only the result."""
    return _StudyDispatcher(
        ids=[technician.id for technician in result.technicians],
        service_hours=[technician.mean_service_hours for technician in result.technicians],
        policies=[point.deterministic or point.threshold for point in result.points],
        details=[point.detail for point in result.points],
    )


@dataclass(frozen=True)
class _StudyDispatcher:
    ids: list[str]
    service_hours: list[float]
    policies: list[DeterministicPolicy | ThresholdPolicy | None]
    details: list[str | None]

    def __call__(self, question: DispatchRequest) -> DispatchResult:
        refuse(self._faults(question))
        policy = self.policies[question.point or 0]
        assert policy is not None
        home = self.ids.index(question.home or "")
        counts = [(question.open_calls or {}).get(name, 0) for name in self.ids]
        if question.unavailable:
            return self._with_fewer(question.unavailable, home, counts)
        taker = home
        if isinstance(policy, ThresholdPolicy):
            shortest = min(range(len(counts)), key=lambda k: (counts[k], self.service_hours[k]))
            if policy.longer_by is not None and counts[home] - counts[shortest] >= policy.longer_by:
                taker = shortest
        elif policy.table is not None:
            taker = self._by_table(policy.table, home, counts)
        elif policy.switching_curves is not None:
            curve = policy.switching_curves[home]
            taker = 1 - home if _is_past(curve, counts[home], counts[1 - home]) else home
        return DispatchResult(technician=self.ids[taker])

    def _with_fewer(self, unavailable: list[str], home: int, counts: list[int]) -> DispatchResult:
        """The policy holds for the whole team, so without some a call is moved only if it must."""
        owner = self.ids[home]
        if owner not in unavailable:
            reason = f"{owner} keeps the call, since the study's policy needs the whole team."
            return DispatchResult(technician=owner, reason=reason)
        finish = {
            name: (calls + 1) * hours
            for name, calls, hours in zip(self.ids, counts, self.service_hours, strict=True)
            if name not in unavailable
        }
        if not finish:
            raise NobodyAvailableError("Every technician of the study is unavailable.")
        name = min(finish, key=finish.__getitem__)
        reason = f"{owner} is unavailable, and {name} should finish the call soonest."
        return DispatchResult(technician=name, reason=reason)

    def _faults(self, question: DispatchRequest) -> Iterator[Fault]:
        last, point = len(self.policies) - 1, question.point or 0
        if point > last or (question.point is None and last > 0):
            yield Fault(("point",), f"Choose one of the study's points, from 0 to {last}")
        elif self.policies[point] is None:
            yield Fault(("point",), f"Point {point} has no policy. {self.details[point]}")
        if question.home is None:
            yield Fault(("home",), "Give the technician whose call this is")
        elif question.home not in self.ids:
            yield Fault(("home",), f"The study has no technician {question.home!r}")
        for name in self.ids:
            if name not in (question.open_calls or {}) and name not in question.unavailable:
                yield Fault(("open_calls",), f"The open calls of {name!r} are missing")
        for index, name in enumerate(question.unavailable):
            if name not in self.ids:
                yield Fault(("unavailable", index), f"The study has no technician {name!r}")
        if question.call_type is not None:
            yield Fault(("call_type",), "A flexibility study has no call types; leave this out")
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
