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
    routing: state.Routing
    calls: int
    # By member:
    utilization: Mean
    """All work, overtime included, over the working hours."""
    travel: Floats
    """The part of the utilization that is spent on the trips of calls."""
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
            travel=np.where(
                other.utilization.value > self.utilization.value, other.travel, self.travel
            ),
            wait_hours=self.wait_hours.or_higher(other.wait_hours),
            overloaded=self.overloaded | other.overloaded,
            settled=self.settled & other.settled,
            in_time=self.in_time.or_lower(other.in_time),
            response_hours=self.response_hours.or_higher(other.response_hours),
            handed_over=self.handed_over.or_higher(other.handed_over),
            flexibility_ratio=self.flexibility_ratio.or_higher(other.flexibility_ratio),
            by_runs=self.by_runs and other.by_runs and self.by_runs.or_worse(other.by_runs),
        )

    def with_reserve(self, highest_margins: Floats) -> "Measurement":
        """With `by_runs` made so much worse that only figures with the search's reserve pass.

        `highest_margins`, by owner, are those that another test has found.
        """
        assert self.by_runs is not None
        left = 1 - self.group.simulator.reserve(float(self.utilization.value.mean()))
        in_time = np.maximum(1 - (1 - self.in_time.value) / left, 0)
        allowed = 1 - self.group.promises.probabilities
        late = allowed * (1 - highest_margins[self.group.profile_owners, None]) * (allowed < 1)
        in_time = np.clip(1 - late, 0, in_time)
        by_runs = replace(
            self.by_runs,
            in_time=replace(self.by_runs.in_time, value=in_time),
            response_hours=self.by_runs.response_hours.plus(
                self.response_hours.value * (1 / left - 1)
            ),
        )
        return replace(self, by_runs=by_runs)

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
    taken = members[..., state.TAKEN]
    calls = (taken + members[..., state.PASSED_ON]).sum(axis=1, keepdims=True)
    # Calls and visits come at known rates, so only the hours of each call are estimated.
    size = routing.members if routing.mode == state.POOL else 1
    loads = members * (group.calls_per_hour / size)
    visit_load = group.rows.visit_loads / size
    call_load = Mean.of(loads[..., state.WORK_HOURS], calls)
    regular = Mean.of(loads[..., state.WORK_HOURS] - loads[..., state.OVERTIME_HOURS], calls)
    emptied = np.asarray((members[..., state.FOUND_IDLE] > 0).all(axis=0))
    overloaded, settled = _stability(group, routing, regular.plus(visit_load), emptied)
    # A queue at load ρ forgets its past after about 2 / (1 − ρ)² calls.
    memory = 2 / max(1 - float(regular.value.max()), 1e-3) ** 2
    run_length = 1 + memory * min(
        float(probed[..., state.COUNTED].mean() / max(calls.mean(), 1)), 1
    )
    distinct = np.full(taken.shape[1], np.inf) if distinct_calls is None else distinct_calls
    by_profile = distinct[group.profile_owners]
    profiles = group.profiles
    in_time = profiles.sums(probed, state.IN_TIME, profiles.target_weights)
    responses, counts = np.squeeze(profiles.sums(probed, state.RESPONSE_HOURS, profiles.shares), 3)
    handed_over = profiles.sums(probed, state.HANDED_OVER, profiles.shares)[0][..., 0]
    has_controls = group.simulator.demand.history is None and not group.work.on_call.any()
    taken_over = members[..., state.TAKEN_OVER].sum(axis=1, keepdims=True)
    return Measurement(
        group=group,
        routing=routing,
        calls=int(calls.sum()),
        utilization=call_load.plus(visit_load),
        travel=Mean.of(loads[..., state.TRAVEL_HOURS], calls).value,
        wait_hours=Mean.of(members[..., state.WAIT_HOURS], taken),
        overloaded=overloaded,
        settled=settled,
        in_time=Proportion.of(
            *in_time, run_length, controls if has_controls else None, by_profile[:, None]
        ).certain_where(profiles.are_void(probed)),
        response_hours=Mean.of(responses, counts),
        handed_over=Proportion.of(handed_over, counts, run_length, distinct=by_profile),
        flexibility_ratio=Proportion.of(
            taken_over, taken.sum(axis=1, keepdims=True), 1 + memory, distinct=distinct.sum()
        ),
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
    chooses = routing.mode == state.POOL and group.trips.depend_on_patch
    has_own_days = group.work.on_call.any() or len(group.work.home_trip_hours)
    if not (routing.mode == state.TEAM or chooses or has_own_days):
        load = group.own_workload() / routing.members * (1 + 1e-12)
        # In between, it depends on how much of the overtime is worked.
        if not 1 <= load < simulator.shifts.highest_load:
            return np.array([load >= 1]), emptied & (load < 1)
    is_full = regular_load.value >= 1
    if has_history:
        return is_full, ~is_full
    doubtful = regular_load.interval(_RISK_OF_MISSED_OVERLOAD)[1] >= 1
    return is_full | (doubtful & ~emptied), emptied & ~doubtful
