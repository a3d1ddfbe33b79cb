"""What the work is, in words: types of call, visits, absence and the on-call crew."""

from collections.abc import Iterator, Sequence

from service.results.document import KeyFigure
from service.results.table import Value, fields_of
from service.results.wording import achieved_percent, counted, exact_percent, figure, listed
from solver_core.queueing.models import OnCallCrew
from solver_core.region.demand_models import Basis
from solver_core.region.durations import duration_of
from solver_core.region.models import Region, Site
from solver_core.region.work_models import Absence, CallType


def has_visits(sites: Sequence[Site]) -> bool:
    """Whether any site has planned visits or return visits."""
    return any(site.planned_work or site.return_visits for site in sites)


def type_shares(site: Site, call_types: Sequence[CallType]) -> dict[str, float]:
    """The share of the site's calls that is of each type."""
    if site.call_mix is None:
        return {each.id: each.share for each in call_types}
    return {each.id: 0.0 for each in call_types} | {m.call_type: m.share for m in site.call_mix}


def describe_order(region: Region) -> str:
    """Which waiting call a technician takes next."""
    keys = []
    if len({each.priority for each in region.call_types}) > 1:
        keys.append("by the priority of their type")
    if len({each.priority for each in region.contracts}) > 1:
        keys.append("by the priority of their contract")
    if not keys:
        return "Each technician takes calls first come, first served."
    order = ", then ".join([*keys, "oldest first"])
    return f"A technician finishes the call in hand, and takes waiting calls {order}."


def describe_visits(sites: Sequence[Site]) -> Iterator[str]:
    """How much planned work there is, and when it is done."""
    if planned := [site.planned_work for site in sites if site.planned_work]:
        work = sum(each.visits_per_hour * duration_of(each.hours).mean for each in planned)
        left = sum(each.interruptible for each in planned)
        rule = "A visit that has begun is finished before the next call"
        if left == len(planned):
            rule = "A visit is left at once for a call, and taken up again later"
        elif left:
            rule += f", except at {counted(left, 'site')}"
        yield (
            f"Planned visits at {counted(len(planned), 'site')} take {figure(work)} hours on site "
            f"per working hour, and begin only when no call waits. {rule}. Their due dates are "
            "not checked."
        )
    if chances := [site.return_visits.probability for site in sites if site.return_visits]:
        low, high = (exact_percent(round(end(chances), 3)) for end in (min, max))
        share = low if low == high else f"{low} to {high}"
        yield (
            f"At {counted(len(chances), 'site')}, {share} of calls need a return visit, which "
            "begins only when no call waits."
        )


def describe_on_call(call_types: Sequence[CallType]) -> Iterator[str]:
    """Which calls go to the on-call crew."""
    if urgent := [f"“{each.id}”" for each in call_types if each.out_of_hours == "on_call"]:
        yield (
            f"Calls of type {listed(urgent)} that come outside working hours, or still wait at "
            "closing, go to one pooled on-call crew, whose clock counts all hours. Its size is "
            "the number on call at once; a rota needs more people."
        )


def describe_absence(absence: Absence | None) -> str:
    """What the headcount allows for."""
    if absence is None:
        return "Leave and sickness are not allowed for, and make service worse."
    return (
        f"The headcount allows for {exact_percent(absence.planned_share)} of leave and training, "
        f"spread evenly, and {exact_percent(absence.unplanned_share)} of sickness, which strikes "
        "each person independently. With it, every patch is staffed on at least "
        f"{exact_percent(absence.confidence)} of days, if relief technicians can take any patch."
    )


def on_call_sentences(crew: OnCallCrew | None, basis: Basis) -> Iterator[str]:
    """What happens outside working hours."""
    if crew is None:
        return
    calls = f"{figure(crew.calls_per_week, 2)} calls a week"
    if crew.crew_size is None:
        yield f"Outside working hours, no on-call crew of any size keeps the targets of {calls}."
    elif crew.calls_per_week == 0:
        yield "No call goes to the on-call crew."
    else:
        service = "" if crew.achieved is None else f", {_in_time(crew.achieved)}"
        size = f"{crew.crew_size:,}"
        yield f"Outside working hours, an on-call crew of {size} takes {calls}{service}."
    if basis == "steady":
        yield (
            "Steady calls come only in working hours, so that counts just those left at closing; "
            "the nights need a history or a weekly profile."
        )


def headcount_figures(headcount: int | None, crew_size: int) -> Iterator[KeyFigure]:
    """The number to employ, if absence was given."""
    if headcount is not None:
        yield KeyFigure("Headcount", f"{headcount:,}", f"{headcount - crew_size:,} for relief")


def on_call_figures(crew: OnCallCrew | None) -> Iterator[KeyFigure]:
    """The number on call, if any type of call needs it."""
    if crew is not None:
        size = "No crew" if crew.crew_size is None else f"{crew.crew_size:,}"
        yield KeyFigure("On call", size, f"{figure(crew.calls_per_week, 2)} calls a week")


def staffing_fields(headcount: int | None, crew: OnCallCrew | None) -> dict[str, Value]:
    """What an export says of both, where they were asked for."""
    fields: dict[str, Value] = {} if headcount is None else {"headcount": headcount}
    if crew is not None:
        values = fields_of(crew, OnCallCrew.model_fields)
        fields |= {f"on_call_{name}": value for name, value in values.items()}
    return fields


def _in_time(share: float) -> str:
    return f"with at least {achieved_percent(share, 0, met=True)} in time for each target"
