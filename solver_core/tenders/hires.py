"""Whom a firm would hire for a tender, if it does not say."""

from collections.abc import Sequence

import numpy as np

from solver_core.assignment.models import AssignmentRequest
from solver_core.region.distances import great_circle_km, in_radians
from solver_core.region.models import Site, Technician

_MOST_HIRES = 1000


def usual_hire(base: AssignmentRequest, sites: Sequence[Site]) -> Technician:
    """Like the technician whose base is nearest to the sites, with the skills that those need."""
    places = in_radians([site.location for site in sites])
    distances = great_circle_km(places, in_radians([each.base for each in base.technicians]))
    totals = np.where(np.isnan(distances), 1e9, distances).sum(axis=0)
    model = base.technicians[int(totals.argmin())]
    name = "hire"
    while any(each.id == name or each.id.startswith(f"{name}-") for each in base.technicians):
        name = f"new-{name}"
    changes = {
        "id": name,
        "name": None,
        "count": min(max(len(sites), 2), _MOST_HIRES),
        "skills": sorted({*model.skills, *(skill for site in sites for skill in site.skills)}),
        "max_commute_hours": None,
        "max_sites": None,
    }
    return model.model_copy(update=changes)
