"""The fields that say what the work is: types of call, planned and return visits, and absence."""

from typing import Annotated, Literal

from pydantic import Field

from solver_core.region.demand_models import DemandRequest
from solver_core.region.distributions import Distribution
from solver_core.schema import Flag, Fraction, Id, Model, Probability, Rate, WholeNumber

MOST_CALL_TYPES = 20

Priority = Annotated[int, Field(ge=1, le=1000), WholeNumber]
AbsentShare = Annotated[float, Field(strict=True, ge=0, le=0.9)]


class CallType(Model):
    """A kind of call, such as a trapped passenger or a broken lamp."""

    id: Id
    share: Fraction
    """Of the calls of a site that has no `call_mix`. The shares of all types sum to 1."""
    priority: Priority = 1
    """1 goes first. The job in hand is always finished."""
    repair_hours: Distribution | None = None
    """Replaces the site's and a pair's time. `repair_time_factor` multiplies it."""
    out_of_hours: Literal["wait", "on_call"] = "wait"
    """With a `calendar`: whether such calls wait for the opening, or go to the on-call crew."""


class CallShare(Model):
    """The share of a site's calls that are of one type."""

    call_type: Id
    share: Fraction


class PlannedWork(Model):
    """Visits such as maintenance, which are made when no call is waiting."""

    visits_per_hour: Rate
    """Per working hour. `demand_factor` does not multiply it."""
    hours: Distribution
    """The time on site. A visit also has a trip, as a call does."""
    interruptible: Flag = False
    """Whether the technician leaves a visit for a call at once, and takes it up again later."""


class ReturnVisits(Model):
    """Second visits, as for a part that was not at hand. They wait as planned work does."""

    probability: Fraction
    """The share of calls that need one."""
    hours: Distribution
    """The time on site. A visit also has a trip, as a call does."""


class Absence(Model):
    """How much of the time technicians are away, from which `headcount` follows."""

    planned_share: AbsentShare
    """Leave and training, which are spread evenly over the year."""
    unplanned_share: AbsentShare
    """Sickness, which strikes each person independently."""
    confidence: Probability = 0.95
    """The share of days on which every patch must be staffed."""


class WorkRequest(DemandRequest):
    """A request whose calls may be of several types, and whose technicians may be away."""

    call_types: list[CallType] = Field(default=[], max_length=MOST_CALL_TYPES)
    """Without them, all of a site's calls are alike."""
    absence: Absence | None = None
    """Asks for a `headcount` beside the size of the crew."""
