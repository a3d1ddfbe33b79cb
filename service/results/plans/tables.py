"""The tables of a plan: sites, technicians, promises, teams, and what was left out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from service.imports.cells import list_text
from service.results.demand import demand_fields
from service.results.site_table import SITE_FIELDS
from service.results.table import Cell, Column, Row, Table, fields_of, interval_fields
from service.results.verdicts import Standing, Verdict, is_simulated, judge
from service.results.wording import NOTHING, achieved_percent, figure, hours, hours_at_most, percent
from service.workbook.sheets import site_cells
from solver_core.assignment.models import UnassignedSite
from solver_core.queueing.models import EvaluationResult, TechnicianEvaluation
from solver_core.region.models import Assignment, Region, Site
from solver_core.simulation.models import Team

NO_EVALUATION = EvaluationResult(all_met=True, technicians=[], sites=[])

_SERVICE = ("met", "mean_response_hours", "share")
_TARGET = ("within_hours", "probability", "achieved", "met")
_LOAD = ("calls_per_hour", "utilization", "mean_wait_hours", "headroom_calls_per_hour", "met")
_RULE = ("min_difference", "min_own_calls", "max_colleague_calls")
_BETWEEN_NAMES = "\N{NO-BREAK SPACE}· "
VERDICT_CELLS = {
    Verdict.MET: Cell("Met", tone="good"),
    Verdict.UNCONFIRMED: Cell("Too close to call", tone="caution"),
    Verdict.MISSED: Cell("Missed", tone="bad"),
}
_REASONS = {
    "no_eligible_technician": "Nobody is eligible",
    "too_busy_for_any_technician": "Out of reach even alone",
    "no_capacity": "No capacity left",
    "declined": "Declined",
    "out_of_time": "Time ran out",
}


class PlanTables:
    """Tables that call sites and technicians by name, with the id where the two differ."""

    def __init__(self, region: Region, evaluation: EvaluationResult) -> None:
        self.region = region
        self.evaluation = evaluation
        self.verdicts = judge(region, evaluation)
        self._rates = {site.id: site.calls_per_hour * region.demand_factor for site in region.sites}
        self._entries = {name: each for each in region.technicians for name in each.member_ids()}
        self.site_names = {site.id: site.name or site.id for site in region.sites}
        self.technician_names = {
            member: entry.name if entry.name and entry.count == 1 else member
            for member, entry in self._entries.items()
        }
        # A member of a team may own no site. The others get the verdict of their worst site.
        self.technician_verdicts = {each.id: Verdict.MET for each in evaluation.technicians} | {
            each.site.technician: each.verdict for each in reversed(self.verdicts)
        }

    def sheets(
        self, assignments: Sequence[Assignment], reasons: Mapping[str, str]
    ) -> dict[str, Table[Any]]:
        """The tables that every plan has. `reasons` say why sites are left out."""
        plan = self.plan(assignments, reasons)
        return {"plan": plan, "technicians": self._technicians(), "targets": self._targets()}

    def plan(self, assignments: Sequence[Assignment], reasons: Mapping[str, str]) -> Table[Site]:
        """Each site with its owner, in the fields from which it imports again."""
        owners = {each.site: each for each in assignments}
        services = {each.id: each for each in self.evaluation.sites}
        demand = demand_fields(self.region)
        contracts = self.region.contracts
        elapsed = {
            each.id for each in contracts if each.clock == "elapsed" and self.region.calendar
        }

        def values(site: Site) -> Iterator[Row]:
            owner, service = owners.get(site.id), services.get(site.id)
            row = site_cells(site) | fields_of(owner, ["technician"])
            row["contract"] = (owner.contract if owner else None) or site.contract
            row["unassigned"] = reasons.get(site.id)
            if service is not None:
                row |= fields_of(service, ("contract", *_SERVICE, "full_cost"))
                row |= interval_fields("mean_response_hours", service.mean_response_interval)
                if service.handed_over_ratio is not None:
                    row["handed_over_ratio"] = service.handed_over_ratio
            if site.contract not in (None, row["contract"]):
                row["own_contract"] = site.contract
            row |= demand
            if (row["contract"] or contracts[0].id) in elapsed:
                row["clock"] = "elapsed"
            yield row

        columns: list[Column[Site]] = [
            Column("Site", lambda site: self.site(site.id), "name"),
            Column("Technician", lambda site: self.technician(owners[site.id].technician), "name"),
        ]
        fields = ["id", "name", "technician", "previous_technician", "contract", *_SERVICE]
        fields += ["unassigned", *SITE_FIELDS, "skills"]
        served = [site for site in self.region.sites if site.id in owners]
        return Table(self.region.sites, columns, fields, values, featured=served)

    def _technicians(self) -> Table[TechnicianEvaluation]:
        """Each patch, with those that miss a contract first."""

        def values(load: TechnicianEvaluation) -> Iterator[Row]:
            yield {
                "name": self._entries[load.id].name,
                "sites": len(load.sites),
                **fields_of(load, ("id", *_LOAD)),
                **interval_fields("utilization", load.utilization_interval),
                **interval_fields("mean_wait_hours", load.mean_wait_interval),
                **{f"time_split_{part}": share for part, share in load.time_split or ()},
            }

        def patch(load: TechnicianEvaluation) -> str:
            return self.sites(load.sites) or "None; covers only"

        crew, verdicts = self.evaluation.technicians, self.technician_verdicts
        columns: list[Column[TechnicianEvaluation]] = [
            Column("Technician", lambda load: self.technician(load.id), "name"),
            Column("Load", _load),
            Column("Of that, travel", _travel, detail=True),
            Column("Mean wait", _wait),
            Column("Room for growth", _growth, detail=True),
            Column("Contracts", lambda t: VERDICT_CELLS[verdicts[t.id]], "term", detail=True),
            Column("Sites", patch, "prose"),
        ]
        worst_first = sorted(crew, key=lambda load: verdicts[load.id])
        return Table(crew, columns, ("id", "name", "sites", *_LOAD), values, worst_first)

    def _targets(self) -> Table[Standing]:
        """Each promise to each site, the worst served first."""
        standings = {each.site.id: each.standings for each in self.verdicts}
        shared = any(site.handed_over_ratio for site in self.evaluation.sites)

        def values(standing: Standing) -> Iterator[Row]:
            if (target := standing.target) is not None:
                own = ["achieved_on_own_calls"] if self.region.history else []
                own += ["call_type"] if self.region.call_types else []
                own += ["safe_within_hours"]
                yield {
                    "site": standing.site.id,
                    **fields_of(standing.site, ("technician", "contract")),
                    **fields_of(target, _TARGET),
                    **interval_fields("achieved", target.achieved_interval),
                    **fields_of(target, own),
                }

        def mean_response(standing: Standing) -> str:
            last = standings[standing.site.id][-1]
            limited = last.target is None
            return last.shown(last.value) if limited else _mean_time(last.site.mean_response_hours)

        def call_type(standing: Standing) -> str:
            return standing.promise.call_type or ("all" if self.region.call_types else NOTHING)

        def handed_over(standing: Standing) -> str:
            return percent(standing.site.handed_over_ratio) if shared else NOTHING

        mean_title = "Mean of all calls" if self.region.call_types else "Mean response"
        columns: list[Column[Standing]] = [
            Column("Site", lambda each: self.site(each.site.id), "name"),
            Column("Technician", lambda each: self.technician(each.site.technician), "name"),
            Column("Calls", call_type, "name"),
            Column("Promised", lambda each: each.promise.terms, "term"),
            Column("Achieved", _achieved),
            Column("On own calls", _on_own_calls),
            Column("Verdict", lambda each: VERDICT_CELLS[each.verdict], "term"),
            Column(mean_title, mean_response, detail=is_simulated(self.evaluation)),
            Column("Safe within", _safe_within, detail=True),
            Column("Handed over", handed_over, detail=True),
            Column("Calls per hour", lambda each: figure(self._rates[each.site.id]), detail=True),
            Column("Capacity", _capacity, detail=True),
            Column("Rank", lambda each: f"{each.site.rank:,}", detail=True),
        ]
        in_order = [each for site in self.evaluation.sites for each in standings[site.id]]
        worst_first = [each for verdict in self.verdicts for each in verdict.standings]
        fields = ("site", "technician", "contract", *_TARGET)
        return Table(in_order, columns, fields, values, worst_first)

    def teams(self, teams: Sequence[Team]) -> Table[int]:
        """Each team's rule, as a dispatcher would be told it."""

        def values(index: int) -> Iterator[Row]:
            team = teams[index]
            yield {
                "team": index + 1,
                "technicians": list_text(team.technicians),
                **fields_of(team, ("instruction", "flexibility_ratio")),
                **fields_of(team.rule, _RULE),
                **interval_fields("flexibility_ratio", team.flexibility_ratio_interval),
            }

        columns: list[Column[int]] = [
            Column("Team", lambda i: self.technicians(teams[i].technicians), "name"),
            Column("Handed over", lambda i: percent(teams[i].flexibility_ratio)),
            Column("Rule", lambda i: teams[i].rule.sentence(), "prose"),
        ]
        fields = ("team", "technicians", "instruction", "flexibility_ratio", *_RULE)
        return Table(range(len(teams)), columns, fields, values)

    def unassigned(self, sites: Iterable[UnassignedSite]) -> Table[UnassignedSite]:
        """Why each site is left out; the declined ones last."""
        columns: list[Column[UnassignedSite]] = [
            Column("Site", lambda each: self.site(each.site), "name"),
            Column("Reason", lambda each: _REASONS[each.reason], "term", detail=True),
            Column("Details", lambda each: each.detail, "prose"),
        ]
        return Table(sorted(sites, key=lambda each: each.reason == "declined"), columns)

    def site_list(self, sites: Sequence[str]) -> Table[str]:
        """Sites and their call rates."""
        rate: Column[str] = Column("Calls per hour", lambda site: figure(self._rates[site]))
        return Table(sites, [Column("Site", self.site, "name"), rate])

    def site(self, site: str) -> Cell:
        """The site's name."""
        return _named(site, self.site_names[site])

    def technician(self, technician: str) -> Cell:
        """The technician's name."""
        return _named(technician, self.technician_names[technician])

    def sites(self, sites: Iterable[str]) -> str:
        """The sites' names in a line."""
        return _joined(sites, self.site_names)

    def technicians(self, technicians: Iterable[str]) -> str:
        """The technicians' names in a line."""
        return _joined(technicians, self.technician_names)


def _named(identifier: str, name: str) -> Cell:
    return Cell(name, "" if name == identifier else identifier)


def _joined(identifiers: Iterable[str], names: Mapping[str, str]) -> str:
    return _BETWEEN_NAMES.join(str(_named(each, names[each])) for each in identifiers)


def _mean_time(mean_hours: float | None) -> str:
    return "endless" if mean_hours is None else hours(mean_hours)


def _load(technician: TechnicianEvaluation) -> Cell:
    ends = technician.utilization_interval
    span = f"{percent(ends.low)} to {percent(ends.high)}" if ends else ""
    return Cell(percent(technician.utilization), span)


def _travel(technician: TechnicianEvaluation) -> str:
    return percent(technician.time_split.travel or None) if technician.time_split else NOTHING


def _wait(technician: TechnicianEvaluation) -> Cell:
    ends = technician.mean_wait_interval
    span = f"{hours(ends.low).removesuffix(' h')} to {hours(ends.high)}" if ends else ""
    return Cell(_mean_time(technician.mean_wait_hours), span)


def _achieved(standing: Standing) -> Cell:
    if not standing.has_calls:
        return Cell("no such calls")
    ends = standing.interval
    span = f"{standing.shown(ends.low)} to {standing.shown(ends.high)}" if ends else ""
    return Cell(standing.shown(standing.value), span)


def _on_own_calls(standing: Standing) -> Cell:
    target = standing.target
    if target is None or (share := target.achieved_on_own_calls) is None:
        return Cell(NOTHING)
    kept = share >= target.probability
    return Cell(achieved_percent(share, target.probability, kept), tone=None if kept else "caution")


def _safe_within(standing: Standing) -> str:
    target = standing.target
    return hours_at_most(target.safe_within_hours if target and standing.has_calls else None)


def _capacity(standing: Standing) -> str:
    return "out of reach" if standing.site.share is None else percent(standing.site.share)


def _growth(technician: TechnicianEvaluation) -> str:
    if technician.headroom_calls_per_hour is None or technician.calls_per_hour == 0:
        return NOTHING
    ratio = technician.headroom_calls_per_hour / technician.calls_per_hour
    if ratio >= 10:
        return "over tenfold"
    return f"{percent(-ratio)} too many" if ratio < 0 else percent(ratio)
