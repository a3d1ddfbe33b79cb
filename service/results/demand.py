"""When calls come and when technicians work: in words, and in the fields of an exported plan."""

from collections.abc import Iterator
from datetime import timedelta

from service.results.table import Value, fields_of
from service.results.wording import counted, day_name, exact, exact_percent, figure, listed
from solver_core.region.demand_models import Calendar, DemandRequest, History

_BASES = {
    "steady": "at steady call rates",
    "weekly_profile": "on the weekly profile of calls",
    "history": "on the call history",
}
_MOST_HOLIDAYS_NAMED = 6


def basis_phrase(request: DemandRequest) -> str:
    """What every claim about this request is limited to, such as `at steady call rates`."""
    phrase = _BASES[request.basis]
    # The difference is rounded to lose its binary noise: 1.1 − 1 is not 0.1.
    if change := round(request.demand_factor - 1, 12):
        phrase += f" with {exact_percent(abs(change))} {'more' if change > 0 else 'fewer'} calls"
    return phrase


def clock_phrase(request: DemandRequest, clocks: set[str]) -> str:
    """What follows a limit such as `4 h`, if all these clocks count only the working hours."""
    return " of working time" if request.calendar and clocks == {"working"} else ""


def period_phrase(history: History) -> str:
    """The first and the last day of a history."""
    last = history.end - timedelta(seconds=1)
    return f"from {day_name(history.start)} to {day_name(last)}"


def describe_calls(request: DemandRequest, calls_per_hour: float) -> Iterator[str]:
    """How many calls come, and when. `calls_per_hour` is the sum of the sites' own rates."""
    unit = "working hour" if request.calendar else "hour"
    rate = f"{figure(calls_per_hour * request.demand_factor)} per {unit} in all"
    if (history := request.history) is not None:
        yield (
            f"Calls come when they did in a history of {counted(len(history.calls), 'call')} "
            f"{period_phrase(history)}, thinned or filled in to the sites' rates: {rate}. Peaks "
            "and seasons that this period did not see are not allowed for."
        )
    elif request.weekly_profile is not None:
        yield (
            f"Calls come at random, {rate}, more at some hours of the week and fewer at others, "
            "as the weekly profile says. Storms and seasons make service worse."
        )
    else:
        when = " during working hours" if request.calendar else ""
        yield f"Calls come at random at a steady rate{when}, {rate}. Peaks make service worse."
    if request.demand_factor != 1:
        yield f"That includes a demand factor of {exact(request.demand_factor)} on every rate."


def describe_calendar(calendar: Calendar | None) -> str:
    """When technicians work."""
    if calendar is None:
        return "Technicians are on duty whenever the contract's clock runs."
    days = sorted(set(calendar.holidays))
    holidays = "with no holidays"
    if len(days) > _MOST_HOLIDAYS_NAMED:
        holidays = f"except on {len(days):,} holidays"
    elif days:
        holidays = f"except on {listed([day_name(day) for day in days])}"
    overtime = "pauses at closing"
    if calendar.max_overtime_hours:
        overtime = f"goes on for up to {exact(calendar.max_overtime_hours)} h after closing"
    return (
        f"Technicians work {calendar.working_hours} ({calendar.timezone}), {holidays}. A job in "
        f"hand {overtime}, and any rest of it waits for the next opening."
    )


def demand_fields(request: DemandRequest) -> dict[str, Value]:
    """What an exported plan carries, so that it is not read again as one on steady rates."""
    fields: dict[str, Value] = {}
    if (calendar := request.calendar) is not None:
        fields |= fields_of(calendar, ("working_hours", "timezone", "max_overtime_hours"))
        fields["holidays"] = " ".join(day.isoformat() for day in calendar.holidays)
    if request.demand_factor != 1:
        fields["demand_factor"] = request.demand_factor
    return {"basis": request.basis, **fields} if fields or request.basis != "steady" else {}
