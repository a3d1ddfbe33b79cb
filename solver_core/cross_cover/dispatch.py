"""Who takes a new call under a cross-cover plan."""

from dataclasses import dataclass

from solver_core.assignment.models import AssignmentResult
from solver_core.dispatch import Dispatcher, DispatchRequest, DispatchResult
from solver_core.schema import Fault, refuse
from solver_core.simulation.models import Team


@dataclass(frozen=True)
class TeamDispatcher:
    """Applies the teams' rules exactly as the simulation that checked them did."""

    owners: dict[str, str]
    """By site."""
    teams: dict[str, Team | None]
    """By technician, for the whole crew."""
    restricted_sites: dict[str, list[str]]

    def __call__(self, request: DispatchRequest) -> DispatchResult:
        refuse(self._faults(request))
        home = request.home
        open_calls = request.open_calls
        if (team := self.teams[home]) is None:
            return DispatchResult(technician=home)
        place = team.technicians.index(home)
        colleagues = team.technicians[place + 1 :] + team.technicians[:place]
        allowed = self.restricted_sites.get(request.site or "", colleagues)
        eligible = [name for name in colleagues if name in allowed]
        best = min(eligible, key=open_calls.__getitem__, default=home)
        handed_over = team.rule.applies(open_calls[home], open_calls[best])
        return DispatchResult(technician=best if handed_over else home)

    def _faults(self, request: DispatchRequest) -> list[Fault]:
        home = request.home
        site = request.site
        if home not in self.teams:
            return [Fault(("home",), f"technician {home!r} is not in this plan")]
        faults = []
        if request.point is not None:
            faults.append(Fault(("point",), "only a flexibility study has points"))
        if site is not None and site not in self.owners:
            faults.append(Fault(("site",), f"site {site!r} is not in this plan"))
        elif site is not None and self.owners[site] != home:
            faults.append(Fault(("home",), f"site {site!r} belongs to {self.owners[site]!r}"))
        team = self.teams[home]
        for name in team.technicians if team else []:
            if name not in request.open_calls:
                detail = f"give the open calls of {name!r}, who is in the team of {home!r}"
                faults.append(Fault(("open_calls",), detail))
        return faults


def dispatcher(result: AssignmentResult) -> Dispatcher | None:
    """None unless the plan was asked for with cross-cover."""
    if result.cross_cover is None:
        return None
    owners = {each.site: each.technician for each in result.assignments}
    teams: dict[str, Team | None] = dict.fromkeys(owners.values())
    teams.update({name: team for team in result.cross_cover.teams for name in team.technicians})
    restricted = {each.site: each.colleagues for each in result.cross_cover.restricted_sites}
    return TeamDispatcher(owners, teams, restricted)
