"""Sites in the columns from which they import again."""

from collections.abc import Sequence

from service.imports.cells import list_text
from service.imports.models import LoggedSite
from service.results.table import Table, Value
from solver_core.region.distributions import Distribution, Empirical, Exponential, Fixed, Uniform
from solver_core.region.models import Site

SITE_FIELDS = (
    *("calls_per_hour", "repair_distribution", "repair_hours", "repair_hours_sd"),
    *("lat", "lon"),
)
_SAMPLES_PER_CELL = 1200
"""A cell holds 32,767 characters, and a number takes up to 25."""


def site_fields(site: Site | LoggedSite) -> dict[str, Value]:
    cells: dict[str, Value] = {
        "id": site.id,
        "name": site.name,
        "calls_per_hour": site.calls_per_hour,
    }
    if site.repair_hours is not None:
        cells |= _repair_fields(site.repair_hours)
    if site.location is not None:
        cells |= site.location.model_dump()
    if isinstance(site, Site):
        cells["skills"] = list_text(site.skills)
        if site.optional:
            cells["optional"] = True
        if site.offers:
            cells["offers"] = list_text(
                [f"{each.contract}:{each.revenue!r}" for each in site.offers]
            )
    return cells


def site_sheet(sites: Sequence[LoggedSite]) -> Table[LoggedSite]:
    """The sites of a call log, for a planner to check, complete and plan from."""
    return Table(sites, (), ("id", "name", *SITE_FIELDS), lambda site: [site_fields(site)])


def _repair_fields(repair: Distribution) -> dict[str, Value]:
    cells: dict[str, Value] = {"repair_distribution": repair.type}
    if isinstance(repair, Fixed):
        return cells | {"repair_hours": repair.value}
    if isinstance(repair, Exponential):
        return cells | {"repair_hours": repair.mean}
    if isinstance(repair, Uniform):
        return cells | {"repair_hours_min": repair.min, "repair_hours_max": repair.max}
    if isinstance(repair, Empirical):
        for part, start in enumerate(range(0, len(repair.samples), _SAMPLES_PER_CELL), start=1):
            name = "repair_hours_samples" + (f"_{part}" if part > 1 else "")
            samples = repair.samples[start : start + _SAMPLES_PER_CELL]
            cells[name] = " ".join(repr(abs(sample)) for sample in samples)
        return cells
    return cells | {"repair_hours": repair.mean, "repair_hours_sd": repair.sd}
