"""The load of each technician, and promised against achieved service."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from service.results.charts.canvas import (
    AMBER,
    BLUE,
    HEIGHT_INCHES,
    INK,
    RED,
    canvas,
    label,
    show_percent,
)
from service.results.document import Chart
from service.results.verdicts import Standing, Verdict
from service.results.wording import counted, percent
from solver_core.arrays import Floats, Ints
from solver_core.queueing.models import TechnicianEvaluation

MOST_NAMED = 16
"""Beyond this many bars or dots, a chart shows their spread and leaves names to the tables."""

_LOOKS = {
    Verdict.MET: (BLUE, "o", "Met"),
    Verdict.UNCONFIRMED: (AMBER, "D", "Too close to call"),
    Verdict.MISSED: (RED, "X", "Missed"),
}


def height_for(rows: int) -> float:
    """The inches that suit a chart of so many technicians or sites."""
    return min(1.1 + 0.25 * rows, HEIGHT_INCHES)


def load_chart(
    technicians: Sequence[TechnicianEvaluation],
    verdicts: Mapping[str, Verdict],
    names: Mapping[str, str],
    height_inches: float,
) -> Chart:
    """A bar for each technician, the busiest first."""
    crew = sorted(technicians, key=lambda each: -each.utilization)
    loads = np.array([each.utilization for each in crew])
    named = len(crew) <= MOST_NAMED
    with canvas(height_inches=height_inches) as drawing:
        axes = drawing.axes
        for verdict, (colour, _, name) in _LOOKS.items():
            chosen = np.array([verdicts[each.id] is verdict for each in crew])
            if not chosen.any():
                continue
            if named:
                bars = axes.barh(np.flatnonzero(chosen), loads[chosen], 0.66, color=colour)
                axes.bar_label(bars, [percent(load, 0) for load in loads[chosen]], padding=3)
                bars.set_label(f"Contracts: {name.lower()}")
            else:
                edges = np.arange(len(crew) + 1) + 0.5
                area = axes.stairs(np.where(chosen, loads, 0), edges, fill=True, color=colour)
                area.set_label(f"Contracts: {name.lower()}")
        top = max(1.0, 1.15 * float(loads[0]))
        if named:
            name_rows(axes, [names[each.id] for each in crew], height_inches)
            axes.set_xlim(0, top)
        else:
            rank_columns(axes, len(crew), "Technicians, busiest first")
            axes.set_ylim(0, top)
        load_axis = axes.xaxis if named else axes.yaxis
        show_percent(load_axis)
        load_axis.grid(True)
        if loads[0] >= 1:
            (axes.axvline if named else axes.axhline)(1, color=INK, linestyle="--", linewidth=1)
        if set(verdicts.values()) != {Verdict.MET}:
            drawing.legend()
        caption = "The share of time spent on calls, planned work and travel."
        return drawing.finish("Load per technician", caption)


def service_chart(
    standings: Sequence[Standing], names: Mapping[str, str], height_inches: float
) -> Chart:
    """A dot for each site that has one and the same promise, and the promise as a line."""
    promise = standings[0].promise
    shown = sorted((each for each in standings if each.value is not None), key=lambda s: s.margin)
    values = np.array([each.value for each in shown], dtype=float)
    places = np.arange(len(shown))
    named = len(shown) <= MOST_NAMED
    with canvas(height_inches=height_inches) as drawing:
        axes = drawing.axes
        lows = np.array([s.interval.low if s.interval else s.value for s in shown], dtype=float)
        highs = np.array([s.interval.high if s.interval else s.value for s in shown], dtype=float)
        if any(each.interval for each in shown):
            if named:
                axes.hlines(places, lows, highs, color=BLUE, alpha=0.3, lw=4, label="95% interval")
            else:
                edges = np.arange(len(shown) + 1) + 0.5
                band = axes.stairs(highs, edges, baseline=lows, fill=True, color=BLUE, alpha=0.2)
                band.set_label("95% interval")
        for verdict, (colour, marker, name) in _LOOKS.items():
            chosen = np.flatnonzero([each.verdict is verdict for each in shown])
            if len(chosen):
                chosen = _thinned(chosen, values)
                x, y = (values[chosen], chosen) if named else (chosen + 1, values[chosen])
                size = 7 if named else 4
                axes.plot(x, y, marker, color=colour, ms=size, mew=0, label=name, clip_on=False)
        line = axes.axvline if named else axes.axhline
        line(promise.probability or promise.hours, color=INK, ls="--", lw=1.2, label="Promised")
        if named:
            name_rows(axes, [names[each.site.id] for each in shown], height_inches)
            figures = axes.secondary_yaxis("right")
            figures.set_yticks(places, [each.shown(each.value) for each in shown], color=INK)
            figures.spines[:].set_visible(False)
        else:
            rank_columns(axes, len(shown), "Sites, worst served first")
        value_axis = axes.xaxis if named else axes.yaxis
        value_axis.grid(True)
        value_axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        set_limits = axes.set_xlim if named else axes.set_ylim
        if promise.probability is None:
            value_axis.set_label_text("Mean response, hours")
            set_limits(0, 1.1 * max([promise.hours, *highs]))
            caption = "Each site's mean response time, against the limit."
        else:
            show_percent(value_axis)
            lowest = min([promise.probability, *lows])
            set_limits(max(0, lowest - 0.25 * (1 - lowest) - 1e-9), 1)
            caption = "The share of each site's calls that is in time, against the promise."
        if endless := len(standings) - len(shown):
            caption += f" Not shown: {counted(endless, 'site')} whose wait grows without end."
        drawing.legend()
        return drawing.finish(f"Promised and achieved: {promise}", caption)


def _thinned(chosen: Ints, values: Floats) -> Ints:
    """Of sorted dots that would cover each other, only the first; outliers always stay."""
    spread = float(np.ptp(values)) or 1.0
    cells = np.stack([chosen * 300 // len(values), values[chosen] * 200 // spread], axis=1)
    kept: Ints = chosen[np.unique(cells, axis=0, return_index=True)[1]]
    return kept


def name_rows(axes: Axes, names: Sequence[str], height_inches: float) -> None:
    """Label a row for each name, from the top."""
    axes.set_yticks(range(len(names)), [label(name) for name in names], color=INK)
    # A few rows do not swell to fill the chart.
    spare = max(0, 2 * height_inches - 1 - len(names)) / 2
    axes.set_ylim(len(names) - 0.4 + spare, -0.6 - spare)


def rank_columns(axes: Axes, count: int, title: str) -> None:
    """Number the columns of a chart that has too many to name."""
    axes.set_xlim(0.5 - count / 60, count + 0.5 + count / 60)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlabel(title)
