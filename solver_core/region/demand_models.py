"""The fields of a request that say when calls come, and when technicians work."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Literal, NotRequired, Self

from pydantic import AwareDatetime, BeforeValidator, ConfigDict, Field, model_validator, with_config
from pydantic_core import PydanticCustomError
from typing_extensions import TypedDict

from solver_core.region.calendar import WorkingCalendar
from solver_core.region.shifts import read_shifts
from solver_core.region.zones import Zone
from solver_core.schema import Fault, Hours, Id, Model, Request, Text, refuse

HOURS_A_WEEK = 168

Basis = Literal["steady", "weekly_profile", "history"]

_EARLIEST = datetime(1900, 1, 1, tzinfo=UTC)
_LATEST = datetime(2200, 1, 1, tzinfo=UTC)
_MOST_YEARS = 50


def _written_out(value: object) -> object:
    # pydantic would read a number, even one in quotes, as seconds since 1970.
    if isinstance(value, date) or (isinstance(value, str) and value[4:5] == "-"):
        return value
    detail = "Input should be written like 2026-03-02, or with a time 2026-03-02T08:00:00+01:00"
    raise PydanticCustomError("date_form", detail)


Moment = Annotated[AwareDatetime, BeforeValidator(_written_out)]


# A model for each call would take several times the memory, and a history may have a million.
@with_config(Model.model_config)
class RecordedCall(TypedDict):
    """One call of a history."""

    site: Id
    opened_at: Moment
    call_type: NotRequired[Id | None]
    """One of the `call_types`. Without it the type is drawn from the site's mix."""
    repair_hours: NotRequired[Hours | None]
    """How long its repair took. A replay uses this in place of a drawn time."""
    technician: NotRequired[Text | None]
    """Who took it, whether or not they are among the `technicians`."""
    arrived_at: NotRequired[Moment | None]
    """When they arrived. A replay compares itself with this."""


class History(Model):
    """The calls of a past period, in any order. Times are in RFC 3339, with offsets."""

    model_config = ConfigDict(serialize_by_alias=True)

    start: Moment = Field(alias="from")
    end: Moment = Field(alias="to")
    calls: list[RecordedCall] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        refuse(self._period_faults())
        refuse(self._call_faults())
        return self

    def _period_faults(self) -> Iterator[Fault]:
        for field, moment in (("from", self.start), ("to", self.end)):
            if not _EARLIEST <= moment <= _LATEST:
                yield Fault((field,), f"should lie between {_EARLIEST.year} and {_LATEST.year}")
        if self.end - self.start < timedelta(hours=1):
            yield Fault(("to",), f"should be at least an hour after {self.start.isoformat()}")
        if self.end - self.start > timedelta(days=366 * _MOST_YEARS):
            yield Fault(("to",), f"a history may cover at most {_MOST_YEARS} years")

    def _call_faults(self) -> Iterator[Fault]:
        # Two times of one zone would be compared by the wall clock, which runs back in autumn.
        start = self.start.timestamp()
        end = self.end.timestamp()
        for index, call in enumerate(self.calls):
            opened = call["opened_at"]
            arrived = call.get("arrived_at")
            if not start <= opened.timestamp() <= end:
                period = f"from {self.start.isoformat()} to {self.end.isoformat()}"
                detail = f"{opened.isoformat()} is outside the history, which runs {period}"
                yield Fault(("calls", index, "opened_at"), detail)
            elif arrived is not None and arrived.timestamp() < opened.timestamp():
                detail = f"{arrived.isoformat()} is before the call, at {opened.isoformat()}"
                yield Fault(("calls", index, "arrived_at"), detail)
            elif arrived is not None and arrived > _LATEST:
                yield Fault(("calls", index, "arrived_at"), f"should lie before {_LATEST.year}")


class Calendar(Model):
    """When technicians work. With it, call rates are per working hour."""

    timezone: Text
    """A zone of the IANA database, such as `Europe/Dublin`."""
    working_hours: Text
    """Such as `Mon-Fri 08:00-17:00; Sat 09:00-13:00`, or `24/7`."""
    holidays: list[Annotated[date, BeforeValidator(_written_out)]] = Field([], max_length=2000)
    """The days on which no shift begins."""
    max_overtime_hours: Annotated[float, Field(strict=True, ge=0, le=1000)] = 2
    """For how long after closing the job in hand goes on, before it pauses until the opening."""

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        for field, read in (("timezone", Zone), ("working_hours", read_shifts)):
            try:
                read(getattr(self, field))
            except ValueError as error:
                yield Fault((field,), f"cannot read {getattr(self, field)!r}: {error}")
        for index, day in enumerate(self.holidays):
            if not _EARLIEST.date() <= day <= _LATEST.date():
                detail = f"should lie between {_EARLIEST.year} and {_LATEST.year}"
                yield Fault(("holidays", index), detail)

    def working(self) -> WorkingCalendar:
        """The form that tells which moments are working hours."""
        return WorkingCalendar(Zone(self.timezone), read_shifts(self.working_hours), self.holidays)


Weight = Annotated[float, Field(strict=True, ge=0, le=1e12)]


class DemandRequest(Request):
    """A request whose sites' rates say how many calls come. These fields say when."""

    history: History | None = None
    """Calls come as they did in this period, thinned or filled in to the sites' rates."""
    weekly_profile: Annotated[list[Weight], Field(min_length=168, max_length=168)] | None = None
    """Calls come at random, in proportion to these weights for the hours of the week, from Monday
    00:00 in the calendar's zone. Not together with `history`."""
    demand_factor: Annotated[float, Field(strict=True, gt=0, le=1000)] = 1
    """Multiplies every site's rate."""
    calendar: Calendar | None = None
    """Without it, technicians work day and night."""

    @property
    def basis(self) -> Basis:
        """What the figures of this request rest on."""
        if self.history is not None:
            return "history"
        return "steady" if self.weekly_profile is None else "weekly_profile"


def demand_faults(request: DemandRequest, site_ids: Sequence[str]) -> Iterator[Fault]:
    """The faults that show only between these fields, or between them and the sites."""
    history = request.history
    if request.weekly_profile is not None and history is not None:
        yield Fault(("weekly_profile",), "give either a weekly_profile or a history, not both")
    if request.weekly_profile is not None and not any(request.weekly_profile):
        yield Fault(("weekly_profile",), "some hour of the week needs a weight above 0")
    if history is None:
        return
    if request.calendar is not None:
        period = history.start.timestamp(), history.end.timestamp()
        if not len(request.calendar.working().working_spans(*period)[0]):
            yield Fault(("calendar", "working_hours"), "the history's period has no working hours")
    known = set(site_ids)
    for index, call in enumerate(history.calls):
        if call["site"] not in known:
            yield Fault(("history", "calls", index, "site"), f"unknown site {call['site']!r}")
