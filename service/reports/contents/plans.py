"""The reports of assignments, evaluations and simulations."""

from collections.abc import Iterator, Sequence

from service.reports.answers.plans import is_simulated
from service.reports.charts.canvas import HEIGHT_INCHES
from service.reports.charts.patches import patch_map
from service.reports.charts.service import height_for, load_chart, service_chart
from service.reports.contents import assumptions
from service.reports.contents.plan_tables import PlanTables
from service.reports.document import Document, KeyFigure, Section
from service.reports.verdicts import Promise, Standing, Verdict, count
from service.reports.wording import amount, counted, percent
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.queueing.models import EvaluationRequest, EvaluationResult
from solver_core.region.models import Region
from solver_core.simulation.models import SimulationResult, Team

_MOST_PROMISE_CHARTS = 5
_MOST_SITES_ON_A_SMALL_MAP = 60
_MOST_ABOVE_CHARTS = 5
_VALUE_LABELS = {"min_cost": "Cost", "min_crew_cost": "Crew cost", "max_revenue": "Revenue"}
_NO_PLAN = EvaluationResult(all_met=True, technicians=[], sites=[])


def evaluation_document(request: EvaluationRequest, result: EvaluationResult) -> Document:
    """The service that a given plan gives, by formula or in simulation."""
    tables = PlanTables(request, result)
    simulation = result if isinstance(result, SimulationResult) else None
    sections = list(_overview(request, result, tables))
    if result.unassigned_sites:
        table = tables.site_list(result.unassigned_sites)
        sections.append(Section("Sites without a technician", table=table))
    sections += _details(result, tables, simulation.teams if simulation else [])
    points = [*assumptions.of_region(request), *assumptions.of_evaluation(result)]
    return Document(
        kind="Simulation of a plan" if simulation else "Evaluation of a plan",
        figures=[
            KeyFigure("Technicians", f"{len(result.technicians):,}"),
            *_service_figures(request, result, tables),
        ],
        warnings=_news(result.warnings),
        sections=[*sections, Section("What this rests on", points=points)],
    )


def assignment_document(request: AssignmentRequest, result: AssignmentResult) -> Document:
    """A plan, what it leaves out or changes, and the service that it gives."""
    evaluation = result.evaluation or _NO_PLAN
    tables = PlanTables(request, evaluation)
    sections = list(_overview(request, evaluation, tables))
    figures = list(_plan_figures(request, result))
    if result.evaluation:
        figures += _service_figures(request, evaluation, tables)
    elif result.assignments:
        sections.append(_owners_only(request, result, tables))
    # A cause that holds for the whole job, such as its time limit, stands once among the warnings.
    if unassigned := [each for each in result.unassigned if each.detail not in result.warnings]:
        left_out = Section("Sites without a technician", table=tables.unassigned(unassigned))
        partial = result.outcome in ("infeasible", "unknown")
        sections.insert(0 if partial and len(unassigned) <= _MOST_ABOVE_CHARTS else 1, left_out)
    if result.moves:
        sections.append(Section("Sites that change hands", table=tables.moves(result.moves)))
    sections += _details(evaluation, tables, result.cross_cover.teams if result.cross_cover else [])
    points = [
        *assumptions.of_search(request, result),
        *assumptions.of_region(request),
        *assumptions.of_evaluation(evaluation),
    ]
    return Document(
        kind="Service plan",
        figures=figures if result.assignments else [],
        warnings=_news([*result.warnings, *evaluation.warnings]),
        sections=[*sections, Section("What this rests on", points=points)],
    )


def _owners_only(region: Region, result: AssignmentResult, tables: PlanTables) -> Section:
    """A plan for whose service figures the time ran out."""
    owners = {each.site: each.technician for each in result.assignments}
    patches = patch_map(region, owners, set(), tables.technician_names, wide=True)
    charts = [patches] if patches else []
    return Section("Who owns which site", charts=charts, table=tables.owners(owners))


def _news(warnings: Sequence[str]) -> list[str]:
    """Each warning once. That a plan leaves sites out is the answer itself, and has its table."""
    return [warning for warning in dict.fromkeys(warnings) if " leaves out " not in warning]


def _plan_figures(request: AssignmentRequest, result: AssignmentResult) -> Iterator[KeyFigure]:
    available = sum(each.count for each in request.technicians)
    # A technician for every site is a way to say "as many as it takes", not a real crew.
    remark = f"of {available:,} available" if available < len(request.sites) else "in the plan"
    if result.cross_cover and result.cross_cover.teams and result.cross_cover.dedicated_crew_size:
        remark = f"{result.cross_cover.dedicated_crew_size:,} without cross-cover"
    yield KeyFigure("Technicians", f"{result.crew_size:,}", remark)
    if label := _VALUE_LABELS.get(result.objective):
        proof = {"optimal": "proven best", "feasible": "best found"}
        remark = proof.get(result.outcome, "of a partial plan")
        yield KeyFigure(label, amount(result.objective_value), remark)
    if owned := sum(site.current_technician is not None for site in request.sites):
        yield KeyFigure("Sites moved", f"{result.moved_sites:,}", f"of {owned:,} with an owner")


def _service_figures(
    region: Region, evaluation: EvaluationResult, tables: PlanTables
) -> Iterator[KeyFigure]:
    met = count(tables.verdicts, Verdict.MET)
    yield KeyFigure("Contracts met", f"{met:,}", f"of {counted(len(region.sites), 'site')}")
    if not evaluation.sites:
        return
    worst = tables.verdicts[0].tightest
    yield KeyFigure("Tightest service", worst.shown(worst.value), f"promised: {worst.promise}")
    loads = [technician.utilization for technician in evaluation.technicians]
    busiest = f"busiest: {percent(max(loads), 0)}"
    yield KeyFigure("Mean load", percent(sum(loads) / len(loads), 0), busiest)


def _overview(
    region: Region, evaluation: EvaluationResult, tables: PlanTables
) -> Iterator[Section]:
    if not evaluation.sites:
        return
    owners = {site.id: site.technician for site in evaluation.sites}
    missed = {each.site.id for each in tables.verdicts if each.verdict is Verdict.MISSED}
    by_promise: dict[Promise, list[Standing]] = {}
    for verdict in tables.verdicts:
        for standing in verdict.standings:
            by_promise.setdefault(standing.promise, []).append(standing)
    charted = list(by_promise.values())[:_MOST_PROMISE_CHARTS]
    # Charts stand in pairs, so a small map fills the gap that an odd number of the others leaves.
    wide = len(charted) % 2 == 1 or len(region.sites) > _MOST_SITES_ON_A_SMALL_MAP
    patches = patch_map(region, owners, missed, tables.technician_names, wide)
    crew, rows = evaluation.technicians, max(len(evaluation.technicians), *map(len, charted))
    height = HEIGHT_INCHES if patches and not wide else height_for(rows)
    charts = [
        patches,
        load_chart(crew, tables.technician_verdicts, tables.technician_names, height),
        *(service_chart(standings, tables.site_names, height) for standings in charted),
    ]
    text = ""
    if len(charted) < len(by_promise):
        text = f"Of {len(by_promise):,} different promises, those of the worst served are drawn."
    yield Section("The plan at a glance", text, charts=[chart for chart in charts if chart])


def _details(
    evaluation: EvaluationResult, tables: PlanTables, teams: Sequence[Team]
) -> Iterator[Section]:
    if not evaluation.sites:
        return
    simulated = is_simulated(evaluation)
    if teams:
        text = "Open calls are those waiting or in progress. Whoever is in no team works alone."
        yield Section("Teams and their rules", text, table=tables.teams(teams))
    text = "The wait runs from a call until a technician sets out."
    if not simulated:
        text += " Room for growth is how many more calls of the same mix the contracts allow."
    yield Section("Who owns which site", text, table=tables.technicians())
    text = (
        "The worst served come first. Capacity is the part of a technician that a site takes "
        "under its contract, which makes it a basis for pricing; rank 1 takes the most."
    )
    if simulated:
        text += " Ranges are 95% intervals."
    yield Section("Service at each site", text, table=tables.sites())
