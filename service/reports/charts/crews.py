"""Crew size against service level, and against the cross-cover budget."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from service.reports.charts.canvas import INK, MUTED, SERIES, canvas
from service.reports.document import Chart
from service.reports.wording import exact, exact_percent, promise
from solver_core.arrays import Floats
from solver_core.comparison.models import LevelCrews

_MOST_LABELS = 14
_MOST_LINES = 6


def crew_by_level_chart(levels: Sequence[LevelCrews]) -> Chart | None:
    """A line for each way to organise the crew. Levels with the same time limit are joined."""
    if all(level.dedicated is None and level.pooled is None for level in levels):
        return None
    levels = sorted(levels, key=lambda level: (-level.within_hours, level.probability))
    limits = np.array([level.within_hours for level in levels])
    # If no two levels share a limit, the limit itself is what varies, and one line joins them all.
    breaks = np.flatnonzero((np.diff(limits) != 0) & (len(set(limits)) < len(levels))) + 1
    places = np.insert(np.arange(len(levels), dtype=float), breaks, np.nan)

    def line(sizes: Sequence[int | None]) -> Floats:
        return np.insert(np.array(sizes, dtype=float), breaks, np.nan)

    with canvas(wide=True, height_inches=3.8) as drawing:
        axes = drawing.axes
        bounds = [level.bandwidth_bound for level in levels]
        if any(bounds):
            axes.plot(places, line(bounds), "x:", color=MUTED, lw=1.2, label="Bandwidth bound")
        dedicated = line([level.dedicated for level in levels])
        axes.plot(places, dedicated, "o-", color=SERIES[0], label="Dedicated", zorder=4)
        for budget, colour in zip(_budgets(levels), cycle(SERIES[1:])):
            sizes = line([_covered(level, budget) for level in levels])
            name = f"Cross-cover {exact_percent(budget)}"
            axes.plot(places, sizes, "D-", color=colour, lw=1.3, ms=4, label=name)
        pooled = line([level.pooled for level in levels])
        axes.plot(places, pooled, "s--", color=INK, label="Pooled")
        ticks = range(0, len(levels), -(-len(levels) // _MOST_LABELS))
        names = [
            f"{exact_percent(levels[i].probability)}\nin {exact(levels[i].within_hours)} h"
            for i in ticks
        ]
        axes.set_xticks(ticks, names)
        axes.set_xlim(-0.5, len(levels) - 0.5)
        _crew_axis(axes)
        drawing.legend()
        caption = "The technicians that each promise takes. A missing mark means none was found."
        return drawing.finish("Crew against service level", caption)


def crew_by_budget_chart(levels: Sequence[LevelCrews]) -> Chart | None:
    """A line for each level, from dedication through the budgets to one pool."""
    budgets = _budgets(levels)
    levels = [each for each in levels if any(crew.crew_size for crew in each.cross_cover)]
    if not levels:
        return None
    drawn = levels[:: -(-len(levels) // _MOST_LINES)]
    with canvas(wide=True, height_inches=3.4) as drawing:
        axes = drawing.axes
        for level, colour in zip(drawn, SERIES, strict=False):
            sizes = [level.dedicated, *(_covered(level, each) for each in budgets), level.pooled]
            name = promise(level.within_hours, level.probability)
            axes.plot(np.array(sizes, dtype=float), "o-", color=colour, label=name)
        names = ["Dedicated", *map(exact_percent, budgets), "Pooled"]
        axes.set_xticks(range(len(names)), names)
        axes.set_xlim(-0.3, len(names) - 0.7)
        axes.set_xlabel("Share of calls that colleagues may take")
        _crew_axis(axes)
        drawing.legend()
        caption = "How the crew shrinks as more calls may go to a colleague."
        if len(drawn) < len(levels):
            caption += f" {len(drawn)} of {len(levels)} levels are drawn."
        return drawing.finish("Crew against budget", caption)


def _budgets(levels: Sequence[LevelCrews]) -> list[float]:
    return sorted({crew.budget for level in levels for crew in level.cross_cover})


def _covered(level: LevelCrews, budget: float) -> int | None:
    return next((crew.crew_size for crew in level.cross_cover if crew.budget == budget), None)


def _crew_axis(axes: Axes) -> None:
    axes.set_ylim(0, 1.1 * axes.dataLim.y1 + 0.5)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylabel("Technicians")
    axes.yaxis.grid(True)
