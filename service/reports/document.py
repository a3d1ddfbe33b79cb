"""What a report consists of. The template escapes every text; only `Chart.svg` is markup."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Tone = Literal["good", "caution", "bad"]


@dataclass(frozen=True)
class Answer:
    """What a report leads with."""

    sentences: Sequence[str]
    tone: Tone


@dataclass(frozen=True)
class KeyFigure:
    """A number shown large, under the answer."""

    label: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Chart:
    """A drawing, and how to read it."""

    title: str
    caption: str
    svg: str
    wide: bool = False


@dataclass(frozen=True)
class Cell:
    """A table cell with a second, smaller line, or with the colour of a verdict."""

    text: str
    remark: str = ""
    tone: Tone | None = None


@dataclass(frozen=True)
class Column:
    """A table's heading. Numbers align right, terms stay on one line, and prose gets room."""

    title: str
    holds: Literal["name", "term", "number", "prose"] = "number"


@dataclass(frozen=True)
class Table:
    """Rows in order of importance, since a long table first shows only its top."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[str | Cell]]


@dataclass(frozen=True)
class Section:
    """A heading, and under it whichever of these there are, in this order."""

    title: str
    text: str = ""
    charts: Sequence[Chart] = ()
    table: Table | None = None
    points: Sequence[str] = ()


@dataclass(frozen=True)
class Document:
    """A report below its answer."""

    kind: str
    figures: Sequence[KeyFigure]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
