"""The gain against the budget, and a pair's switching curves."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from service.results.charts.canvas import MUTED, SERIES, canvas, label, show_percent
from service.results.document import Chart
from service.results.wording import exact, exact_percent, load
from solver_core.arrays import Floats
from solver_core.flexibility.models import FlexibilityPoint

_MOST_LINES = 8


def gain_chart(points: Sequence[FlexibilityPoint]) -> Chart | None:
    """The share of the full gain that each budget gives. Simulated points have none."""
    caption = "The part of the gain of unlimited hand-overs that each budget gives."
    if not any(point.budget and point.share_of_gain is not None for point in points):
        return None
    return _by_budget(points, lambda p: p.share_of_gain, "Gain against budget", caption, top=1.04)


def lateness_chart(points: Sequence[FlexibilityPoint], limit_hours: float) -> Chart | None:
    """The share of late calls under each budget."""
    caption = (
        f"The share of calls that wait over {exact(limit_hours)} h, with the best policy found."
    )
    return _by_budget(
        points,
        lambda point: best.late_probability if (best := point.optimal or point.threshold) else None,
        "Late calls against budget",
        caption,
    )


def _by_budget(
    points: Sequence[FlexibilityPoint],
    measure: Callable[[FlexibilityPoint], float | None],
    title: str,
    caption: str,
    top: float | None = None,
) -> Chart | None:
    lines: dict[float, list[tuple[float, float]]] = {}
    for point in points:
        if (best := point.optimal or point.threshold) and (value := measure(point)) is not None:
            # A budget that is not used up is worth the same as the part that is used.
            budget = min(point.budget, best.flexibility_ratio)
            lines.setdefault(point.utilization, []).append((budget, value))
    if not lines:
        return None
    loads = sorted(
        {point.utilization for point in points if point.optimal or point.threshold}, reverse=True
    )
    drawn = loads[:: -(-len(loads) // _MOST_LINES)]
    with canvas() as drawing:
        axes = drawing.axes
        for utilization, colour in zip(drawn, SERIES, strict=False):
            if utilization in lines:
                budgets, values = zip(*sorted(lines[utilization]), strict=True)
                name = f"Load {load(utilization)}"
                axes.plot(budgets, values, "o-", color=colour, ms=3.5, label=name, clip_on=False)
        axes.set_xlim(left=0)
        axes.set_ylim(0, top or 1.08 * max(axes.dataLim.y1, 1e-6))
        axes.set_xlabel("Budget used: share of calls handed over")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            show_percent(axis)
        axes.grid(True)
        drawing.legend()
        if len(drawn) < len(loads):
            caption += f" {len(drawn)} of {len(loads)} loads are drawn."
        return drawing.finish(title, caption)


def switching_chart(point: FlexibilityPoint, pair: Sequence[str], takers: Floats) -> Chart:
    """The states in which each of a pair hands over.

    `takers[home, a, b]` is who takes a call of `home` when the two have a and b open calls.
    """
    size = takers.shape[1]
    edges = np.arange(size + 1) - 0.5
    with canvas(height_inches=3.9) as drawing:
        axes = drawing.axes
        for home in (0, 1):
            name = f" {label(pair[home])} hands over to {label(pair[1 - home])}"
            _shade(axes, edges, takers[home] != home, SERIES[home], name)
        axes.plot([0, size], [0, size], ":", color=MUTED, linewidth=0.8)
        axes.set(xlim=edges[[0, -1]], ylim=edges[[0, -1]])
        axes.set_xlabel(f"Open calls of {label(pair[0])}")
        axes.set_ylabel(f"Open calls of {label(pair[1])}")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
        axes.grid(True)
        drawing.legend()
        case = f"load {load(point.utilization)}, budget {exact_percent(point.budget)}"
        caption = "In the white area, everyone takes their own calls."
        return drawing.finish(f"Switching curves: {case}", caption)


def _shade(axes: Axes, edges: Floats, states: Floats, colour: str, name: str) -> None:
    """Fill the states' squares, and outline them."""
    fine = 8
    padded = np.pad(np.kron(states.T, np.ones((fine, fine))), 1, mode="edge")
    places = edges[0] + (np.arange(len(padded)) - 0.5) / fine
    if states.any():
        axes.contourf(places, places, padded, [0.5, 1.5], colors=[colour], alpha=0.25)
    if states.any() and not states.all():
        axes.contour(places, places, padded, [0.5], colors=[colour], linewidths=1.6)
    axes.fill([], [], color=colour, alpha=0.45, label=name)
