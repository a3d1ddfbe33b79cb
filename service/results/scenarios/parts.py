"""What the documents of scenario comparisons and of quotes have in common."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from service.results import assumptions
from service.results.document import Section
from service.results.plans.risks import CLIENT_FIELDS
from service.results.table import Cell, Column, Row, Table, fields_of
from service.results.wording import NOTHING, amount, counted
from solver_core.assignment.models import AssignmentRequest, AssignmentResult, Move, UnassignedSite
from solver_core.scenarios.plans import is_whole

BASE = "Base"
_SERVICE = ("met", "mean_response_hours", "share", "full_cost")


class Named(NamedTuple):
    """A plan, and the sites that change hands from the base's."""

    name: str
    plan: AssignmentResult
    moves: Sequence[Move] = ()


def signed(change: float | None) -> str:
    """`+2`, `−1,500` or `0`."""
    if change is None:
        return NOTHING
    return ("+" if change > 0 else "−" if change < 0 else "") + amount(abs(change))


def rough(change: float | None) -> float | None:
    """A change in expected penalties, to the two digits that their simulation can vouch for."""
    return change and float(f"{change:.2g}")


def with_change(value: str, change: float | None) -> Cell:
    """A figure, with its change from the base if there is one."""
    return Cell(value, signed(change) if change else "")


def standing(plan: AssignmentResult) -> Cell:
    """Whether a plan serves everyone, and whether a better one may exist."""
    if not is_whole(plan):
        left_out = sum(each.reason != "declined" for each in plan.unassigned)
        return Cell(f"Leaves out {counted(left_out, 'site')}", tone="bad")
    return Cell("Proven best" if plan.outcome == "optimal" else "Best found")


def detail_sections(
    plans: Sequence[Named], title: str, names: Mapping[str, str]
) -> Iterator[Section]:
    """The sites that each plan leaves out, and those that it moves."""
    left_out = [(each.name, site) for each in plans for site in each.plan.unassigned]
    reasons: list[Column[tuple[str, UnassignedSite]]] = [
        Column(title, lambda row: row[0], "name"),
        Column("Site", lambda row: names.get(row[1].site, row[1].site), "name"),
        Column("Details", lambda row: row[1].detail, "prose"),
    ]
    if left_out:
        yield Section("Sites without a technician", table=Table(left_out, reasons))
    moves = [(each.name, move) for each in plans for move in each.moves]
    columns: list[Column[tuple[str, Move]]] = [
        Column(title, lambda row: row[0], "name"),
        Column("Site", lambda row: names.get(row[1].site, row[1].site), "name"),
        Column("From", lambda row: row[1].from_technician, "name"),
        Column("To", lambda row: row[1].to_technician, "name"),
    ]
    if moves:
        yield Section("Sites that change hands", "From the base's plan.", Table(moves, columns))


def plan_sheets(plans: Sequence[Named], field: str) -> dict[str, Table[Named]]:
    """Every plan's sites, and its clients if it has any. `field` holds a plan's name."""

    def sites(each: Named) -> Iterator[Row]:
        evaluation = each.plan.evaluation
        served = {site.id: site for site in evaluation.sites} if evaluation else {}
        before = {move.site: move.from_technician for move in each.moves}
        for owner in each.plan.assignments:
            row = {field: each.name, "moved_from": before.get(owner.site)}
            yield row | owner.model_dump() | fields_of(served.get(owner.site), _SERVICE)
        for site in each.plan.unassigned:
            yield {field: each.name, "site": site.site, "unassigned": site.detail}

    def clients(each: Named) -> Iterator[Row]:
        for client in each.plan.evaluation.clients if each.plan.evaluation else []:
            yield {field: each.name} | fields_of(client, CLIENT_FIELDS)

    fields = (field, "site", "technician", "moved_from", "contract", *_SERVICE, "unassigned")
    sheets = {"plans": Table(plans, (), fields, sites)}
    if any(any(clients(each)) for each in plans):
        sheets["clients"] = Table(plans, (), (field, *CLIENT_FIELDS), clients)
    return sheets


def warnings_of(plans: Sequence[Named]) -> list[str]:
    """Each once, with the names of its plans unless it holds for all."""
    names: dict[str, list[str]] = {}
    for name, plan, _ in plans:
        own = [*plan.warnings, *(plan.evaluation.warnings if plan.evaluation else [])]
        for warning in dict.fromkeys(own):
            names.setdefault(warning, []).append(name)
    return [
        warning if len(whose) == len(plans) else f"{', '.join(whose)}: {warning}"
        for warning, whose in names.items()
    ]


def assumptions_of(base: AssignmentRequest, plan: AssignmentResult) -> Iterator[str]:
    """How the plans were made, and what the base's rests on."""
    yield (
        "Every plan begins from the base's, with the same random numbers. A plan found under "
        "harder terms is also tried under easier ones."
    )
    if base.objective == "min_cost":
        yield "A plan's cost is that of its pairs of site and technician."
    else:
        relief = ", and their relief at the crew's mean cost" if base.absence else ""
        yield f"A plan's cost is that of its technicians{relief}, in the unit given for them."
    yield from assumptions.of_search(base, plan)
    yield from assumptions.of_region(base)
    if plan.evaluation is not None:
        yield from assumptions.of_evaluation(plan.evaluation)
