"""What an idle child does so that the first job is as quick as the later ones.

Importing the solvers and loading compiled code take much longer than a small solve.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from solver_core.kinds import KINDS

_REGION = {
    "contracts": [{"id": "c", "targets": [{"within_hours": 8, "probability": 0.9}]}],
    "sites": [
        {"id": name, "calls_per_hour": rate, "repair_hours": {"type": "exponential", "mean": 1}}
        for name, rate in {"a": 0.2, "b": 0.3, "c": 0.4}.items()
    ],
    "technicians": [{"id": "s"}, {"id": "t", "cost": 2}],
}
_REQUESTS: list[tuple[str, dict[str, Any]]] = [
    ("evaluation", {**_REGION, "assignments": [{"site": "a", "technician": "s"}]}),
    ("assignment", {**_REGION, "objective": "min_crew_cost", "method": "exact"}),
    ("assignment", {**_REGION, "objective": "min_crew_cost", "method": "bandwidth"}),
]


def warm_up_steps() -> list[Callable[[], object]]:
    """Short steps, between which a job can come first."""
    solves = [partial(_solve, kind, request) for kind, request in _REQUESTS]
    imports = [partial(getattr, kind, "function") for kind in KINDS.values()]
    return [*solves, _load_flexibility, *imports]


def _load_flexibility() -> None:
    from solver_core.flexibility.study import warm_up

    warm_up()


def _solve(kind_name: str, request: dict[str, Any]) -> None:
    kind = KINDS[kind_name]
    kind.function(kind.request.model_validate(request))
