"""Pressures as simulation finds them, and what the forecast learns from that."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver_core.arrays import Floats
from solver_core.cross_cover.context import HIGHEST_UTILIZATION, Context
from solver_core.simulation.intervals import Proportion
from solver_core.simulation.measurement import Measurement
from solver_core.simulation.models import HandOverRule

_NO_PRESSURE = -8.0
_LEAST_ERROR = 1e-6
_MEMORY = 0.3
"""The weight that evidence keeps when more comes in, since patches change in between."""
_LEAST_ALIKE = 6


@dataclass(frozen=True)
class Pressures:
    """The logarithms of pressures and their standard errors, by member and kind."""

    logs: Floats
    errors: Floats

    @classmethod
    def of(cls, measured: Measurement, rule: HandOverRule | None, context: Context) -> "Pressures":
        """Each miss of a limit is divided by how steeply it is thought to rise with call rates.

        A wrong steepness only slows the search: a limit just kept is a pressure of 1 regardless.
        """
        measured = measured.by_runs or measured
        group = measured.group
        promises = measured.group.promises
        load = float(
            np.clip((measured.utilization.value - group.rows.visit_loads).mean(), 0.05, 0.95)
        )
        allowed = 1 - promises.probabilities
        late = _log_ratio(replace(measured.in_time, value=1 - measured.in_time.value), allowed)
        late /= 1 + 0.8 * np.maximum(np.log(load / allowed), 0.3) * load / (1 - load)
        late[0, promises.probabilities == 0] = _NO_PRESSURE
        response = measured.response_hours
        mean = _log_mean(response.value, response.error, promises.max_mean_hours) * (1 - load)
        mean[0, np.isinf(promises.max_mean_hours)] = _NO_PRESSURE
        service = np.concatenate([late, mean[..., None]], axis=2)
        budget = _log_ratio(measured.handed_over, np.array(context.hand_over_limit))
        budget /= max(1.3 * (rule.min_own_calls if rule else 0) - 1.2, 1.4)
        budget[0, ~group.profile_covered] = _NO_PRESSURE
        highest = np.minimum(context.max_utilizations[group.technicians], HIGHEST_UTILIZATION)
        busy = _log_mean(measured.utilization.value, measured.utilization.error, highest)
        own = [group.profile_owners == member for member in range(len(group.technicians))]
        worst = [np.array([_worst(kind[:, mine]) for mine in own]).T for kind in (service, budget)]
        logs, errors = np.stack([*worst, busy], axis=2)
        return cls(logs, np.where(logs > _NO_PRESSURE, errors, 0) + _LEAST_ERROR)

    @property
    def score(self) -> float:
        """Lower is better. Moving sites will even the members out, so their mean counts most."""
        pressures = np.exp(self.logs)
        return float((0.8 * pressures.mean(axis=0) + 0.2 * pressures.max(axis=0)).max())


class CorrectionEstimates:
    """What simulations have shown about the log of each correction of a plan."""

    def __init__(self, crew_size: int) -> None:
        self._logs = np.zeros((crew_size, 3))
        self._precisions = np.zeros((crew_size, 3))

    def forget(self, rows: slice) -> None:
        self._precisions[rows] = 0

    def add(self, rows: slice, found: Pressures, forecast: Floats) -> None:
        """Take in a team's pressures, beside their forecast without corrections."""
        old = _MEMORY * self._precisions[rows]
        new = found.errors**-2
        logs = found.logs - np.log(np.maximum(forecast, 1e-4))
        # Evidence that is far off was about another patch, however precise it was. It keeps a
        # little weight, which damps the swings where the forecast underrates a move.
        old = np.where(
            np.abs(logs - self._logs[rows]) < 3 * found.errors, old, np.minimum(old, new / 3)
        )
        self._logs[rows] = (old * self._logs[rows] + new * logs) / (old + new)
        self._precisions[rows] = old + new

    def corrections(self, kinds_of_team: Sequence[Hashable]) -> Pressures:
        """The estimates, by slot.

        Teams of one size and rule tend to need the same correction. Each is drawn towards their
        mean as far as noise explains their differences (empirical Bayes), or the search would
        move sites in pursuit of noise.
        """
        logs = self._logs.copy()
        variances = 1 / self._precisions
        for kind in dict.fromkeys(kinds_of_team):
            alike = np.array([each == kind for each in kinds_of_team])
            if (count := alike.sum()) < _LEAST_ALIKE:
                continue
            own = logs[alike]
            noise = variances[alike]
            mean = np.average(own, axis=0, weights=1 / noise)
            spread = ((own - mean) ** 2 - noise).mean(axis=0)
            spread = np.maximum(spread, 0.1 * np.median(noise, axis=0))
            pull = noise / (noise + spread)
            most = 2 * np.sqrt(noise)
            logs[alike] = own + np.clip(pull * (mean - own), -most, most)
            variances[alike] = noise * (1 - pull + 2 * pull**2 / count)
        return Pressures(logs, np.sqrt(variances))


def _log_ratio(share: Proportion, allowed: Floats) -> Floats:
    """The log of a share over its limit, and its error. Half an event stands in for none."""
    value = share.value + 0.5 / share.trials
    error = np.sqrt(np.maximum(1 - value, 0) / (value * share.trials))
    return np.stack([np.log(value / allowed), error])


def _log_mean(value: Floats, error: Floats, allowed: Floats) -> Floats:
    logs = np.log(np.maximum(value / allowed, np.exp(_NO_PRESSURE)))
    return np.stack([logs, error / np.maximum(value, 1e-300)])


def _worst(estimates: Floats) -> Floats:
    """Of logs and their errors, the pair that is most likely to be above 0."""
    flat = estimates.reshape(2, -1)
    return flat[:, (flat[0] + flat[1]).argmax()]
