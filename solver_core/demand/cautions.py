"""What a history cannot vouch for: other seasons, a trend, and rates that are not its own."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from solver_core.demand.resampling import ResampledHistory
from solver_core.region.demand_models import HOURS_A_WEEK

_WEEKS_A_YEAR = 52
_LEAST_WEEKS_FOR_A_TREND = 6
_CHANCE = 0.005
_LEAST_CHANGE = 0.08
"""A smaller difference in the number of calls is not worth a warning."""


def history_warnings(history: ResampledHistory, demand_factor: float) -> Iterator[str]:
    """For every result that rests on this history."""
    recorded = history.recorded
    weeks = recorded.period_hours / HOURS_A_WEEK
    if weeks < _WEEKS_A_YEAR - 2:
        span = f"{weeks:.0f} weeks" if weeks >= 2 else f"{recorded.period_hours:.0f} hours"
        yield (
            f"The history is short: in {span} it has seen no other season, and perhaps no storm. "
            "The intervals do not allow for that."
        )
    planned = float(history.expected_calls.sum()) / len(recorded.moments)
    if abs(planned / demand_factor - 1) > _LEAST_CHANGE:
        yield (
            f"The sites' rates come to {planned / demand_factor:.0%} of the history's calls, so "
            f"calls were {'added' if planned > demand_factor else 'dropped'} at random. With a "
            "calendar, rates are per working hour and count the calls outside those hours too."
        )
    latest = _latest_level(history)
    if latest is not None and planned and abs(latest / planned - 1) > _LEAST_CHANGE:
        cause = (
            "a trend" if weeks > _WEEKS_A_YEAR + _LEAST_WEEKS_FOR_A_TREND else "a trend or a season"
        )
        yield (
            f"The history shows {cause}: by its end, calls come at {latest:.0%} of its mean rate. "
            f"If that lasts, set demand_factor to {demand_factor * latest / planned:.2f}."
        )


def _latest_level(history: ResampledHistory) -> float | None:
    """The rate at the end over the mean rate, if a straight line through the weeks is no chance."""
    recorded = history.recorded
    weeks = int(recorded.period_hours // HOURS_A_WEEK)
    if weeks < _LEAST_WEEKS_FOR_A_TREND:
        return None
    edges = recorded.period_hours - HOURS_A_WEEK * np.arange(weeks, -1, -1)
    counts = np.histogram(recorded.moments, edges)[0].astype(float)
    if weeks > _WEEKS_A_YEAR + _LEAST_WEEKS_FOR_A_TREND:
        # Against the same week a year before, seasons cancel.
        changes = (counts[_WEEKS_A_YEAR:] - counts[:-_WEEKS_A_YEAR]) / _WEEKS_A_YEAR
        freedom = len(changes) - 1
        slope = changes.mean()
        error = changes.std(ddof=1) / np.sqrt(len(changes))
    else:
        times = np.arange(weeks) - (weeks - 1) / 2
        freedom = weeks - 2
        slope = times @ counts / (times @ times)
        scatter = ((counts - counts.mean() - slope * times) ** 2).sum() / freedom
        error = np.sqrt(max(scatter, counts.mean()) / (times @ times))
    if abs(slope) <= -stdtrit(freedom, _CHANCE) * error:
        return None
    return max(1 + float(slope * weeks / 2 / counts.mean()), 0.1)
