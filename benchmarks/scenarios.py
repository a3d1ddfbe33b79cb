"""Ten variants of a region of 400 sites, against one plan for it. The aim is at most four times.

    python -m benchmarks.scenarios [--sites N] [--seconds LIMIT] [--seed N]

Crews are listed for the base and then for the variants, the first five in order of demand. The
whole run takes about a minute.
"""

import argparse
import time

import fieldplan
from benchmarks.regions import Request, city, contract, countryside, firm_with_bases
from benchmarks.tables import row, table
from solver_core.assignment.dedicated import warm_up

REGIONS = {"City": city, "Bases": firm_with_bases, "Countryside": countryside}


def variants(region: Request) -> list[Request]:
    """Five of demand, two of the contract, a client lost, a tender and a leaver."""
    sites = region["sites"]
    first = region["technicians"][0]["id"]
    return [
        *({"name": f"{f}", "demand_factor": f} for f in (0.9, 1.05, 1.1, 1.2, 1.3)),
        *({"name": f"{hours} h", "contracts": [contract(hours)]} for hours in (3, 6)),
        {"name": "lost", "remove_sites": [site["id"] for site in sites[:20]]},
        {"name": "tender", "add_sites": [s | {"id": f"new-{s['id']}"} for s in sites[:20]]},
        {"name": "leaver", "remove_technicians": [f"{first}-1"]},
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=400)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warm_up()
    table("Region", "One plan, s", "Base and ten variants, s", "Ratio", "Crews", "Moves")
    for name, make in REGIONS.items():
        region = make(options.sites, options.seed)
        region["solver"] = {"time_limit_seconds": options.seconds}
        request = fieldplan.ScenarioComparisonRequest.model_validate(
            {"base": region, "scenarios": variants(region)}
        )
        start = time.perf_counter()
        fieldplan.assign(request.base)
        one = time.perf_counter() - start
        result = fieldplan.compare_scenarios(request)
        ten = time.perf_counter() - start - one
        crews = [result.base.crew_size, *(each.result.crew_size for each in result.scenarios)]
        moves = [each.moved_sites for each in result.scenarios]
        row(name, f"{one:.1f}", f"{ten:.1f}", f"{ten / one:.1f}", crews, moves)


if __name__ == "__main__":
    main()
