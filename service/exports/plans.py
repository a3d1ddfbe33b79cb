"""The tables of assignments, evaluations and simulations."""

from collections.abc import Mapping, Sequence

from service.exports.sheet import Cell, Sheet, fields_of, interval_cells, summary_sheet
from service.exports.site_table import SITE_COLUMNS, site_cells
from service.imports.cells import list_text
from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.queueing.models import EvaluationRequest, EvaluationResult, SiteEvaluation
from solver_core.region.checks import Roster
from solver_core.region.models import Assignment, Region
from solver_core.simulation.models import SimulationRequest, SimulationResult, Team

_SERVICE = ("met", "mean_response_hours", "share")
_TARGET = ("within_hours", "probability", "achieved", "met")
_LOAD = ("calls_per_hour", "utilization", "mean_wait_hours", "headroom_calls_per_hour", "met")
_RULE = ("min_difference", "min_own_calls", "max_colleague_calls")
_OUTCOME = (
    *("outcome", "objective", "method", "objective_value", "bound", "gap", "bound_estimate"),
    *("crew_size", "moved_sites"),
)


def assignment_sheets(request: AssignmentRequest, result: AssignmentResult) -> dict[str, Sheet]:
    reasons = {each.site: f"{each.reason}: {each.detail}" for each in result.unassigned}
    evaluation, cover = result.evaluation, result.cross_cover
    facts = fields_of(request, ["name"]) | fields_of(result, _OUTCOME)
    facts |= fields_of(evaluation, ["all_met"]) | {"unassigned_sites": len(reasons)}
    if cover is not None:
        facts["dedicated_crew_size"] = cover.dedicated_crew_size
    warnings = dict.fromkeys(result.warnings + (evaluation.warnings if evaluation else []))
    return {
        **_plan_sheets(request, result.assignments, evaluation, reasons),
        "teams": _teams(cover.teams if cover else []),
        "summary": summary_sheet(facts, warnings),
    }


def evaluation_sheets(request: EvaluationRequest, result: EvaluationResult) -> dict[str, Sheet]:
    facts = {"name": request.name, "all_met": result.all_met, "crew_size": len(result.technicians)}
    reasons = dict.fromkeys(result.unassigned_sites, "not in the plan")
    return {
        **_plan_sheets(request, request.assignments, result, reasons),
        "summary": summary_sheet(facts, result.warnings),
    }


def simulation_sheets(request: SimulationRequest, result: SimulationResult) -> dict[str, Sheet]:
    sheets = evaluation_sheets(request, result)
    summary = sheets.pop("summary")
    run = summary_sheet(fields_of(result, ("calls", "warm_up_calls", "seed")), [])
    summary = summary._replace(rows=[*summary.rows, *run.rows])
    return sheets | {"teams": _teams(result.teams), "summary": summary}


def _plan_sheets(
    region: Region,
    assignments: Sequence[Assignment],
    evaluation: EvaluationResult | None,
    reasons: Mapping[str, str],
) -> dict[str, Sheet]:
    owners = {assignment.site: assignment for assignment in assignments}
    services = {site.id: site for site in evaluation.sites} if evaluation else {}
    rows = []
    for site in region.sites:
        owner, service = owners.get(site.id), services.get(site.id)
        rows.append(
            {
                **site_cells(site),
                "technician": owner.technician if owner else None,
                "contract": (owner.contract if owner else None) or site.contract,
                "previous_technician": site.current_technician,
                **_service_cells(service),
                "unassigned": reasons.get(site.id),
            }
        )
    columns = ("id", "name", "technician", "previous_technician", "contract", *_SERVICE)
    return {
        "plan": Sheet((*columns, "unassigned", *SITE_COLUMNS, "skills"), rows),
        "technicians": _technicians(region, evaluation),
        "targets": _targets(evaluation.sites if evaluation else []),
    }


def _service_cells(service: SiteEvaluation | None) -> dict[str, Cell]:
    cells = fields_of(service, _SERVICE)
    if service is not None:
        cells["contract"] = service.contract
        cells |= interval_cells("mean_response_hours", service.mean_response_interval)
        if service.handed_over_ratio is not None:
            cells["handed_over_ratio"] = service.handed_over_ratio
    return cells


def _technicians(region: Region, evaluation: EvaluationResult | None) -> Sheet:
    roster = Roster(region.technicians)
    rows = []
    for load in evaluation.technicians if evaluation else []:
        entry = roster.entry(load.id)
        rows.append(
            {
                "id": load.id,
                "name": None if entry is None else region.technicians[entry].name,
                "sites": len(load.sites),
                **fields_of(load, _LOAD),
                **interval_cells("utilization", load.utilization_interval),
                **interval_cells("mean_wait_hours", load.mean_wait_interval),
            }
        )
    return Sheet(("id", "name", "sites", *_LOAD), rows)


def _targets(sites: Sequence[SiteEvaluation]) -> Sheet:
    rows = [
        {
            "site": site.id,
            **fields_of(site, ("technician", "contract")),
            **fields_of(target, _TARGET),
            **interval_cells("achieved", target.achieved_interval),
        }
        for site in sites
        for target in site.targets
    ]
    return Sheet(("site", "technician", "contract", *_TARGET), rows)


def _teams(teams: Sequence[Team]) -> Sheet:
    rows = [
        {
            "team": number,
            "technicians": list_text(team.technicians),
            **fields_of(team, ("instruction", "flexibility_ratio")),
            **fields_of(team.rule, _RULE),
            **interval_cells("flexibility_ratio", team.flexibility_ratio_interval),
        }
        for number, team in enumerate(teams, start=1)
    ]
    return Sheet(("team", "technicians", "instruction", "flexibility_ratio", *_RULE), rows)
