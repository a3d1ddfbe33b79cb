"""The look that all charts share, and their way from matplotlib into a page."""

import math
import re
import warnings
from collections.abc import Iterator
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
        self._figure = Figure(figsize=(9.2 if wide else 4.5, height_inches), layout="constrained")
        self.axes: Axes = self._figure.add_subplot()

    def legend(self) -> None:
        """Explain the labelled marks in a row under the chart, where it hides nothing."""
        if labels := self.axes.get_legend_handles_labels()[1]:
            room = _LEGEND_CHARACTERS * (2 if self._wide else 1)
            columns = max(1, room // (max(map(len, labels)) + _HANDLE_CHARACTERS))
            rows = math.ceil(len(labels) / columns)
            self._figure.legend(loc="outside lower center", ncols=math.ceil(len(labels) / rows))

    def finish(self, title: str, caption: str) -> Chart:
        """The drawing as a chart of a report."""
        output = BytesIO()
        # Ids are hashes of this salt, so that a report is reproducible and its charts' ids differ.
        with style.context({"svg.hashsalt": title}):
            self._figure.savefig(output, format="svg", transparent=True)
        return Chart(title, caption, _inline(output.getvalue(), title), self._wide)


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
