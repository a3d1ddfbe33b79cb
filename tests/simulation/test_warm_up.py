"""The warm-up compiles all that any request needs."""

import numba

from solver_core.replay.models import ReplayRequest
from solver_core.replay.run import replay
from solver_core.simulation import engine, kernel
from solver_core.simulation import replay as replaying
from solver_core.simulation.warm_up import warm_up
from tests.simulation.plans import EXPONENTIAL, TRAVELS, history, simulated, team_plan


def test_every_request_calls_the_kernel_with_the_types_of_the_warm_up(monkeypatch):
    """An array of another layout would have the kernel compiled again, in the job's time."""
    signatures = set()

    def watched(*arguments):
        signatures.add(numba.typeof(arguments))
        kernel.serve_calls(*arguments)

    for module in (engine, replaying):
        monkeypatch.setattr(module, "serve_calls", watched)
    warm_up.__wrapped__()
    targets = [{"within_hours": 8, "probability": 0.5, "call_type": each} for each in "ab"]
    request = team_plan(
        [0.1, 0.1],
        {},
        contracts=[{"id": "c", "targets": targets}],
        call_types=[
            {"id": "a", "share": 0.5, "out_of_hours": "on_call"},
            {"id": "b", "share": 0.5, "priority": 2},
        ],
        calendar={"timezone": "UTC", "working_hours": "Mon-Fri 09:00-17:00"},
        history=history([(f"s{hour % 2}", hour) for hour in range(0, 160, 21)], 168),
    )
    for index, (site, technician) in enumerate(
        zip(request["sites"], request["technicians"], strict=True)
    ):
        site["location"] = technician["base"] = {"lat": 52 + index / 50, "lon": 5}
        site["planned_work"] = {"visits_per_hour": 0.1, "hours": EXPONENTIAL}
    simulated(request, travel=TRAVELS[2], history=None, calls=1000)
    replay(ReplayRequest(**request, travel={"type": "site_to_site", "speed_kmh": 40}))
    assert len(signatures) == 1
