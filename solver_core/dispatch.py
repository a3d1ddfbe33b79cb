"""The question that dispatch software asks of a finished job: who takes this call?"""

from collections.abc import Callable
from typing import Annotated, TypeAlias

from pydantic import Field

from solver_core.schema import Id, Model, WholeNumber


class DispatchRequest(Model):
    """A new call, and the calls that are open now."""

    home: Id
    """The technician who owns the calling site."""
    open_calls: dict[Id, Annotated[int, Field(ge=0, le=10**9), WholeNumber]] = Field(
        max_length=10_000
    )
    """Calls waiting or in progress, by technician. Every member of the team must be listed."""
    point: Annotated[int, Field(ge=0), WholeNumber] | None = None
    """For a flexibility study with several points: the index of the one whose policy applies."""
    site: Id | None = None
    """For a cross-cover plan: the calling site, so that only eligible colleagues are chosen."""


class DispatchResult(Model):
    """Who takes the call."""

    technician: str


Dispatcher: TypeAlias = Callable[[DispatchRequest], DispatchResult]
