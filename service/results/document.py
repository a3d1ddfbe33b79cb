"""What is shown of a result. Every text is plain; only the drawings of a chart are markup."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from service.results.table import Row, Table, Tone


@dataclass(frozen=True)
class Answer:
    """The headline. Its first sentence is true by itself, whatever the outcome."""

    sentences: Sequence[str]
    tone: Tone

    def __str__(self) -> str:
        return " ".join(self.sentences)


@dataclass(frozen=True)
class KeyFigure:
    """A number that a report shows large, under the answer."""

    label: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Chart:
    """A drawing, and how to read it."""

    title: str
    caption: str
    svg: str
    narrow_svg: str | None = None
    """Only a chart as wide as the page has this second drawing, for a phone."""


@dataclass(frozen=True)
class Section:
    """A heading, and under it whichever of these there are. A terminal shows only the table."""

    title: str
    text: str = ""
    table: Table[Any] | None = None
    draw: Callable[[], Iterable[Chart | None]] = tuple


@dataclass(frozen=True)
class Document:
    """A result, ready to be printed, written as a report, or exported."""

    title: str
    answer: Answer
    figures: Sequence[KeyFigure]
    sections: Sequence[Section]
    assumptions: Sequence[str]
    warnings: Sequence[str]
    sheets: Mapping[str, Table[Any]]
    """The tables that are exported, by name. Programs rely on the names and on the fields."""
    facts: Row
    """What an export says of the whole result, in its sheet `summary`."""
