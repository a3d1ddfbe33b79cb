"""Predicted, replayed and actual service side by side."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from service.results.charts.canvas import BLUE, INK, MUTED, RULE, SERIES, canvas, show_percent
from service.results.charts.service import MOST_NAMED, height_for, name_rows, rank_columns
from service.results.document import Chart
from solver_core.arrays import Floats
from solver_core.replay.models import ReplayFigures, ReplayResult

LOOKS: dict[str, dict[str, Any]] = {
    "steady": {"label": "Predicted", "color": MUTED, "marker": "o", "mfc": "white"},
    "replayed": {"label": "Replayed", "color": BLUE, "marker": "o", "zorder": 3},
    "actual": {"label": "Actual", "color": SERIES[1], "marker": "D"},
}
"""Each of the three figures looks the same in every chart."""
PROMISED: dict[str, Any] = {"label": "Promised", "color": INK, "ls": "--", "lw": 1.2}


def figures_of(parts: Sequence[ReplayFigures], name: str) -> Floats:
    """One figure of each part, with NaN where there is none."""
    return np.array([getattr(part, name) for part in parts], dtype=float)


def known_shares(parts: Sequence[ReplayFigures]) -> Iterator[tuple[Floats, dict[str, Any]]]:
    """Those of the three figures that any part has, each with its look."""
    for name, look in LOOKS.items():
        if not np.isnan(values := figures_of(parts, name)).all():
            yield values, look


def share_axis(axis: Axis, parts: Sequence[ReplayFigures]) -> tuple[float, float]:
    """Label an axis of shares in time, and give the limits that hold these parts' figures."""
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.grid(True)
    show_percent(axis)
    lowest = float(np.nanmin([figures_of(parts, name) for name in (*LOOKS, "promised")]))
    return max(0, lowest - 0.15 * (1 - lowest)), 1


def technician_chart(result: ReplayResult, names: Mapping[str, str]) -> Chart:
    """The three figures of each technician, the worst in the replay first."""
    crew = [each for each in result.technicians if each.replayed is not None]
    crew.sort(key=lambda each: each.replayed or 0)
    named = len(crew) <= MOST_NAMED
    places = np.arange(len(crew)) + (0 if named else 1)
    promised = figures_of(crew, "promised")
    height_inches = height_for(len(crew))
    with canvas(wide=True, height_inches=height_inches) as drawing:
        axes = drawing.axes
        if named:
            figures = [values for values, _ in known_shares(crew)]
            axes.hlines(places, np.nanmin(figures, 0), np.nanmax(figures, 0), color=RULE, lw=3)
        for values, look in known_shares(crew):
            points = (values, places) if named else (places, values)
            axes.plot(*points, ls="", ms=6.5 if named else 3.5, clip_on=False, **look)
        edges = np.append(places, places[-1] + 1) - 0.5
        orientation: Any = "horizontal" if named else "vertical"
        axes.stairs(promised, edges, baseline=None, orientation=orientation, **PROMISED)
        if named:
            name_rows(axes, [names[each.id] for each in crew], height_inches)
            axes.set_xlim(share_axis(axes.xaxis, crew))
        else:
            rank_columns(axes, len(crew), "Technicians, worst in the replay first")
            axes.set_ylim(share_axis(axes.yaxis, crew))
        drawing.legend()
        caption = "The share of the calls at each technician's sites that is in time."
        has_record = result.overall.actual is not None
        title = "Predicted, replayed and actual" if has_record else "Predicted and replayed"
        return drawing.finish(title, caption)
