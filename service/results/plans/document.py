"""The documents of assignments, evaluations and simulations."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from service.results import assumptions
from service.results.demand import demand_fields
from service.results.document import Chart, Document, KeyFigure, Section
from service.results.plans.answer import assignment_answer, evaluation_answer
from service.results.plans.handovers import cover_table, handover_table, leavers_of, team_sections
from service.results.plans.risks import client_table, risk_figures, risk_section
from service.results.plans.tables import NO_EVALUATION, PlanTables
from service.results.plans.work import work_sections
from service.results.table import Table, fields_of
from service.results.verdicts import Promise, Standing, Verdict, count, is_simulated
from service.results.wording import counted, percent
from service.results.workload import headcount_figures, on_call_figures, staffing_fields
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.queueing.models import EvaluationRequest, EvaluationResult
from solver_core.region.models import Assignment
from solver_core.simulation.models import SimulationResult, Team

_MOST_PROMISE_CHARTS = 5
_MOST_SITES_ON_A_SMALL_MAP = 60
_MOST_ABOVE_CHARTS = 5
_VALUE_LABELS = {
    "balance": "Highest load",
    "min_cost": "Cost",
    "min_crew_cost": "Crew cost",
    "max_revenue": "Revenue",
}
_OUTCOME = (
    *("outcome", "objective", "method", "objective_value", "bound", "gap", "bound_estimate"),
    *("crew_size", "moved_sites"),
)


def evaluation_document(request: EvaluationRequest, result: EvaluationResult) -> Document:
    """The service that a given plan gives, by formula or in simulation."""
    tables = PlanTables(request, result)
    reasons = dict.fromkeys(result.unassigned_sites, "not in the plan")
    sheets = tables.sheets(request.assignments, reasons)
    facts = fields_of(request, ["name"]) | fields_of(result, ["all_met"])
    facts["crew_size"] = len(result.technicians)
    facts |= staffing_fields(result.headcount, result.on_call) | demand_fields(request)
    teams = result.teams if isinstance(result, SimulationResult) else []
    if isinstance(result, SimulationResult):
        sheets["teams"] = tables.teams(teams)
        facts |= fields_of(result, ("calls", "warm_up_calls", "seed"))
    sections = list(_overview(tables))
    if result.unassigned_sites:
        table = tables.site_list(result.unassigned_sites)
        sections.append(Section("Sites without a technician", table=table))
    sheets |= _changes(tables, request.assignments, teams)
    figures = [
        *headcount_figures(result.headcount, len(result.technicians)),
        KeyFigure("Technicians", f"{len(result.technicians):,}"),
        *on_call_figures(result.on_call),
    ]
    return Document(
        title="Simulation of a plan" if "teams" in sheets else "Evaluation of a plan",
        answer=evaluation_answer(request, result),
        figures=[*figures, *_service_figures(tables)],
        sections=[*sections, *_details(tables, sheets)],
        assumptions=[*assumptions.of_region(request), *assumptions.of_evaluation(result)],
        warnings=result.warnings,
        sheets=sheets,
        facts=facts,
    )


def assignment_document(request: AssignmentRequest, result: AssignmentResult) -> Document:
    """A plan, what it leaves out or changes, and the service that it gives."""
    evaluation, cover = result.evaluation or NO_EVALUATION, result.cross_cover
    tables = PlanTables(request, evaluation)
    reasons = {each.site: f"{each.reason}: {each.detail}" for each in result.unassigned}
    sheets = tables.sheets(result.assignments, reasons)
    teams = cover.teams if cover else []
    sheets["teams"] = tables.teams(teams)
    sheets |= _changes(tables, result.assignments, teams)
    facts = fields_of(request, ["name"]) | fields_of(result, _OUTCOME)
    facts |= fields_of(result.evaluation, ["all_met"]) | {"unassigned_sites": len(reasons)}
    if result.missed_today is not None:
        facts["missed_today"] = result.missed_today
    if cover is not None:
        facts["dedicated_crew_size"] = cover.dedicated_crew_size
    facts |= staffing_fields(result.headcount, result.on_call) | demand_fields(request)
    if request.basis != "steady":
        facts |= fields_of(result, ("steady_crew_size", "steady_objective_value"))
    sections = list(_overview(tables))
    figures = list(_plan_figures(request, result))
    if result.evaluation:
        figures += _service_figures(tables)
    elif result.assignments:
        draw = partial(_map_alone, result, tables)
        sections.append(Section("Who owns which site", table=sheets["plan"], draw=draw))
    # A cause that holds for the whole job, such as its time limit, stands once among the warnings.
    if unassigned := [each for each in result.unassigned if each.detail not in result.warnings]:
        left_out = Section("Sites without a technician", table=tables.unassigned(unassigned))
        failed = result.outcome in ("infeasible", "unknown")
        sections.insert(0 if failed and len(unassigned) <= _MOST_ABOVE_CHARTS else 1, left_out)
    return Document(
        title="Service plan",
        answer=assignment_answer(request, result),
        figures=figures if result.assignments else [],
        sections=[*sections, *_details(tables, sheets)],
        assumptions=[
            *assumptions.of_search(request, result),
            *assumptions.of_region(request),
            *assumptions.of_evaluation(evaluation, unseen=bool(cover and cover.teams)),
        ],
        warnings=list(dict.fromkeys([*result.warnings, *evaluation.warnings])),
        sheets=sheets,
        facts=facts,
    )


def _changes(
    tables: PlanTables, assignments: Sequence[Assignment], teams: Sequence[Team]
) -> dict[str, Table[Any]]:
    """The tables that only a changed plan has, or one with teams or reviews."""
    sheets: dict[str, Table[Any]] = {
        "handovers": handover_table(tables, assignments),
        "cover": cover_table(tables, assignments, teams),
        "clients": client_table(tables.region, tables.evaluation),
    }
    return {name: table for name, table in sheets.items() if table.records}


def _plan_figures(request: AssignmentRequest, result: AssignmentResult) -> Iterator[KeyFigure]:
    gone = leavers_of(request)
    available = sum(name not in gone for each in request.technicians for name in each.member_ids())
    # A technician for every site is a way to say "as many as it takes", not a real crew.
    remark = f"of {available:,} available" if available < len(request.sites) else "in the plan"
    if result.cross_cover and result.cross_cover.teams and result.cross_cover.dedicated_crew_size:
        remark = f"{result.cross_cover.dedicated_crew_size:,} without cross-cover"
    yield from headcount_figures(result.headcount, result.crew_size)
    yield KeyFigure("Technicians", f"{result.crew_size:,}", remark)
    yield from on_call_figures(result.on_call)
    if result.steady_crew_size is not None:
        yield KeyFigure("At steady rates", f"{result.steady_crew_size:,}", "if calls had no peaks")
    if label := _VALUE_LABELS.get(result.objective):
        proof = {
            "optimal": "proven best at steady rates"
            if request.basis == "steady"
            else "proven best",
            "feasible": "best found",
        }
        remark = proof.get(result.outcome, "of a partial plan")
        yield KeyFigure(
            label, assumptions.objective_text(result.objective, result.objective_value), remark
        )
    if owned := sum(site.current_technician is not None for site in request.sites):
        forced = sum(move.from_technician in gone for move in result.moves)
        remark = f"{forced:,} from leavers" if forced else f"of {owned:,} with an owner"
        yield KeyFigure("Sites moved", f"{result.moved_sites:,}", remark)


def _service_figures(tables: PlanTables) -> Iterator[KeyFigure]:
    region, evaluation = tables.region, tables.evaluation
    met = count(tables.verdicts, Verdict.MET)
    yield KeyFigure("Contracts met", f"{met:,}", f"of {counted(len(region.sites), 'site')}")
    if not evaluation.sites:
        return
    worst = tables.verdicts[0].tightest
    yield KeyFigure("Tightest service", worst.shown(worst.value), f"for {worst.promise}")
    loads = [technician.utilization for technician in evaluation.technicians]
    busiest = f"busiest: {percent(max(loads), 0)}"
    yield KeyFigure("Mean load", percent(sum(loads) / len(loads), 0), busiest)
    yield from risk_figures(evaluation)


def _overview(tables: PlanTables) -> Iterator[Section]:
    by_promise: dict[Promise, list[Standing]] = {}
    for verdict in tables.verdicts:
        for standing in verdict.standings:
            if standing.has_calls:
                by_promise.setdefault(standing.promise, []).append(standing)
    charted = list(by_promise.values())[:_MOST_PROMISE_CHARTS]
    text = ""
    if len(charted) < len(by_promise):
        text = f"Of {len(by_promise):,} different promises, those of the worst served are drawn."
    if charted:
        yield Section("The plan at a glance", text, draw=partial(_charts, tables, charted))


def _charts(tables: PlanTables, charted: list[list[Standing]]) -> Iterator[Chart | None]:
    from service.results.charts.canvas import HEIGHT_INCHES
    from service.results.charts.patches import patch_map
    from service.results.charts.service import height_for, load_chart, service_chart

    region, crew = tables.region, tables.evaluation.technicians
    owners = {site.id: site.technician for site in tables.evaluation.sites}
    missed = {each.site.id for each in tables.verdicts if each.verdict is Verdict.MISSED}
    # Charts stand in pairs, so a small map fills the gap that an odd number of the others leaves.
    wide = len(charted) % 2 == 1 or len(region.sites) > _MOST_SITES_ON_A_SMALL_MAP
    patches = patch_map(region, owners, missed, tables.technician_names, wide)
    rows = max(len(crew), *map(len, charted))
    height = HEIGHT_INCHES if patches and not wide else height_for(rows)
    yield patches
    yield load_chart(crew, tables.technician_verdicts, tables.technician_names, height)
    yield from (service_chart(standings, tables.site_names, height) for standings in charted)


def _map_alone(result: AssignmentResult, tables: PlanTables) -> Iterator[Chart | None]:
    """The chart of a plan for whose service figures the time ran out."""
    from service.results.charts.patches import patch_map

    owners = {each.site: each.technician for each in result.assignments}
    yield patch_map(tables.region, owners, set(), tables.technician_names, wide=True)


def _details(tables: PlanTables, sheets: Mapping[str, Table[Any]]) -> Iterator[Section]:
    evaluation = tables.evaluation
    if "handovers" in sheets:
        yield Section(
            "Sites that change hands", "Who gives which site to whom.", sheets["handovers"]
        )
    if not evaluation.sites:
        return
    simulated = is_simulated(evaluation)
    if "clients" in sheets:
        yield risk_section(tables.region, sheets["clients"])
    yield from work_sections(tables)
    if "cover" in sheets:
        yield from team_sections(sheets["teams"], sheets["cover"])
    text = "The wait runs from a call until a technician sets out."
    if any(each.headroom_calls_per_hour is not None for each in evaluation.technicians):
        text += " Room for growth is how many more calls of the same mix the contracts allow."
    if simulated:
        text += " Ranges are 95% intervals."
    yield Section("Who owns which site", text, sheets["technicians"])
    text = (
        "The worst served come first. Capacity is the part of a technician that a site takes "
        "under its contract at steady rates; rank 1 takes the most. Safe within is the shortest "
        "limit that the plan would keep."
    )
    if simulated:
        text += " Ranges are 95% intervals."
    targets = (target for site in evaluation.sites for target in site.targets)
    if any(target.achieved_on_own_calls is not None for target in targets):
        text += " A site with many recorded calls also has a figure on its own calls alone."
    yield Section("Service at each site", text, sheets["targets"])
