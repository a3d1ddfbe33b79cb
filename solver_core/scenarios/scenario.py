"""One variant of a region, as the changes that make it."""

from typing import Annotated

from pydantic import Field

from solver_core.assignment.cover_models import CrossCover
from solver_core.region.models import Contract, Pair, Site, Technician, Travel
from solver_core.schema import Id, Model, WholeNumber


class Scenario(Model):
    """Changes to the base. Whatever is left out stays as it is there."""

    name: Id
    demand_factor: Annotated[float, Field(strict=True, gt=0, le=1000)] = 1
    """Multiplies the base's call rates, and those of the added sites."""
    add_sites: list[Site] = []
    """One that names no contract gets the scenario's one new contract, or else the base's one."""
    remove_sites: list[Id] = []
    add_technicians: list[Technician] = []
    """They may be used, but need not be. To add people to the crew, see `spare_technicians`."""
    remove_technicians: list[Annotated[str, Field(min_length=1, max_length=210)]] = []
    """Entries, or single members such as `tech-3`. Their sites do not count against `max_moves`."""
    add_pairs: list[Pair] = []
    """Rules, costs and times for the added sites and technicians."""
    contracts: list[Contract] = Field(default=[], max_length=1000)
    """Each replaces the base's contract of the same id, or else is for the added sites."""
    travel: Travel | None = None
    """In place of the base's. A matrix has the sites that stay, and then the added ones."""
    cross_cover: CrossCover | None = None
    """In place of the base's. A budget of 0 is for none."""
    max_moves: Annotated[int, Field(ge=0, le=1_000_000), WholeNumber] | None = None
    """From today's plan if sites have a `current_technician`, and else from the base's plan."""
    spare_technicians: Annotated[int, Field(ge=0, le=1000), WholeNumber] = 0
    """So many more than the contracts need join the crew, and relieve the busiest."""
