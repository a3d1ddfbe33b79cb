"""The look that all charts share, and their way from matplotlib into a page."""

import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from threading import Lock
from typing import Any
from xml.etree import ElementTree

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from service.results.document import Chart

INK, MUTED, RULE = "#17222e", "#566474", "#dfe4ea"
BLUE, AMBER, RED = "#1f6aa5", "#c77700", "#c0332b"
SERIES = (
    *(BLUE, "#e08a1e", "#2a9468", "#9057b5", "#1aa6bd", "#8c613c"),
    *("#d668a4", "#8a9a1b", "#3b3f9e", "#6d7b8a"),
)
"""Red is not among them, since it marks a missed promise."""
HEIGHT_INCHES = 3.3

_WIDE_INCHES = 9.2
_NARROW_INCHES = 4.5
_LEGEND_ROW_INCHES = 0.18
_LONGEST_LABEL = 22
_LEGEND_CHARACTERS, _HANDLE_CHARACTERS = 68, 7
"""The width of a narrow chart, and of the mark before a label in its legend."""
_STYLE: dict[str, Any] = {
    # Names are the user's: a dollar sign in one is not the start of a formula.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "font.size": 9,
    "text.color": INK,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": "#aab4bf",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "xtick.major.pad": 6,
    "ytick.major.pad": 6,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.8,
    "lines.markersize": 4.5,
}
_NOT_IN_XML = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_FONT_FAMILY = "font-family"

# matplotlib keeps its settings and font caches in globals.
_drawing = Lock()


class Canvas:
    """One pair of axes to draw on."""

    def __init__(self, wide: bool, height_inches: float) -> None:
        self._wide = wide
        self._figure = Figure(
            figsize=(_WIDE_INCHES if wide else _NARROW_INCHES, height_inches), layout="constrained"
        )
        self.axes: Axes = self._figure.add_subplot()
        self._legend_rows = 0

    def legend(self) -> None:
        """Explain the labelled marks in a row under the chart, where it hides nothing."""
        if labels := self.axes.get_legend_handles_labels()[1]:
            room = _LEGEND_CHARACTERS * (2 if self._wide else 1)
            columns = max(1, room // (max(map(len, labels)) + _HANDLE_CHARACTERS))
            rows = math.ceil(len(labels) / columns)
            self._legend_rows = rows
            self._figure.legend(loc="outside lower center", ncols=math.ceil(len(labels) / rows))

    def finish(self, title: str, caption: str, narrow: Callable[[], None] | None = None) -> Chart:
        """The drawing as a chart of a report. `narrow` adapts a wide one to a phone."""
        svg = self._svg(title, title)
        if not self._wide:
            return Chart(title, caption, svg)
        self._wide = False
        rows_before = self._legend_rows
        if self._figure.legends:
            self._figure.legends.clear()
            self.legend()
        more_inches = _LEGEND_ROW_INCHES * (self._legend_rows - rows_before)
        self._figure.set_size_inches(_NARROW_INCHES, self._figure.get_figheight() + more_inches)
        if narrow is not None:
            narrow()
        self._thin_labels()
        return Chart(title, caption, svg, self._svg(title, f"{title}, narrow"))

    def _thin_labels(self) -> None:
        """Of labels along the bottom that would run into each other, keep the first."""
        self._figure.draw_without_rendering()
        free_from = -math.inf
        for text in self.axes.get_xticklabels():
            box = text.get_window_extent()
            text.set_visible(box.x0 >= free_from)
            if text.get_visible():
                free_from = box.x1 + box.height / 3

    def _svg(self, title: str, salt: str) -> str:
        output = BytesIO()
        # Ids are hashes of this salt, so that a report is reproducible and its charts' ids differ.
        with style.context({"svg.hashsalt": salt}):
            self._figure.savefig(output, format="svg", transparent=True)
        return _inline(output.getvalue(), title)


@contextmanager
def canvas(wide: bool = False, height_inches: float = HEIGHT_INCHES) -> Iterator[Canvas]:
    """A canvas in the reports' style, whatever the user's own matplotlib settings are."""
    with _drawing, style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, and has fonts for scripts that matplotlib lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield Canvas(wide, height_inches)


def label(text: str) -> str:
    """A user's name for something, short enough for an axis."""
    text = _NOT_IN_XML.sub(" ", text)
    # The middle goes, since names in a series tend to differ at their ends.
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 8]}…{text[-7:]}"


def show_percent(axis: Axis) -> None:
    """Label an axis of ratios in percent."""
    axis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{round(100 * ratio, 8) + 0:g}%"))


def _inline(document: bytes, title: str) -> str:
    """An SVG file as an element of a page whose policy forbids inline styles."""
    root = ElementTree.fromstring(document)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        attributes = {name.rpartition("}")[2]: value for name, value in element.items()}
        for declaration in attributes.pop("style", "").split(";"):
            name, _, value = (part.strip() for part in declaration.partition(":"))
            if name and name != _FONT_FAMILY:
                attributes[name] = value
        if element.tag == "g":
            attributes.pop("id", None)
        if "d" in attributes:
            attributes["d"] = re.sub(r"(\.\d\d)\d+", r"\1", " ".join(attributes["d"].split()))
        element.attrib = attributes
        element.tail = None
        if element.tag not in ("text", "tspan"):
            element.text = None
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": title}
    return ElementTree.tostring(root, encoding="unicode")
