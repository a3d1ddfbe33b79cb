"""The clients of a plan, ranked by their risk of penalties."""

from collections.abc import Iterator

from service.results.document import KeyFigure, Section
from service.results.table import Cell, Column, Row, Table, fields_of
from service.results.wording import NOTHING, counted, exact, figure, percent, roughly
from solver_core.queueing.models import ClientRisk, EvaluationResult
from solver_core.region.models import Region

CLIENT_FIELDS = ("id", "contract", "calls_per_period", "miss_probability", "expected_penalty")
_NOTABLE = 0.1
_NEGLIGIBLE = 0.005
"""Such a chance reads as under 1%, and its digits are noise."""
_PERIODS = {168: "week", 730.5: "month", 2191.5: "quarter", 4383: "half year", 8766: "year"}


def client_table(region: Region, evaluation: EvaluationResult) -> Table[ClientRisk]:
    """The highest penalties by the hour come first, and then the likeliest misses."""
    reviews = {each.id: each.review for each in region.contracts if each.review}
    names = {site.id: site.name for site in region.sites if site.name and not site.client}

    def values(client: ClientRisk) -> Iterator[Row]:
        yield fields_of(client, CLIENT_FIELDS) | fields_of(
            reviews[client.contract], ["period_hours"]
        )

    def period(client: ClientRisk) -> str:
        hours = reviews[client.contract].period_hours
        return _PERIODS.get(hours, f"{exact(hours)} h")

    def chance(client: ClientRisk) -> Cell:
        is_notable = client.miss_probability >= _NOTABLE
        return Cell(percent(client.miss_probability, 0), tone="caution" if is_notable else None)

    def penalty(client: ClientRisk) -> str:
        owed = reviews[client.contract].penalty
        if 0 < client.miss_probability < _NEGLIGIBLE and owed:
            return f"<{roughly(2 * _NEGLIGIBLE * owed)}"
        return roughly(client.expected_penalty) if owed else NOTHING

    def risk(client: ClientRisk) -> tuple[float, float]:
        by_the_hour = client.expected_penalty / reviews[client.contract].period_hours
        return by_the_hour, client.miss_probability

    columns: list[Column[ClientRisk]] = [
        Column("Client", lambda each: names.get(each.id, each.id), "name"),
        Column("Contract", lambda each: each.contract, "name", detail=True),
        Column("Period", period, "term"),
        Column("Calls in it", lambda each: figure(each.calls_per_period, 2)),
        Column("Chance of a miss", chance),
        Column("Expected penalty", penalty),
    ]
    ranked = sorted(evaluation.clients, key=risk, reverse=True)
    return Table(evaluation.clients, columns, (*CLIENT_FIELDS, "period_hours"), values, ranked)


def risk_section(region: Region, clients: Table[ClientRisk]) -> Section:
    """The table, and how to read it."""
    text = (
        "A contract that is kept in the long run can still be missed in one period. The highest "
        "risks come first. Chances are good to about 2 points, and penalties are for one period."
    )
    if region.history is not None:
        text += (
            " They are for periods like those recorded, so a client with few calls also carries "
            "the luck of when those came."
        )
    return Section("Risk of penalties", text, clients)


def risk_figures(evaluation: EvaluationResult) -> Iterator[KeyFigure]:
    """The total, if any client may claim a penalty."""
    if total := evaluation.expected_penalty_per_year:
        clients = counted(len(evaluation.clients), "client")
        yield KeyFigure("Expected penalties", roughly(total), f"a year, from {clients}")
