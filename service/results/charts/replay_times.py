"""When the calls of a replay were late: by month, by day, and by hour of the week."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import MaxNLocator

from service.results.charts.canvas import RED, canvas
from service.results.charts.replay import PROMISED, figures_of, known_shares, share_axis
from service.results.document import Chart
from service.results.wording import counted, day_name, month_name
from solver_core.arrays import Floats
from solver_core.replay.models import ReplayResult

_PALE_BLUE = "#a9c7e0"
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MOST_DATES_NAMED = 9
_MOST_BARS = 800
"""Beyond this many days a bar would be thinner than a pixel, so a bar is a week."""


def month_chart(result: ReplayResult) -> Chart | None:
    """A line for each of the three figures. One month makes no line."""
    months = result.months
    if len(months) < 2:
        return None
    places = np.array([month.id for month in months], "datetime64[M]").astype(int)
    with canvas(wide=True, height_inches=2.9) as drawing:
        axes = drawing.axes
        for values, look in known_shares(months):
            axes.plot(places, values, ms=6 if len(months) < 40 else 3, clip_on=False, **look)
        axes.plot(places, figures_of(months, "promised"), **PROMISED)
        step = -(-len(months) // _MOST_DATES_NAMED)
        names = [f"{month_name(each.id)}\n{counted(each.calls, 'call')}" for each in months[::step]]
        axes.set_xticks(places[::step], names)
        axes.set_xlim(places[0] - 0.4, places[-1] + 0.4)
        axes.set_ylim(share_axis(axes.yaxis, months))
        drawing.legend()
        return drawing.finish("Month by month", "The share of each month's calls that is in time.")


def day_chart(result: ReplayResult) -> Chart | None:
    """A bar of calls for each day, with the late ones marked."""
    if len(result.days) < 2:
        return None
    days = np.array([day.id for day in result.days], "datetime64[D]")
    offsets = (days - days[0]).astype(int)
    length, unit = (1, "day") if offsets[-1] < _MOST_BARS else (7, "week")
    calls = np.bincount(offsets // length, [day.calls for day in result.days])
    late = np.bincount(offsets // length, [day.late_calls for day in result.days])
    edges = length * np.arange(len(calls) + 1.0)
    with canvas(wide=True, height_inches=2.7) as drawing:
        axes = drawing.axes
        _draw_calls(axes, edges, calls.astype(float), late.astype(float))
        ticks = np.arange(0, offsets[-1] + 1, -(-(offsets[-1] + 1) // _MOST_DATES_NAMED))
        axes.set_xticks(ticks + 0.5, [day_name(day) for day in (days[0] + ticks).tolist()])
        drawing.legend()
        caption = f"The calls of each {unit}, and those of them that are late in the replay."
        return drawing.finish(f"{unit.capitalize()} by {unit}", caption)


def week_charts(result: ReplayResult) -> Iterator[Chart]:
    """The calls of each hour of the week, and the share in time as a grid."""
    week = result.hours_of_week
    with canvas(wide=True, height_inches=2.5) as drawing:
        axes = drawing.axes
        late = figures_of(week, "late_calls")
        _draw_calls(axes, np.arange(len(week) + 1.0), figures_of(week, "calls"), late)
        axes.set_xticks(np.arange(7) * 24 + 12, _WEEKDAYS)
        axes.set_xticks(np.arange(8) * 24, minor=True)
        axes.tick_params(which="minor", length=0)
        axes.xaxis.grid(True, which="minor")
        drawing.legend()
        caption = "The calls of each hour over all weeks, and those that are late in the replay."
        chart = drawing.finish("Through the week", caption)
    yield chart
    promised = result.overall.promised or 1
    has_record = result.overall.actual is not None
    yield _week_grid(figures_of(week, "replayed"), promised, "Replayed", wide=not has_record)
    if has_record:
        yield _week_grid(figures_of(week, "actual"), promised, "Actual", wide=False)


def _draw_calls(axes: Axes, edges: Floats, calls: Floats, late: Floats) -> None:
    axes.stairs(calls, edges, fill=True, color=_PALE_BLUE, label="In time")
    axes.stairs(late, edges, fill=True, color=RED, label="Late")
    axes.set_xlim(edges[0], edges[-1])
    axes.set_ylabel("Calls")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.grid(True)


def _week_grid(in_time: Floats, promised: float, title: str, wide: bool) -> Chart:
    """Blue where the promise is kept, and ever darker red the further it is missed."""
    # Steps at 8/9, 7/9 and 5/9 of the promise make round figures of the usual 90%.
    steps = [0, *(float(f"{promised * ninths / 9:.2g}") for ninths in (5, 7, 8)), promised, 1]
    colours = ListedColormap(["#7d1a15", RED, "#e58a7c", "#f7d4cc", _PALE_BLUE])
    with canvas(wide, height_inches=2.6) as drawing:
        axes = drawing.axes
        norm = BoundaryNorm(steps, colours.N, clip=True)
        grid = (in_time + 1e-9).reshape(7, 24)
        mesh = axes.pcolormesh(grid, cmap=colours, norm=norm, edgecolors="white", linewidth=0.6)
        axes.set_yticks(np.arange(7) + 0.5, _WEEKDAYS)
        axes.set_xticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
        axes.invert_yaxis()
        axes.spines[:].set_visible(False)
        key = axes.figure.colorbar(mesh, aspect=14, pad=0.02)
        key.set_ticks(steps, labels=[f"{100 * step:.3g}%" for step in steps])
        key.ax.spines[:].set_visible(False)
        caption = "Blue keeps the promise; white has no calls to judge."
        return drawing.finish(f"{title}, by hour of the week", caption)
