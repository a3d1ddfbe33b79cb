"""The question that dispatch software asks of a finished job: who takes this call?"""

from collections.abc import Callable
from typing import Annotated, TypeAlias

from pydantic import Field

from solver_core.schema import Id, Model, WholeNumber

OpenCallCounts: TypeAlias = dict[Id, Annotated[int, Field(ge=0, le=10**9), WholeNumber]]


class DispatchRequest(Model):
    """A new call. A plan needs only its `site`, and a study needs `home` and `open_calls`."""

    site: Id | None = None
    """For a plan: the calling site."""
    home: Id | None = None
    """The technician who owns the calling site. In a plan it follows from `site`."""
    call_type: Id | None = None
    """For a plan: the call's type, whose priority and repair time bear on the best stand-in."""
    unavailable: list[Id] = Field(default=[], max_length=10_000)
    """Technicians who cannot take the call."""
    open_calls: Annotated[OpenCallCounts, Field(max_length=10_000)] | None = None
    """Calls waiting or in progress, by technician. If given, it lists every available member of
    the owner's team."""
    point: Annotated[int, Field(ge=0), WholeNumber] | None = None
    """For a flexibility study with several points: the index of the one whose policy applies."""


class DispatchResult(Model):
    """Who takes the call."""

    technician: str
    reason: str | None = None
    """Why, in words for a dispatcher. A flexibility study gives one only for a stand-in."""


class NobodyAvailableError(Exception):
    """Nobody who may take the call is available."""


Dispatcher: TypeAlias = Callable[[DispatchRequest], DispatchResult]
