"""What a region's request says about when its calls come."""

from functools import cached_property

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.demand.cautions import history_warnings
from solver_core.demand.intensity import Intensity, by_hour_of_week, in_working_hours
from solver_core.demand.recorded import RecordedCalls
from solver_core.demand.resampling import ResampledHistory
from solver_core.demand.timeline import Timeline
from solver_core.region.jobs import JobTable

_SAMPLE = 10_000
_LEAST_SAMPLE = 30


class Demand:
    """The sites' rates say how many calls come in each working hour, and this says when."""

    def __init__(self, table: JobTable) -> None:
        self._region = region = table.firm.region
        self._table = table
        self.basis = region.basis
        self.timeline = Timeline.of(region.calendar, region.history)
        self.working_hours = float(self.timeline.worked_until(self.timeline.period_hours))
        """In the history, or else in one period of the timeline."""
        self.history: ResampledHistory | None = None
        if region.history is not None:
            recorded = RecordedCalls.of(region.history, table.firm)
            self.working_hours = float(self.timeline.worked_until(recorded.period_hours))
            expected_calls = table.firm.rates * self.working_hours
            self.history = ResampledHistory(recorded, expected_calls, table.trips.places)

    @property
    def cycle_hours(self) -> float:
        """The elapsed hours in which `working_hours` are worked."""
        return (self.timeline if self.history is None else self.history.recorded).period_hours

    @cached_property
    def is_plain(self) -> bool:
        """Whether calls are Poisson on the one clock that technicians and contracts go by."""
        has_own_clock = self.timeline.max_overtime_hours > 0 or any(
            contract.clock == "elapsed" for contract in self._region.contracts
        )
        has_homes = any(each.base for each in self._region.technicians)
        starts_at_home = has_homes and self._table.trips.depend_on_patch
        nights_matter = has_own_clock or starts_at_home or self._table.streams.on_call.any()
        return self.basis == "steady" and (self.timeline.is_always_open or not nights_matter)

    @cached_property
    def intensity(self) -> Intensity:
        """How calls spread over the timeline's period, where there is no history."""
        if self._region.weekly_profile is None:
            return in_working_hours(self.timeline)
        return by_hour_of_week(self.timeline, self._region.weekly_profile)

    def typical_moments(self, sites: Ints) -> Floats:
        """A sample of the moments at which these sites call, or else the region does."""
        if self.history is None:
            return self.intensity.moments((np.arange(_SAMPLE) + 0.5) / _SAMPLE)
        recorded = self.history.recorded
        own = recorded.moments[recorded.of_sites(sites)[0]]
        return own if len(own) >= _LEAST_SAMPLE else recorded.moments

    @cached_property
    def warnings(self) -> list[str]:
        """For every result that rests on this demand."""
        if self.history is None:
            return []
        return list(history_warnings(self.history, self._region.demand_factor))
