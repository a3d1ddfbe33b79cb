"""What `fieldplan import` prints: what was read, from which columns, and what was left out."""

from collections.abc import Iterator, Sequence
from operator import itemgetter

from service.cli.terminal import Block
from service.imports.models import CallLogImport, SiteImport, TechnicianImport, TravelTimeImport
from service.results.table import Column, Table
from service.results.wording import counted
from solver_core.region.distributions import Distribution


def import_summary(
    reply: SiteImport | TechnicianImport | CallLogImport | TravelTimeImport,
) -> Iterator[Block]:
    if isinstance(reply, CallLogImport):
        yield from _call_log(reply)
    elif isinstance(reply, TravelTimeImport):
        gaps = sum(row.count(None) for row in reply.matrix_hours)
        lacking = f" It lacks {counted(gaps, 'trip')}." if gaps else ""
        yield f"Travel times between {counted(len(reply.sites), 'site')}.{lacking}"
    elif isinstance(reply, SiteImport):
        yield f"{counted(len(reply.sites), 'site')} from {counted(reply.rows_read, 'row')}."
        rows = [
            (site.id, site.name or "", f"{site.calls_per_hour:.4g}", _repair(site.repair_hours))
            for site in reply.sites
        ]
        yield _listing(("Site", "Name", ">Calls per hour", "Repair hours"), rows)
    else:
        people = sum(technician.count for technician in reply.technicians)
        yield f"{counted(people, 'technician')} from {counted(reply.rows_read, 'row')}."
        rows = [
            (each.id, each.name or "", str(each.count), ", ".join(each.skills))
            for each in reply.technicians
        ]
        yield _listing(("Technician", "Name", ">Count", "Skills"), rows)
    uses = [(column.name, column.field or "not used") for column in reply.columns]
    yield _listing(("Column", "Read as"), uses)
    left_out = [
        (f"{each.count:,}", ", ".join(map(str, each.rows[:3])), each.detail)
        for each in reply.left_out
    ]
    yield _listing((">Left out", "First rows", "Reason"), left_out)


def _listing(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> Table[Sequence[str]]:
    """Rows of text. A title that starts with `>` marks a column of numbers."""
    columns: list[Column[Sequence[str]]] = [
        Column(title.lstrip(">"), itemgetter(index), "number" if title[0] == ">" else "name")
        for index, title in enumerate(titles)
    ]
    return Table(rows, columns)


def _call_log(reply: CallLogImport) -> Iterator[Block]:
    yield (
        f"{counted(reply.calls_used, 'call')} at {counted(len(reply.sites), 'site')} in "
        f"{reply.hours_observed:,.6g} hours, from {reply.period.start} up to {reply.period.end}."
    )
    if reply.mean_response_hours is not None:
        yield f"Work started a mean of {reply.mean_response_hours:.3g} hours after the call."
    rows = [
        (
            site.id,
            f"{estimate.calls:,}",
            f"{site.calls_per_hour:.4g}",
            " to ".join(f"{end:.3g}" for _, end in estimate.calls_per_hour_interval),
            f"{estimate.repairs_timed:,}",
            _repair(site.repair_hours),
        )
        for site, estimate in zip(reply.sites, reply.estimates, strict=True)
    ]
    yield _listing(
        ("Site", ">Calls", ">Calls per hour", "95% interval", ">Timed", "Repair hours"), rows
    )


def _repair(repair: Distribution | None) -> str:
    if repair is None:
        return "unknown"
    values = [
        f"{len(value)} {name}" if isinstance(value, list) else f"{name} {value:.3g}"
        for name, value in repair
        if name != "type"
    ]
    return ", ".join([repair.type, *values])
