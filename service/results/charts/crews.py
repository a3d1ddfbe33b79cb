"""Crew size against service level, and against the cross-cover budget.

A crew whose search was cut short is no answer, so only the table has it.
"""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from service.results.charts.canvas import INK, SERIES, canvas, label
from service.results.document import Chart
from service.results.wording import NOTHING, exact, exact_percent, promise
from solver_core.comparison.models import LevelCrews

_PALE = "#b9c2cc"
_MOST_BARS = 48
_MOST_LABELS = 14
_MOST_LINES = 6


def crew_by_level_chart(levels: Sequence[LevelCrews]) -> Chart | None:
    """For each level, the crew under each way to organise it: as bars, or as dots if many."""
    if all(_dedicated(level) is None and _pooled(level) is None for level in levels):
        return None
    levels = sorted(levels, key=lambda level: (-level.within_hours, level.probability))
    crews = [("Dedicated", SERIES[0], [_dedicated(level) for level in levels])]
    if any(bounds := [level.bandwidth_bound for level in levels]):
        crews.insert(0, ("Bandwidth bound", _PALE, bounds))
    for budget, colour in zip(_budgets(levels), cycle(SERIES[1:])):
        sizes = [_covered(level, budget) for level in levels]
        crews.append((f"Cross-cover {exact_percent(budget)}", colour, sizes))
    crews.append(("Pooled", INK, [_pooled(level) for level in levels]))
    width = 0.76 / len(crews)
    with canvas(wide=True, height_inches=3.6) as drawing:
        axes = drawing.axes
        for index, (name, colour, sizes) in enumerate(crews):
            places = np.arange(len(levels)) + width * (index - (len(crews) - 1) / 2)
            if len(levels) * len(crews) <= _MOST_BARS:
                heights = [size or 0 for size in sizes]
                bars = axes.bar(places, heights, 0.9 * width, color=colour, label=name)
                labels = [NOTHING if size is None else str(size) for size in sizes]
                axes.bar_label(bars, labels, padding=2, size=8)
            else:
                axes.plot(places, np.array(sizes, dtype=float), "o", color=colour, label=name)
        ticks = range(0, len(levels), -(-len(levels) // _MOST_LABELS))
        names = [
            f"{exact_percent(levels[i].probability)}\nin {exact(levels[i].within_hours)} h"
            + (f"\n{label(kind)}" if (kind := levels[i].call_type) else "")
            for i in ticks
        ]
        axes.set_xticks(ticks, names)
        # A few levels keep the width that they would have among three.
        margin = 0.6 + max(0, 3 - len(levels)) / 2
        axes.set_xlim(-margin, len(levels) - 1 + margin)
        _crew_axis(axes)
        drawing.legend()
        return drawing.finish("Crew against service level", "The technicians that a promise takes.")


def crew_by_budget_chart(levels: Sequence[LevelCrews]) -> Chart | None:
    """A line for each level, from dedication through the budgets to one pool."""
    budgets = _budgets(levels)
    levels = [each for each in levels if any(_covered(each, budget) for budget in budgets)]
    if not levels:
        return None
    drawn = levels[:: -(-len(levels) // _MOST_LINES)]
    with canvas(wide=True, height_inches=3.4) as drawing:
        axes = drawing.axes
        for index, level in enumerate(drawn):
            sizes = [
                _dedicated(level),
                *(_covered(level, each) for each in budgets),
                _pooled(level),
            ]
            name = promise(level.within_hours, level.probability)
            name += f", {label(level.call_type)}" if level.call_type else ""
            # Levels often have equal crews; side by side, their marks do not hide each other.
            places = np.arange(len(sizes)) + 0.01 * len(sizes) * (index - (len(drawn) - 1) / 2)
            (line,) = axes.plot(places, np.array(sizes, dtype=float), "o-", label=name)
            # Nor do their lines, since each has wider gaps than the one below it.
            line.set(color=SERIES[index], dashes=(4, 2 * index) if index else ())
        names = ["Dedicated", *map(exact_percent, budgets), "Pooled"]
        axes.set_xticks(range(len(names)), names)
        axes.set_xlim(-0.45, len(names) - 0.55)
        axes.set_xlabel("Share of calls that colleagues may take")
        _crew_axis(axes)
        drawing.legend()
        caption = "How the crew shrinks as more calls may go to a colleague."
        if len(drawn) < len(levels):
            caption += f" {len(drawn)} of {len(levels)} levels are drawn."
        return drawing.finish("Crew against budget", caption)


def _budgets(levels: Sequence[LevelCrews]) -> list[float]:
    return sorted({crew.budget for level in levels for crew in level.cross_cover})


def _dedicated(level: LevelCrews) -> int | None:
    return level.dedicated if level.dedicated_finished else None


def _pooled(level: LevelCrews) -> int | None:
    return level.pooled if level.pooled_finished else None


def _covered(level: LevelCrews, budget: float) -> int | None:
    crews = (crew for crew in level.cross_cover if crew.budget == budget and crew.finished)
    return next((crew.crew_size for crew in crews), None)


def _crew_axis(axes: Axes) -> None:
    axes.set_ylim(0, 1.1 * axes.dataLim.y1 + 0.5)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylabel("Technicians")
    axes.yaxis.grid(True)
