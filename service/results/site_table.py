"""Sites in the columns from which they import again."""

from collections.abc import Sequence

from service.imports.models import LoggedSite
from service.results.table import Table
from service.workbook.sheets import site_cells

SITE_FIELDS = (
    *("calls_per_hour", "repair_distribution", "repair_hours", "repair_hours_sd"),
    *("lat", "lon"),
)


def site_sheet(sites: Sequence[LoggedSite]) -> Table[LoggedSite]:
    """The sites of a call log, for a planner to check, complete and plan from."""
    return Table(sites, (), ("id", "name", *SITE_FIELDS), lambda site: [site_cells(site)])
