"""Who takes a new call under a plan, with or without teams."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from solver_core.assignment.models import AssignmentRequest, AssignmentResult
from solver_core.dispatch import Dispatcher, DispatchRequest, DispatchResult, NobodyAvailableError
from solver_core.schema import Fault, refuse

if TYPE_CHECKING:
    from solver_core.cross_cover.stand_ins import StandIns


def dispatcher(result: AssignmentResult, request: AssignmentRequest) -> Dispatcher:
    """What answers dispatch questions for the plan that this request led to."""
    return _PlanDispatcher(result, request)


class _PlanDispatcher:
    """Applies the teams' rules exactly as the simulation that checked them did."""

    def __init__(self, result: AssignmentResult, request: AssignmentRequest) -> None:
        # A dispatcher stays in memory, and the history can be most of a request.
        self._region = request.model_copy(update={"history": None})
        self._assignments = result.assignments
        self._owners = {each.site: each.technician for each in result.assignments}
        self._crew = set(self._owners.values())
        self._left_out = {each.site for each in result.unassigned}
        self._people = {name for each in request.technicians for name in each.member_ids()}
        cover = result.cross_cover
        teams = cover.teams if cover else []
        self._teams = {name: team for team in teams for name in team.technicians}
        restricted = cover.restricted_sites if cover else []
        self._allowed_colleagues = {each.site: each.colleagues for each in restricted}
        evaluated = result.evaluation.technicians if result.evaluation else []
        self._mean_waits = {each.id: each.mean_wait_hours for each in evaluated}

    def __call__(self, question: DispatchRequest) -> DispatchResult:
        refuse(self._faults(question))
        owner = question.home or self._owners[question.site or ""]
        refuse(self._missing_counts(question, owner))
        if owner in question.unavailable:
            name, why = self._stand_in(question, owner)
            return DispatchResult(technician=name, reason=f"{owner} is unavailable. {why}")
        name, why = self._by_rule(question, owner)
        return DispatchResult(technician=name, reason=why)

    def _by_rule(self, question: DispatchRequest, owner: str) -> tuple[str, str]:
        owns = f"{owner} owns the site"
        open_calls = question.open_calls
        if owner not in self._teams:
            return owner, f"{owns}."
        if open_calls is None:
            return owner, f"{owns}. Give open_calls to apply the team's rule."
        best = min(self._colleagues(question, owner), key=open_calls.__getitem__, default=None)
        if best is None:
            return owner, f"{owns}, and no colleague in the team is eligible and available."
        counts = f"open calls: {owner} {open_calls[owner]}, {best} {open_calls[best]}"
        if self._teams[owner].rule.applies(open_calls[owner], open_calls[best]):
            return best, f"{owns}, but the team's rule hands the call over ({counts})."
        return owner, f"{owns}, and keeps the call by the team's rule ({counts})."

    def _stand_in(self, question: DispatchRequest, owner: str) -> tuple[str, str]:
        """A colleague in the team, as its rule would choose one; or else whoever is soonest."""
        open_calls = question.open_calls
        colleagues = self._colleagues(question, owner)
        if colleagues and open_calls is not None:
            name = min(colleagues, key=open_calls.__getitem__)
            return name, f"{name} has the fewest open calls of the eligible colleagues in the team."
        if question.site is None:
            refuse([Fault(("site",), f"give the site, so that a stand-in for {owner!r} is found")])
        # Someone without sites may not be employed at all, unless the caller counts their calls.
        at_work = self._crew | (self._people & set(open_calls or ()))
        found = self._stand_ins.soonest(question, set(colleagues) or at_work)
        if found is None:
            raise NobodyAvailableError(
                f"{owner} is unavailable, and nobody else in the crew is both available and "
                "eligible for this site. To call on a technician who owns no site, list them in "
                "open_calls."
            )
        group = "colleagues in the team" if colleagues else "technicians"
        return found.name, f"Of the eligible {group}, {found.sentence()}"

    def _colleagues(self, question: DispatchRequest, owner: str) -> list[str]:
        """Those who may take the call and are available, in the order that breaks ties."""
        if owner not in self._teams:
            return []
        members = self._teams[owner].technicians
        place = members.index(owner)
        allowed = self._allowed_colleagues.get(question.site or "", members)
        others = members[place + 1 :] + members[:place]
        return [name for name in others if name in allowed and name not in question.unavailable]

    @cached_property
    def _stand_ins(self) -> "StandIns":
        # Imported here, so that a service loads the mathematics only when a stand-in is needed.
        from solver_core.cross_cover.stand_ins import StandIns

        return StandIns(self._region, self._assignments, self._mean_waits)

    def _faults(self, question: DispatchRequest) -> Iterator[Fault]:
        home = question.home
        site = question.site
        if home is not None and home not in self._crew and home not in self._teams:
            yield Fault(("home",), f"technician {home!r} is not in this plan")
        elif site is None:
            if home is None:
                yield Fault(("site",), "give the calling site")
        elif site in self._left_out:
            yield Fault(("site",), f"this plan leaves site {site!r} out; `unassigned` says why")
        elif site not in self._owners:
            yield Fault(("site",), f"site {site!r} is not in this plan")
        elif home not in (None, self._owners[site]):
            yield Fault(("home",), f"site {site!r} belongs to {self._owners[site]!r}")
        if question.point is not None:
            yield Fault(("point",), "only a flexibility study has points")
        if question.call_type not in (None, *(each.id for each in self._region.call_types)):
            yield Fault(("call_type",), f"this plan has no call type {question.call_type!r}")
        for index, name in enumerate(question.unavailable):
            if name not in self._people:
                yield Fault(("unavailable", index), f"the request has no technician {name!r}")

    def _missing_counts(self, question: DispatchRequest, owner: str) -> Iterator[Fault]:
        if question.open_calls is not None and owner in self._teams:
            for name in self._teams[owner].technicians:
                if name not in question.open_calls and name not in question.unavailable:
                    detail = f"give the open calls of {name!r}, who is in the team of {owner!r}"
                    yield Fault(("open_calls",), detail)
