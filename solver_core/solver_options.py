"""The choice of a solver and of its time."""

from typing import Annotated, Literal

from pydantic import Field

from solver_core.schema import Model, Seed

SolverName = Literal["auto", "highs", "cbc", "glpk"]


class SolverOptions(Model):
    """Which solver runs, and for how long."""

    name: SolverName = "auto"
    """`auto` is fieldplan's own search around HiGHS. CBC and GLPK must be installed."""
    time_limit_seconds: Annotated[float, Field(strict=True, gt=0, le=604_800)] = 30
    seed: Seed = 0
    """A run that ends before its time limit gives the same answer for the same seed."""
