"""How each technician's working time divides into calls, planned work, travel and slack."""

from collections.abc import Mapping

import numpy as np

from service.results.charts.canvas import RULE, SERIES, canvas, show_percent
from service.results.charts.service import MOST_NAMED, height_for, name_rows, rank_columns
from service.results.document import Chart
from solver_core.queueing.models import TimeSplit

_PARTS = (
    ("calls", "Calls", SERIES[0]),
    ("planned_work", "Planned work", SERIES[2]),
    ("travel", "Travel", SERIES[1]),
    ("slack", "Slack", RULE),
)


def time_chart(splits: Mapping[str, TimeSplit], names: Mapping[str, str]) -> Chart:
    """A stacked bar for each technician, the one with the least slack first."""
    crew = sorted(splits, key=lambda name: splits[name].slack)
    named = len(crew) <= MOST_NAMED
    height_inches = height_for(len(crew))
    with canvas(wide=True, height_inches=height_inches) as drawing:
        axes = drawing.axes
        start = np.zeros(len(crew))
        for part, title, colour in _PARTS:
            shares = np.array([max(0, getattr(splits[name], part)) for name in crew])
            if named:
                axes.barh(np.arange(len(crew)), shares, 0.66, left=start, color=colour, label=title)
            else:
                edges = np.arange(len(crew) + 1) + 0.5
                area = axes.stairs(start + shares, edges, baseline=start, fill=True, color=colour)
                area.set_label(title)
            start = start + shares
        if named:
            name_rows(axes, [names[name] for name in crew], height_inches)
        else:
            rank_columns(axes, len(crew), "Technicians, busiest first")
        (axes.set_xlim if named else axes.set_ylim)(0, max(1, start.max()))
        show_percent(axes.xaxis if named else axes.yaxis)
        drawing.legend()
        return drawing.finish("Time per technician", "Shares of working time.")
