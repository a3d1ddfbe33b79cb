"""Small requests to simulate."""

from datetime import UTC, datetime, timedelta

from solver_core.region.firm import Firm
from solver_core.region.jobs import JobTable
from solver_core.simulation.group import Simulator
from solver_core.simulation.models import SimulationRequest
from solver_core.simulation.run import simulate

MONDAY = datetime(2026, 1, 5, tzinfo=UTC)
EXPONENTIAL = {"type": "exponential", "mean": 1}
REPAIRS = [
    {"type": "fixed", "value": 1},
    {"type": "exponential", "mean": 0.7},
    {"type": "gamma", "mean": 0.8, "sd": 1.1},
    {"type": "lognormal", "mean": 1.5, "sd": 1.2},
    {"type": "uniform", "min": 0.5, "max": 2.5},
    {"type": "empirical", "samples": [0.4, 0.7, 0.7, 1.1, 3.2]},
]
TRAVELS = [
    {"type": "none"},
    {"type": "uniform", "hours": {"type": "gamma", "mean": 0.5, "sd": 0.25}},
    {"type": "round_trip", "speed_kmh": 40, "detour_factor": 1.3},
    {"type": "round_trip", "speed_kmh": 40, "cv": 0.6},
]


def contract(within_hours=4, probability=0.9, response_to="arrival", name="standard", **more):
    targets = [{"within_hours": within_hours, "probability": probability}]
    return {"id": name, "targets": targets, "response_to": response_to, **more}


def site(name, rate, repair=EXPONENTIAL, **more):
    return {"id": name, "calls_per_hour": rate, "repair_hours": repair, **more}


def plan(patches, **more):
    """An evaluation's request, from the sites of each technician."""
    return {
        "contracts": [contract()],
        "sites": [each for sites in patches.values() for each in sites],
        "technicians": [{"id": name} for name in patches],
        "assignments": [
            {"site": each["id"], "technician": name}
            for name, sites in patches.items()
            for each in sites
        ],
        **more,
    }


def team_plan(rates, rule, **more):
    """One team, with a site of exponential repairs for each member."""
    patches = {f"t{index}": [site(f"s{index}", rate)] for index, rate in enumerate(rates)}
    return plan(patches, teams=[{"technicians": list(patches), "rule": rule}], **more)


def history(calls, period_hours, start=MONDAY):
    """From the site and the hour of each call."""

    def moment(hours):
        return (start + timedelta(hours=float(hours))).isoformat()

    listed = [{"site": name, "opened_at": moment(hours)} for name, hours in calls]
    return {"from": moment(0), "to": moment(period_hours), "calls": listed}


def group_of(request):
    """All of a plan's technicians as one group."""
    firm = Firm(request)
    everyone = range(len(firm.technicians))
    return Simulator(JobTable(firm)).group(everyone, *firm.read_plan(request.assignments))


def simulated(request, **more):
    return simulate(SimulationRequest.model_validate({**request, **more}))


def agrees(interval, value, slack=0.0):
    """Within twice the interval's width: four standard errors, which chance does not reach."""
    half = (interval.high - interval.low) / 2 + slack
    return interval.low - half <= value <= interval.high + half
