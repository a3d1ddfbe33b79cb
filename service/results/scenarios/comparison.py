"""The document of a scenario comparison."""

from collections.abc import Iterator

from service.results.demand import basis_phrase, demand_fields
from service.results.document import Answer, Document, KeyFigure, Section
from service.results.scenarios import parts
from service.results.table import Cell, Column, Row, Table, fields_of
from service.results.wording import (
    NOTHING,
    achieved_percent,
    amount,
    counted,
    exact,
    exact_percent,
    listed,
    percent,
    roughly,
)
from solver_core.assignment.models import AssignmentResult
from solver_core.scenarios.models import (
    ScenarioComparisonRequest,
    ScenarioComparisonResult,
    ScenarioResult,
)
from solver_core.scenarios.plans import is_whole
from solver_core.scenarios.scenario import Scenario

_MOST_IN_THE_ANSWER = 5
_CHANGES = ("crew_change", "headcount_change", "cost_change", "objective_change", "penalty_change")
_PLAN = ("outcome", "crew_size", "headcount", "objective_value", "bound")
_FIELDS = ("name", *_PLAN, "cost", "expected_penalty_per_year", *_CHANGES, "moved_sites")


def scenario_document(
    request: ScenarioComparisonRequest, result: ScenarioComparisonResult
) -> Document:
    """Crew, cost, moves and service of the base and of each variant."""
    plans = [parts.Named(parts.BASE, result.base)]
    plans += [parts.Named(each.name, each.result, each.moves) for each in result.scenarios]
    sites = [*request.base.sites, *(site for each in request.scenarios for site in each.add_sites)]
    names = {site.id: site.name for site in sites if site.name}
    table = _table(request, result)
    text = (
        "Changes are from the base. The tightest service is that of the site with least to spare."
    )
    return Document(
        title="Scenario comparison",
        answer=_answer(request, result),
        figures=list(_figures(result)),
        sections=[
            Section("Side by side", text, table),
            *parts.detail_sections(plans, "Scenario", names),
        ],
        assumptions=[
            *(f"“{each.name}”: {_changes(each)}." for each in request.scenarios),
            *parts.assumptions_of(request.base, result.base),
        ],
        warnings=[*result.warnings, *parts.warnings_of(plans)],
        sheets={"scenarios": table, **parts.plan_sheets(plans, "scenario")},
        facts=fields_of(request, ["name"]) | demand_fields(request.base),
    )


def _answer(request: ScenarioComparisonRequest, result: ScenarioComparisonResult) -> Answer:
    basis = basis_phrase(request.base).capitalize()
    crew = counted(result.base.crew_size, "technician")
    first = f"{basis}, the base's plan has {crew}."
    if not is_whole(result.base):
        first = f"{basis}, no plan for the base serves every site, so no changes can be given."
    sentences = [first, *map(_sentence, result.scenarios[:_MOST_IN_THE_ANSWER])]
    if (more := len(result.scenarios) - _MOST_IN_THE_ANSWER) > 0:
        sentences.append(f"The table has {more} more.")
    all_whole = is_whole(result.base) and all(is_whole(each.result) for each in result.scenarios)
    return Answer(sentences, "good" if all_whole else "caution")


def _sentence(scenario: ScenarioResult) -> str:
    name = f"“{scenario.name}”"
    change = scenario.crew_change
    if not is_whole(scenario.result):
        return f"{name} {parts.standing(scenario.result).text.lower()}."
    if change is None:
        return f"{name} has {counted(scenario.result.crew_size, 'technician')}."
    crew = f"{abs(change):,} {'more' if change > 0 else 'fewer'}" if change else "as many"
    if penalties := scenario.penalty_change:
        turn = f"{roughly(abs(penalties))} a year {'more' if penalties > 0 else 'less'}"
        return f"{name} has {crew}, and {turn} in expected penalties."
    return f"{name} has {crew}."


def _figures(result: ScenarioComparisonResult) -> Iterator[KeyFigure]:
    yield _crew(parts.BASE, result.base, None)
    for each in result.scenarios[:_MOST_IN_THE_ANSWER]:
        yield _crew(each.name, each.result, each.crew_change)


def _crew(name: str, plan: AssignmentResult, change: int | None) -> KeyFigure:
    remark = "technician" if plan.crew_size == 1 else "technicians"
    if not is_whole(plan):
        remark += f"; {parts.standing(plan).text.lower()}"
    elif change:
        remark += f" ({parts.signed(change)})"
    return KeyFigure(name, f"{plan.crew_size:,}", remark)


def _table(
    request: ScenarioComparisonRequest, result: ScenarioComparisonResult
) -> Table[ScenarioResult]:
    base = ScenarioResult.model_validate(
        dict.fromkeys(_CHANGES)
        | {"name": parts.BASE, "cost": result.base_cost, "result": result.base}
        | {"moved_sites": 0, "moves": []}
    )
    has_costs = request.base.objective == "min_cost" or any(
        each.cost != 1 for each in request.base.technicians
    )

    def values(row: ScenarioResult) -> Iterator[Row]:
        own = fields_of(row, ("name", "cost", *_CHANGES, "moved_sites"))
        penalties = fields_of(row.result.evaluation, ["expected_penalty_per_year"])
        yield own | fields_of(row.result, _PLAN) | penalties

    def headcount(row: ScenarioResult) -> Cell:
        people = row.result.headcount
        return parts.with_change(NOTHING if people is None else f"{people:,}", row.headcount_change)

    def cost(row: ScenarioResult) -> Cell:
        return parts.with_change(amount(row.cost), row.cost_change) if has_costs else Cell(NOTHING)

    def revenue(row: ScenarioResult) -> Cell:
        if row.result.objective != "max_revenue":
            return Cell(NOTHING)
        return parts.with_change(amount(row.result.objective_value), row.objective_change)

    columns: list[Column[ScenarioResult]] = [
        Column("Scenario", lambda row: row.name, "name"),
        Column("Crew", lambda row: parts.with_change(f"{row.result.crew_size:,}", row.crew_change)),
        Column("Headcount", headcount),
        Column("Cost", cost),
        Column("Revenue", revenue),
        Column("Penalties a year", _penalties),
        Column("Moves", lambda row: NOTHING if row is base else f"{row.moved_sites:,}"),
        Column("Mean load", _mean_load, detail=True),
        Column("Tightest service", _tightest),
        Column("Plan", lambda row: parts.standing(row.result), "term"),
    ]
    return Table([base, *result.scenarios], columns, _FIELDS, values)


def _penalties(row: ScenarioResult) -> Cell:
    total = row.result.evaluation.expected_penalty_per_year if row.result.evaluation else None
    return parts.with_change(roughly(total), parts.rough(row.penalty_change))


def _mean_load(row: ScenarioResult) -> str:
    crew = row.result.evaluation.technicians if row.result.evaluation else []
    return percent(sum(each.utilization for each in crew) / len(crew), 0) if crew else NOTHING


def _tightest(row: ScenarioResult) -> Cell:
    sites = row.result.evaluation.sites if row.result.evaluation else []
    targets = [target for site in sites for target in site.targets]
    if not targets:
        return Cell(NOTHING)
    worst = max(targets, key=lambda each: (1 - each.achieved) / (1 - each.probability))
    achieved = achieved_percent(worst.achieved, worst.probability, worst.met)
    return Cell(achieved, f"in {exact(worst.within_hours)} h")


def _changes(scenario: Scenario) -> str:
    counts = [
        (len(scenario.add_sites), "site", "added"),
        (len(scenario.remove_sites), "site", "removed"),
        (sum(each.count for each in scenario.add_technicians), "technician", "to be had if needed"),
        (scenario.spare_technicians, "technician", "beyond the need"),
    ]
    found = [f"{counted(count, noun)} {what}" for count, noun, what in counts if count]
    if scenario.demand_factor != 1:
        found.insert(0, f"{exact_percent(scenario.demand_factor)} of the base's calls")
    if scenario.remove_technicians:
        found.append(f"without {listed(scenario.remove_technicians)}")
    found += [f"other terms for contract “{each.id}”" for each in scenario.contracts]
    if scenario.travel is not None:
        found.append("other travel times")
    if (cover := scenario.cross_cover) is not None:
        found.append(f"cross-cover for {exact_percent(cover.budget)} of calls")
    if scenario.max_moves is not None:
        found.append(f"at most {counted(scenario.max_moves, 'move')}")
    return listed(found) or "no change"
