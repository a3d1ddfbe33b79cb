"""How a long computation tells its caller where it stands."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

Result = TypeVar("Result", covariant=True)


@dataclass(frozen=True)
class Progress(Generic[Result]):
    """One report from a running computation."""

    fraction: float
    """From 0 to 1."""
    message: str
    best: Result | None = None
    """A checked answer that is better than the last one reported, if there is one."""


OnProgress: TypeAlias = Callable[[Progress[Result]], None]
