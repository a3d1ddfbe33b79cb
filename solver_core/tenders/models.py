"""The request and the result of a quote for a tender."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from solver_core.assignment.models import AssignmentResult, Move
from solver_core.region.checks import repeated_ids
from solver_core.region.models import Contract, Pair, Site, Technician, Travel
from solver_core.scenarios.models import MOST_SCENARIOS, VariantsRequest
from solver_core.scenarios.scenario import Scenario
from solver_core.scenarios.variants import scenario_faults
from solver_core.schema import Fault, Model, WholeNumber, refuse
from solver_core.tenders.hires import usual_hire

_OWN_NAMES = {"add_sites": "sites", "add_technicians": "hires", "add_pairs": "pairs"}


class QuoteRequest(VariantsRequest):
    """A firm, a prospect's sites, and the promises that it might make for them."""

    sites: list[Site] = Field(min_length=1)
    """The prospect's. All are served, under each promise in turn, whatever contract they name."""
    promises: list[Contract] = Field(min_length=1, max_length=MOST_SCENARIOS)
    """Their ids name the quotes."""
    hires: list[Technician] | None = None
    """Who could be hired beside the base's technicians. By default as many as it takes, like the
    technician who is based nearest to the sites, and with the skills that those need."""
    pairs: list[Pair] = []
    """Rules and times for the prospect's sites and the hires."""
    travel: Travel | None = None
    """In place of the base's, if that has a matrix. The prospect's sites come last in it."""
    max_moves: Annotated[int, Field(ge=0, le=1_000_000), WholeNumber] | None = None
    """As in a scenario. With 0, the firm's own sites stay with their technicians."""

    def scenarios(self) -> list[Scenario]:
        """One for each promise."""
        hires = [usual_hire(self.base, self.sites)] if self.hires is None else self.hires
        terms = {"optional": False, "offers": None, "current_technician": None}
        return [
            Scenario(
                name=promise.id,
                contracts=[promise],
                add_sites=[
                    s.model_copy(update=terms | {"contract": promise.id}) for s in self.sites
                ],
                add_technicians=hires,
                add_pairs=self.pairs,
                travel=self.travel,
                max_moves=self.max_moves,
            )
            for promise in self.promises
        ]

    @model_validator(mode="after")
    def _check_tender(self) -> Self:
        refuse(self._own_faults())
        for index, scenario in enumerate(self.scenarios()):
            refuse(self._renamed(each, index) for each in scenario_faults(self.base, scenario))
        return self

    def _own_faults(self) -> Iterator[Fault]:
        if self.base.objective not in ("min_crew", "min_crew_cost"):
            detail = "a quote counts technicians, so it needs min_crew or min_crew_cost"
            yield Fault(("base", "objective"), detail)
        yield from repeated_ids("sites", (site.id for site in self.sites))
        yield from repeated_ids("promises", (promise.id for promise in self.promises))
        contracts = {contract.id: contract for contract in self.base.contracts}
        for index, promise in enumerate(self.promises):
            if contracts.get(promise.id, promise) != promise:
                detail = f"the base has a contract {promise.id!r} with other terms; use another id"
                yield Fault(("promises", index, "id"), detail)

    def _renamed(self, fault: Fault, promise: int) -> Fault:
        field, *rest = fault.path or ("base",)
        if field == "contracts":
            return Fault(("promises", promise, *rest[1:]), fault.detail)
        if field == "add_technicians" and self.hires is None:
            return Fault(("hires",), f"say who could be hired: {fault.detail}")
        return Fault((_OWN_NAMES.get(str(field), field), *rest), fault.detail)


class QuotedSite(Model):
    """One of the prospect's sites under one promise."""

    id: str
    technician: str | None
    """Null if nobody can keep the promise there."""
    full_cost: float | None
    safe_within_hours: float | None
    """The shortest limit that the plan keeps there, for the promise's first target."""


class PromiseQuote(Model):
    """What one promise takes. Its costs are null unless all sites can be served."""

    promise: str
    can_be_kept: bool
    """Whether a plan was found that serves the prospect and all of the firm's own sites."""
    hires: list[str]
    """The technicians whom the base's plan does not use."""
    crew_change: int | None
    headcount_change: int | None
    """Null without `absence`."""
    marginal_cost: float | None
    """What the payroll grows by: the least that the tender must earn."""
    full_cost: float | None
    """The part of `payroll` that falls to the prospect's sites, by the capacity that they take."""
    payroll: float
    """Of the whole plan. The `full_cost` of all sites in its evaluation sums to this."""
    safe_within_hours: float | None
    """The longest of the sites' own: the tightest promise that this plan keeps at all of them."""
    expected_penalty_per_year: float | None
    """From the prospect, if the promise has a `review`."""
    own_penalty_change: float | None = None
    """What the firm's own clients are expected to claim more in a year, since their technicians
    get busier. Null unless they have a `review`."""
    moved_sites: int
    """The firm's own sites that have another technician than in the base's plan."""
    moves: list[Move]
    sites: list[QuotedSite]
    result: AssignmentResult


class QuoteResult(Model):
    """Who would take a prospect's sites, and at what cost, for each promise."""

    base: AssignmentResult
    base_payroll: float
    quotes: list[PromiseQuote]
    """In the order of the promises. While the job runs, those that have a plan."""
    warnings: list[str] = []
