"""How long each group's jobs take at each site, as arrays over a few distinct times."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from solver_core.arrays import Floats, Ints
from solver_core.assignment.groups import Groups
from solver_core.region.distributions import Distribution
from solver_core.region.durations import Duration, duration_of, trip_of
from solver_core.region.firm import Firm
from solver_core.region.models import RoadTravel, UniformTravel

BY_MEAN = -1
"""In `trip_law`: the trip has the mean in `trip_hours`, and the travel model's spread."""

_MOST_SCALED_REPAIRS = 30_000
_SITES_PER_BLOCK = 500


class _Catalogue:
    """Numbers distinct distributions in the order in which they are met."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self.entries: list[Distribution] = []

    def number(self, distribution: Distribution) -> int:
        fields = vars(distribution).values()
        key = tuple(tuple(each) if isinstance(each, list) else each for each in fields)
        if key not in self._numbers:
            self._numbers[key] = len(self.entries)
            self.entries.append(distribution)
        return self._numbers[key]


class Timings:
    """Arrays have a row per site and a column per group.

    Under site-to-site travel, where the trip depends on the patch, they hold the shortest trip
    that can lead to the site. So no job is ever shorter than it is described here.
    """

    def __init__(self, firm: Firm, groups: Groups) -> None:
        self._firm, self._groups = firm, groups
        self.roaming = firm.travel.type == "site_to_site"
        self.trips_per_job = 2 if firm.travel.type == "round_trip" else 1
        self.cv = firm.travel.cv if isinstance(firm.travel, RoadTravel) else 0.0
        self.repairs, self.repair_at = self._repairs()
        """A position between two of `repairs` stands for a time between theirs."""
        self.trip_laws, self.trip_law, self.trip_hours = self._trips()
        self.repair_hours = self._at_repairs([repair.mean for repair in self.repairs])
        self.service_hours: Floats = self.repair_hours + self.trips_per_job * self.trip_hours

    @cached_property
    def repair_below(self) -> Ints:
        """The number of a repair that is no longer than the pair's, and as a rule the same."""
        return self.repair_at.astype(np.int64)

    @cached_property
    def repairs_are_exact(self) -> bool:
        return bool((self.repair_below == self.repair_at).all())

    @cached_property
    def repair_variance(self) -> Floats:
        """Of the repairs in `repair_below`."""
        variances = [max(each.second_moment - each.mean**2, 0) for each in self.repairs]
        return np.array(variances)[self.repair_below]

    @cached_property
    def trip_variance(self) -> Floats:
        of_laws = np.array([law.second_moment - law.mean**2 for law in self.trip_laws] + [0.0])
        by_mean = (self.cv * self.trip_hours) ** 2
        return np.where(self.trip_law == BY_MEAN, by_mean, np.maximum(of_laws[self.trip_law], 0))

    @cached_property
    def service_second_moment(self) -> Floats:
        variance = self.repair_variance + self.trips_per_job * self.trip_variance
        return self.service_hours**2 + variance

    def trip_by_mean(self, hours: float) -> Duration:
        return trip_of(np.array([hours]), np.ones(1), self.cv)

    def trip(self, site: int, group: int) -> Duration:
        law = int(self.trip_law[site, group])
        if law == BY_MEAN:
            return self.trip_by_mean(float(self.trip_hours[site, group]))
        return self.trip_laws[law]

    def _at_repairs(self, values: list[float]) -> Floats:
        return np.asarray(np.interp(self.repair_at, np.arange(len(values)), values))

    def _repairs(self) -> tuple[list[Duration], Floats]:
        of_sites, of_pairs = _Catalogue(), _Catalogue()
        kinds = np.array([of_sites.number(site.repair_hours) for site in self._firm.sites])
        factors = np.unique(self._groups.factors)
        most = max(4, _MOST_SCALED_REPAIRS // len(of_sites.entries))
        if len(factors) > most:
            factors = np.geomspace(factors[0], factors[-1], most)
        repairs = [duration_of(each, f) for each in of_sites.entries for f in factors.tolist()]
        levels = np.interp(self._groups.factors, factors, np.arange(len(factors)))
        positions: Floats = kinds[:, None] * len(factors) + levels
        for at, pair in self._groups.pairs.items():
            if pair.repair_hours is not None:
                positions[at] = len(repairs) + of_pairs.number(pair.repair_hours)
        return repairs + [duration_of(each) for each in of_pairs.entries], positions

    def _trips(self) -> tuple[list[Duration], Ints, Floats]:
        firm, eligible = self._firm, self._groups.eligible
        laws, sites = _Catalogue(), np.arange(len(firm.sites))
        numbers, hours = np.full(eligible.shape, BY_MEAN), np.zeros(eligible.shape)
        if isinstance(firm.travel, UniformTravel):
            numbers[:] = laws.number(firm.travel.hours)
        elif firm.travel.type == "round_trip":
            hours = firm.base_trip_hours(sites, self._groups.leaders)
        elif firm.travel.type == "site_to_site" and firm.travel.matrix_hours is not None:
            for block in np.array_split(sites, -(-len(sites) // _SITES_PER_BLOCK)):
                hours[block] = firm.site_trip_hours(sites, block).min(axis=0)[:, None]
        for at, pair in self._groups.pairs.items():
            if isinstance(pair.travel_hours, float | int):
                numbers[at], hours[at] = BY_MEAN, pair.travel_hours
            elif pair.travel_hours is not None:
                numbers[at] = laws.number(pair.travel_hours)
        durations = [duration_of(each) for each in laws.entries]
        means = np.array([each.mean for each in durations] + [0.0])
        # A pair that may not be used needs no coordinates, and its trip is then unknown.
        return (
            durations,
            numbers,
            np.where(numbers == BY_MEAN, np.nan_to_num(hours), means[numbers]),
        )
