"""Each kind of result as the sentences and tables that a terminal shows."""

from collections.abc import Iterator, Sequence

from service.cli.terminal import Block, Table
from service.reports.headline import headline
from service.reports.wording import (
    NOTHING,
    achieved_percent,
    exact_percent,
    figure,
    hours,
    percent,
    promise,
)
from solver_core.assignment.models import AssignmentResult
from solver_core.comparison.models import CrewComparisonResult
from solver_core.flexibility.models import FlexibilityPoint, FlexibilityStudyResult
from solver_core.queueing.models import EvaluationResult, SiteEvaluation, TargetEvaluation
from solver_core.schema import Model, Request
from solver_core.simulation.models import SimulationResult, Team
from worker.records import Status


def summary(request: Request, result: Model, status: Status = "succeeded") -> Iterator[Block]:
    """The answer in a sentence, then its tables, then its warnings."""
    yield headline(request, result, status)
    match result:
        case AssignmentResult():
            yield from _plan(result)
        case SimulationResult():
            yield from _service(result, result.teams)
        case EvaluationResult():
            yield from _service(result)
        case FlexibilityStudyResult():
            yield from _study(result)
        case CrewComparisonResult():
            yield _crews(result)
    yield from (f"Warning: {warning}" for warning in _warnings(result))


def _warnings(result: Model) -> list[str]:
    parts = (result, getattr(result, "evaluation", None))
    return list(dict.fromkeys(each for part in parts for each in getattr(part, "warnings", [])))


def _plan(result: AssignmentResult) -> Iterator[Block]:
    yield Table(["Left out", "Why"], [[each.site, each.detail] for each in result.unassigned])
    moves = [[move.site, move.from_technician, move.to_technician] for move in result.moves]
    yield Table(["Moved", "From", "To"], moves)
    if result.evaluation is not None:
        yield from _service(
            result.evaluation, result.cross_cover.teams if result.cross_cover else ()
        )
    else:
        yield Table(
            ["Site", "Technician"], [[each.site, each.technician] for each in result.assignments]
        )


def _service(result: EvaluationResult, teams: Sequence[Team] = ()) -> Iterator[Block]:
    yield Table(
        ["Technician", ">Load", ">Mean wait", "Sites"],
        [
            [each.id, percent(each.utilization), _time(each.mean_wait_hours), ", ".join(each.sites)]
            for each in result.technicians
        ],
    )
    yield Table(
        ["Team", ">Handed over", "Rule"],
        [
            [", ".join(team.technicians), percent(team.flexibility_ratio), team.rule.sentence()]
            for team in teams
        ],
    )
    # Broken promises come first, since a terminal shows only the top of a long table.
    sites = sorted(result.sites, key=lambda site: site.met)
    yield Table(
        ["Site", "Technician", ">Mean response", "Promise", ">Achieved", "Met"],
        [row for site in sites for row in _site_rows(site)],
    )


def _site_rows(site: SiteEvaluation) -> Iterator[list[str]]:
    start = [site.id, site.technician, _time(site.mean_response_hours)]
    for target in site.targets:
        promised = promise(target.within_hours, target.probability)
        yield [*start, promised, _achieved(target), _verdict(target.met)]
    if all(target.met for target in site.targets) and not (site.targets and site.met):
        yield [*start, "limit on the mean", NOTHING, _verdict(site.met)]


def _achieved(target: TargetEvaluation) -> str:
    interval = target.achieved_interval
    if interval is None:
        return achieved_percent(target.achieved, target.probability, target.met)
    margin = max(interval.high - target.achieved, target.achieved - interval.low)
    reached = target.achieved >= target.probability
    return f"{achieved_percent(target.achieved, target.probability, reached)} ±{100 * margin:.2f}"


def _time(mean_hours: float | None) -> str:
    return "endless" if mean_hours is None else hours(mean_hours)


def _verdict(met: bool) -> str:
    return "yes" if met else "NO"


def _study(result: FlexibilityStudyResult) -> Iterator[Block]:
    headings = [
        ">Load",
        ">Budget",
        ">Open calls",
        ">Mean wait",
        ">Late",
        ">Handed over",
        ">Share of gain",
    ]
    yield "Under the optimal policy; --report and --json give the rules to dispatch by."
    yield Table(headings, [_point_row(point) for point in result.points])
    notes = [
        [percent(point.utilization), exact_percent(point.budget), point.detail]
        for point in result.points
        if point.detail
    ]
    yield Table([">Load", ">Budget", "Note"], notes)


def _point_row(point: FlexibilityPoint) -> list[str]:
    start = [percent(point.utilization), exact_percent(point.budget)]
    policy = point.optimal
    if policy is None:
        return [*start, NOTHING if point.stable else "unstable", *[NOTHING] * 4]
    return [
        *start,
        figure(policy.mean_calls_in_system, 4),
        hours(policy.mean_wait_hours),
        percent(policy.late_probability, 2),
        percent(policy.flexibility_ratio),
        percent(point.share_of_gain, 0),
    ]


def _crews(result: CrewComparisonResult) -> Table:
    budgets = [f">{exact_percent(crew.budget)} cover" for crew in result.levels[0].cross_cover]
    rows = []
    for level in result.levels:
        covered = (crew.crew_size for crew in level.cross_cover)
        crews = (level.bandwidth_bound, level.dedicated, *covered, level.pooled)
        rows.append(
            [
                promise(level.within_hours, level.probability),
                *(NOTHING if crew is None else f"{crew:,}" for crew in crews),
                "Erlang C" if level.pooled_method == "erlang_c" else "simulation",
            ]
        )
    return Table(["Level", ">Bandwidth bound", ">Dedicated", *budgets, ">Pooled", "By"], rows)
