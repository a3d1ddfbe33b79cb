"""The ways to describe a repair or travel time, in hours."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver_core.schema import Fault, Hours, Model, PositiveHours, refuse


class Fixed(Model):
    """Always the same time."""

    type: Literal["fixed"] = "fixed"
    value: Hours


class Exponential(Model):
    """An exponential time, whose standard deviation equals its mean."""

    type: Literal["exponential"] = "exponential"
    mean: PositiveHours


class Gamma(Model):
    """A gamma time."""

    type: Literal["gamma"] = "gamma"
    mean: PositiveHours
    sd: Hours


class Lognormal(Model):
    """A lognormal time. Mean and standard deviation are those of the time, not of its logarithm."""

    type: Literal["lognormal"] = "lognormal"
    mean: PositiveHours
    sd: Hours


class Uniform(Model):
    """Any time between two limits is equally likely."""

    type: Literal["uniform"] = "uniform"
    min: Hours
    max: Hours

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.max < self.min:
            refuse([Fault(("max",), f"max ({self.max:g}) is below min ({self.min:g})")])
        return self


class Empirical(Model):
    """One of the recorded times, each equally likely."""

    type: Literal["empirical"] = "empirical"
    samples: list[Hours] = Field(min_length=1, max_length=100_000)


Distribution = Annotated[
    Fixed | Exponential | Gamma | Lognormal | Uniform | Empirical, Field(discriminator="type")
]
