"""The table of jobs for every site and group, as arrays over a few distinct times."""

from functools import cached_property

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.region.durations import Duration
from solver_core.region.jobs import BY_MEAN, REPAIR, TRIP, JobTable
from solver_core.region.models import ResponseTo
from solver_core.region.streams import Streams

_MOST_SCALED_REPAIRS = 30_000


class Timings:
    """Arrays have a row per site and a column per group.

    Where the trip depends on the patch, they hold the shortest trip that can lead to the site. So
    no job is ever shorter than it is described here.

    Means and variances are over all of a site's jobs, which come at `Streams.job_rates`.
    `repair_at` is that of the first stream, which says all only if the streams are plain.
    """

    def __init__(self, table: JobTable, leaders: Ints) -> None:
        self._table = table
        self._trips_per_job = table.trips.per_job
        sites = np.arange(len(table.firm.sites))
        is_plain = table.streams.is_plain
        jobs = table.block(sites, leaders) if is_plain else table.all_streams(sites, leaders)
        laws = jobs.laws[..., REPAIR]
        scales = jobs.scales[..., REPAIR]
        by_stream = len(sites), -1, len(leaders)
        self.repairs, positions = self._repairs(laws, scales)
        self.stream_repair_at = positions.reshape(by_stream)
        """By site, stream and group. A position between two of `repairs` is a time between."""
        self.repair_at = self.stream_repair_at[:, 0]
        self.repair_hours: Floats = table.means[laws] * scales
        self._mixed_variance: Floats | None = None
        if not is_plain:
            squares = (table.variances + table.means**2)[laws] * scales**2
            weights = _stream_weights(table.streams)[..., None]
            self.repair_hours = (weights * self.repair_hours.reshape(by_stream)).sum(axis=1)
            squares = (weights * squares.reshape(by_stream)).sum(axis=1)
            self._mixed_variance = np.maximum(squares - self.repair_hours**2, 0)
            jobs = table.block(sites, leaders)
        self.trip_hours: Floats = table.means[jobs.laws[..., TRIP]] * jobs.scales[..., TRIP]
        self.trip_hours += table.trips.shortest_hours[:, None]
        self.service_hours: Floats = self.repair_hours + self._trips_per_job * self.trip_hours
        laws, self.trip_law = _numbered(jobs.laws[..., TRIP], BY_MEAN)
        """A position in `trip_laws`. The first is BY_MEAN, which `trip_hours` scales."""
        self.trip_laws = [table.duration(law, 1.0) for law in laws.tolist()]

    @cached_property
    def repair_below(self) -> Ints:
        """The number of a repair that is no longer than the pair's, and as a rule the same."""
        return self.repair_at.astype(np.int64)

    @cached_property
    def repairs_are_exact(self) -> bool:
        return bool((self.repair_below == self.repair_at).all())

    @cached_property
    def repair_variance(self) -> Floats:
        """Of the repairs in `repair_below`, or else of the mix of streams."""
        if self._mixed_variance is not None:
            return self._mixed_variance
        return _variances(self.repairs)[self.repair_below]

    @cached_property
    def trip_variance(self) -> Floats:
        scales = np.where(self.trip_law == BY_MEAN, self.trip_hours, 1)
        return np.asarray(_variances(self.trip_laws)[self.trip_law] * scales**2)

    @cached_property
    def service_second_moment(self) -> Floats:
        variance = self.repair_variance + self._trips_per_job * self.trip_variance
        return self.service_hours**2 + variance

    def after_departure_hours(self, clock: ResponseTo) -> Floats:
        """The mean time that a clock counts on top of the wait."""
        if clock == "completion":
            return self.trip_hours + self.repair_hours
        return self.trip_hours if clock == "arrival" else np.zeros(self.trip_hours.shape)

    def trip_by_mean(self, hours: float) -> Duration:
        return self._table.duration(BY_MEAN, hours)

    def _repairs(self, laws: Ints, scales: Floats) -> tuple[list[Duration], Floats]:
        """If technicians differ in pace too finely, only some of the paces are tabulated."""
        paces = np.unique(scales)
        most = max(4, _MOST_SCALED_REPAIRS // len(np.unique(laws[:, 0])))
        if len(paces) > most:
            paces = np.geomspace(paces[0], paces[-1], most)
        levels = np.interp(scales, paces, np.arange(len(paces)))
        below = laws * len(paces) + levels.astype(np.int64)
        codes, positions = _numbered(below, below[levels % 1 > 0] + 1)
        repairs = [
            self._table.duration(code // len(paces), float(paces[code % len(paces)]))
            for code in codes.tolist()
        ]
        return repairs, positions + levels % 1


def _stream_weights(streams: Streams) -> Floats:
    """By site and stream, the share of the site's jobs. A silent site has its mix of calls."""
    weights = streams.rates.copy()
    is_silent = streams.job_rates == 0
    weights[is_silent, : streams.type_count] = streams.shares[is_silent]
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _numbered(codes: Ints, others: Ints | int) -> tuple[Ints, Ints]:
    """The distinct codes and some others in order, and each code's position among them."""
    is_used = np.zeros(codes.max() + 2, dtype=bool)
    is_used[codes] = is_used[others] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[codes]


def _variances(durations: list[Duration]) -> Floats:
    return np.array([max(each.second_moment - each.mean**2, 0) for each in durations])
