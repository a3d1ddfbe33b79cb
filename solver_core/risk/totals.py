"""Penalties of clients whose periods differ, on one scale."""

import math
from collections.abc import Sequence

from solver_core.queueing.models import ClientRisk
from solver_core.region.models import Contract

HOURS_A_YEAR = 8766


def penalty_per_year(clients: Sequence[ClientRisk], contracts: Sequence[Contract]) -> float | None:
    """What these clients are expected to claim. None if there are none."""
    periods = {
        each.id: HOURS_A_YEAR / each.review.period_hours for each in contracts if each.review
    }
    claims = [client.expected_penalty * periods[client.contract] for client in clients]
    return math.fsum(claims) if claims else None
