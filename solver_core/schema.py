"""The base classes and field types of every request and result, and how faults are raised."""

from collections.abc import Iterable
from itertools import islice
from typing import Annotated, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

MOST_FAULTS = 100
"""A refusal lists no more faults than this, however many the input has."""


class Model(BaseModel):
    """Unknown fields and non-finite numbers are refused. Field docstrings reach the API spec."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


def _whole_number(value: object) -> object:
    # JSON does not tell 3 from 3.0, so strict mode would refuse too much.
    if isinstance(value, bool | str):
        raise PydanticCustomError("int_type", "Input should be a valid integer")
    return value


WholeNumber = BeforeValidator(_whole_number)

Id = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")]
MemberId = Annotated[str, Field(min_length=1, max_length=210, pattern=r"^[^\x00-\x1f\x7f]*$")]
"""A technician's id, which for a member of an entry with a count has a number added."""
Text = Annotated[str, Field(max_length=500, pattern=r"^[^\x00]*$")]
Flag = Annotated[bool, Field(strict=True)]

# The ranges are far wider than any firm needs; they keep squares and products finite.
Hours = Annotated[float, Field(strict=True, ge=0, le=1e6)]
PositiveHours = Annotated[float, Field(strict=True, ge=1e-6, le=1e6)]
Rate = Annotated[float, Field(strict=True, ge=0, le=1e6)]
Money = Annotated[float, Field(strict=True, ge=0, le=1e12)]
Probability = Annotated[float, Field(strict=True, gt=0, lt=1)]
Fraction = Annotated[float, Field(strict=True, ge=0, le=1)]
Seed = Annotated[int, Field(ge=0, le=2**31 - 1), WholeNumber]


class Request(Model):
    """The input of a job."""

    name: Text | None = None
    """A label for the job, shown in lists and reports."""
    notes: list[Text] = Field(default=[], max_length=50)
    """Remarks on the input, such as the warnings of an import. Reports print them."""


class Fault(NamedTuple):
    """What is wrong with an input, and the path of the field."""

    path: tuple[str | int, ...]
    detail: str


def refuse(faults: Iterable[Fault]) -> None:
    """Raise the faults, if there are any, as pydantic's own error.

    Inside a validator the paths count from the model being validated.
    """
    errors = [
        InitErrorDetails(
            type=PydanticCustomError("invalid", "{detail}", {"detail": fault.detail}),
            loc=fault.path,
            input=None,
        )
        for fault in islice(faults, MOST_FAULTS)
    ]
    if errors:
        raise ValidationError.from_exception_data("request", errors)


class UnsolvableError(Exception):
    """A valid request that cannot be answered here. The message tells the user what to do."""
