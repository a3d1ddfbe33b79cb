"""What may be concluded from the totals of one simulation of one group."""

from dataclasses import dataclass, replace

import numpy as np

from solver_core.arrays import Bools, Floats
from solver_core.queueing.verdict import Verdict
from solver_core.simulation import state
from solver_core.simulation.group import Group
from solver_core.simulation.intervals import RISK, Mean, Proportion

_RISK_OF_MISSED_OVERLOAD = 1e-5


@dataclass(frozen=True)
class Measurement:
    """The estimates for a group."""

    group: Group
    calls: int
    # By member:
    utilization: Mean
    """All work, overtime included, over the working hours."""
    wait_hours: Mean
    overloaded: Bools
    """The queue grows without end, or cannot be told from one that does."""
    settled: Bools
    """Not overloaded, and the run was long enough for its intervals to be trusted."""
    # By profile:
    in_time: Proportion
    response_hours: Mean
    handed_over: Proportion
    # Of the whole group:
    flexibility_ratio: Proportion
    # On a history:
    is_by_weeks: bool = False
    """Whether errors are those between the history's weeks, which no further runs would narrow."""
    by_runs: "Measurement | None" = None
    """If asked for, the same figures with the errors that are due to the random numbers alone."""
    own_in_time: Floats | None = None
    """If asked for, by site and target, the share of the site's own calls that were in time."""

    def verdict(self, risk: float = RISK) -> Verdict:
        """By profile, from the unfavourable ends of the intervals.

        Errors between weeks do not count, or a short history would ask for an absurd crew.
        """
        if self.is_by_weeks:
            return self._judge(self.in_time.value, self.response_hours.value)
        return self._judge(self.in_time.interval(risk)[0], self.response_hours.interval(risk)[1])

    def verdict_at_best(self, risk: float = RISK) -> Verdict:
        """From the favourable ends. What fails here is not worth a longer simulation."""
        if self.is_by_weeks:
            return self.verdict()
        return self._judge(self.in_time.interval(risk)[1], self.response_hours.interval(risk)[0])

    def or_worse(self, other: "Measurement") -> "Measurement":
        """Figure by figure, the less favourable of two measurements of one group."""
        return replace(
            self,
            utilization=self.utilization.or_higher(other.utilization),
            wait_hours=self.wait_hours.or_higher(other.wait_hours),
            overloaded=self.overloaded | other.overloaded,
            settled=self.settled & other.settled,
            in_time=self.in_time.or_lower(other.in_time),
            response_hours=self.response_hours.or_higher(other.response_hours),
            handed_over=self.handed_over.or_higher(other.handed_over),
            flexibility_ratio=self.flexibility_ratio.or_higher(other.flexibility_ratio),
            by_runs=self.by_runs and other.by_runs and self.by_runs.or_worse(other.by_runs),
        )

    def _judge(self, in_time: Floats, response_hours: Floats) -> Verdict:
        is_stable = self.settled[self.group.profile_owners]
        return self.group.promises.judge(in_time, response_hours, is_stable)


def measurement_of(
    group: Group,
    routing: state.Routing,
    totals: state.Totals,
    distinct_calls: Floats | None = None,
) -> Measurement:
    """`distinct_calls`, by owner, is given where the batches are the weeks of a history."""
    members, probed, controls = totals
    if routing.mode == state.POOL:
        members = members.sum(axis=1, keepdims=True)
        members[..., [state.WORK_HOURS, state.OVERTIME_HOURS]] /= routing.members
    taken = members[..., state.TAKEN]
    calls = taken.sum(axis=1, keepdims=True)
    utilization = Mean.of(members[..., state.WORK_HOURS] * group.calls_per_hour, calls)
    regular_hours = members[..., state.WORK_HOURS] - members[..., state.OVERTIME_HOURS]
    regular_load = Mean.of(regular_hours * group.calls_per_hour, calls)
    emptied = np.asarray((members[..., state.FOUND_IDLE] > 0).all(axis=0))
    overloaded, settled = _stability(group, routing, regular_load, emptied)
    # A queue at load ρ forgets its past after about 2 / (1 − ρ)² calls.
    memory = 2 / max(1 - float(regular_load.value.max()), 1e-3) ** 2
    counts = probed[..., state.PROBES]
    run_length = 1 + memory * min(float(counts.mean() / max(calls.mean(), 1)), 1)
    distinct = np.full(taken.shape[1], np.inf) if distinct_calls is None else distinct_calls
    by_profile = distinct[group.profile_owners]
    taken_over = members[..., state.TAKEN_OVER].sum(axis=1, keepdims=True)
    return Measurement(
        group=group,
        calls=int(calls.sum()),
        utilization=utilization,
        wait_hours=Mean.of(members[..., state.WAIT_HOURS], taken),
        overloaded=overloaded,
        settled=settled,
        in_time=Proportion.of(
            probed[..., state.IN_TIME :],
            counts[..., None],
            run_length,
            controls if group.simulator.demand.history is None else None,
            by_profile[:, None],
        ),
        response_hours=Mean.of(probed[..., state.RESPONSE_HOURS], counts),
        handed_over=Proportion.of(
            probed[..., state.HANDED_OVER], counts, run_length, distinct=by_profile
        ),
        flexibility_ratio=Proportion.of(taken_over, calls, 1 + memory, distinct=distinct.sum()),
        is_by_weeks=distinct_calls is not None,
    )


def _stability(
    group: Group, routing: state.Routing, regular_load: Mean, emptied: Bools
) -> tuple[Bools, Bools]:
    """By member: whether overloaded, and whether settled. The load is without overtime."""
    simulator = group.simulator
    has_history = simulator.demand.history is not None
    # A history is replayed whole, so a storm that outlasts a batch leaves nothing in doubt.
    emptied = emptied | has_history
    if routing.mode == state.ALONE or (
        routing.mode == state.POOL and not group.trips.depend_on_patch
    ):
        load = group.own_workload() / routing.members * (1 + 1e-12)
        # In between, it depends on how much of the overtime is worked.
        if not 1 <= load < simulator.shifts.highest_load:
            return np.array([load >= 1]), emptied & (load < 1)
    if has_history:
        return regular_load.value >= 1, regular_load.value < 1
    doubtful = regular_load.interval(_RISK_OF_MISSED_OVERLOAD)[1] >= 1
    return doubtful & ~emptied, emptied & ~doubtful
