"""The tables of a plan: technicians, sites, teams, moves, and what was left out."""

from collections.abc import Iterable, Mapping, Sequence

from service.reports.answers.plans import is_simulated
from service.reports.document import Cell, Column, Table
from service.reports.verdicts import SiteVerdict, Standing, Verdict, judge
from service.reports.wording import NOTHING, figure, hours, percent
from solver_core.assignment.models import Move, UnassignedSite
from solver_core.queueing.models import EvaluationResult, TechnicianEvaluation
from solver_core.region.models import Region
from solver_core.simulation.models import Team

_BETWEEN_NAMES = "\N{NO-BREAK SPACE}· "
_VERDICT_CELLS = {
    Verdict.MET: Cell("Met", tone="good"),
    Verdict.UNCONFIRMED: Cell("Too close to call", tone="caution"),
    Verdict.MISSED: Cell("Missed", tone="bad"),
}
_REASONS = {
    "no_eligible_technician": "Nobody is eligible",
    "too_busy_for_any_technician": "Out of reach even alone",
    "no_capacity": "No capacity left",
    "declined": "Declined",
}


class PlanTables:
    """Tables that call sites and technicians by name, with the id where the two differ."""

    def __init__(self, region: Region, evaluation: EvaluationResult) -> None:
        self._evaluation = evaluation
        self._rates = {site.id: site.calls_per_hour for site in region.sites}
        self.verdicts = judge(region, evaluation)
        self.site_names = {site.id: site.name or site.id for site in region.sites}
        self.technician_names = {
            member: technician.name if technician.name and technician.count == 1 else member
            for technician in region.technicians
            for member in technician.member_ids()
        }
        # A member of a team may own no site. The others get the verdict of their worst site.
        self.technician_verdicts = {each.id: Verdict.MET for each in evaluation.technicians} | {
            each.site.technician: each.verdict for each in reversed(self.verdicts)
        }

    def technicians(self) -> Table:
        """Each patch, with those that miss a contract first."""
        columns = [
            Column("Technician", "name"),
            Column("Load"),
            Column("Mean wait"),
            Column("Room for growth"),
            Column("Contracts", "term"),
            Column("Sites", "prose"),
        ]
        crew = sorted(self._evaluation.technicians, key=lambda t: self.technician_verdicts[t.id])
        rows: list[list[str | Cell]] = [
            [
                _named(each.id, self.technician_names[each.id]),
                percent(each.utilization),
                "endless" if each.mean_wait_hours is None else hours(each.mean_wait_hours),
                _growth(each),
                _VERDICT_CELLS[self.technician_verdicts[each.id]],
                _BETWEEN_NAMES.join(self.site_names[site] for site in each.sites)
                or "None; covers only",
            ]
            for each in crew
        ]
        return _without_empty_columns(columns, rows)

    def owners(self, owners: Mapping[str, str]) -> Table:
        """Each patch, without its service."""
        patches: dict[str, list[str]] = {}
        for site, technician in owners.items():
            patches.setdefault(technician, []).append(self.site_names[site])
        rows = [
            [_named(technician, self.technician_names[technician]), _BETWEEN_NAMES.join(sites)]
            for technician, sites in patches.items()
        ]
        return Table([Column("Technician", "name"), Column("Sites", "prose")], rows)

    def sites(self) -> Table:
        """A row for each promise to each site."""
        columns = [
            Column("Site", "name"),
            Column("Technician", "name"),
            Column("Promised", "term"),
            Column("Achieved"),
            Column("Verdict", "term"),
            Column("Mean response"),
            Column("Handed over"),
            Column("Calls per hour"),
            Column("Capacity"),
            Column("Rank"),
        ]
        shared = is_simulated(self._evaluation) and any(
            site.handed_over_ratio for site in self._evaluation.sites
        )
        rows = [
            self._site_row(verdict, standing, shared)
            for verdict in self.verdicts
            for standing in verdict.standings
        ]
        return _without_empty_columns(columns, rows)

    def teams(self, teams: Iterable[Team]) -> Table:
        """Each team's rule, as a dispatcher would be told it."""
        columns = [Column("Team", "name"), Column("Handed over"), Column("Rule", "prose")]
        rows = [
            [
                _BETWEEN_NAMES.join(self.technician_names[member] for member in team.technicians),
                percent(team.flexibility_ratio),
                team.rule.sentence(),
            ]
            for team in teams
        ]
        return Table(columns, rows)

    def moves(self, moves: Iterable[Move]) -> Table:
        """From whom and to whom each site goes."""
        names = self.technician_names
        rows: list[list[str | Cell]] = [
            [self._site(move.site), names[move.from_technician], names[move.to_technician]]
            for move in moves
        ]
        return Table([Column("Site", "name"), Column("From", "name"), Column("To", "name")], rows)

    def unassigned(self, sites: Iterable[UnassignedSite]) -> Table:
        """Why each site is left out; the declined ones last."""
        columns = [Column("Site", "name"), Column("Reason", "term"), Column("Details", "prose")]
        rows: list[list[str | Cell]] = [
            [self._site(each.site), _REASONS[each.reason], each.detail]
            for each in sorted(sites, key=lambda each: each.reason == "declined")
        ]
        return Table(columns, rows)

    def site_list(self, sites: Iterable[str]) -> Table:
        """Sites and their call rates."""
        rows: list[list[str | Cell]] = [[self._site(s), figure(self._rates[s])] for s in sites]
        return Table([Column("Site", "name"), Column("Calls per hour")], rows)

    def _site(self, site: str) -> str | Cell:
        return _named(site, self.site_names[site])

    def _site_row(self, verdict: SiteVerdict, standing: Standing, shared: bool) -> list[str | Cell]:
        site, interval = verdict.site, standing.interval
        span = ""
        if interval:
            span = f"{standing.shown(interval.low)} to {standing.shown(interval.high)}"
        mean = "endless" if site.mean_response_hours is None else hours(site.mean_response_hours)
        for each in verdict.standings:
            if each.promise.probability is None:
                mean = each.shown(each.value)
        return [
            self._site(site.id),
            self.technician_names[site.technician],
            str(standing.promise),
            Cell(standing.shown(standing.value), span),
            _VERDICT_CELLS[standing.verdict],
            mean,
            percent(site.handed_over_ratio) if shared else NOTHING,
            figure(self._rates[site.id]),
            "out of reach" if site.share is None else percent(site.share),
            f"{site.rank:,}",
        ]


def _named(identifier: str, name: str) -> str | Cell:
    return name if name == identifier else Cell(name, identifier)


def _growth(technician: TechnicianEvaluation) -> str:
    if technician.headroom_calls_per_hour is None or technician.calls_per_hour == 0:
        return NOTHING
    ratio = technician.headroom_calls_per_hour / technician.calls_per_hour
    if ratio >= 10:
        return "over tenfold"
    return f"{percent(-ratio)} too many" if ratio < 0 else percent(ratio)


def _without_empty_columns(
    columns: Sequence[Column], rows: Sequence[Sequence[str | Cell]]
) -> Table:
    kept = [
        index
        for index, column in enumerate(columns)
        if column.holds != "number" or any(row[index] != NOTHING for row in rows)
    ]
    return Table([columns[index] for index in kept], [[row[i] for i in kept] for row in rows])
