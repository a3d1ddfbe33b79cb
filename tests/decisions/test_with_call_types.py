"""Scenarios and quotes with call types, also on a history and with cross-cover."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import fieldplan
from service.results.kinds import document_of
from tests.decisions.regions import base, site

TYPES = [
    {"id": "urgent", "share": 0.2, "priority": 1},
    {"id": "routine", "share": 0.8, "priority": 2},
]


def terms(name, urgent_hours, routine_hours=24):
    limits = {"urgent": urgent_hours, "routine": routine_hours}
    targets = [{"call_type": t, "within_hours": h, "probability": 0.9} for t, h in limits.items()]
    return {"id": name, "targets": targets}


def urgent_limit(load):
    """With like exponential jobs of an hour, P(wait > t) = ρ exp(−(1 − ρ_urgent) t)."""
    return np.log(load / 0.1) / (1 - 0.2 * load)


def firm(count, **fields):
    """For 2 hours a technician can carry 0.58: five sites, or four with 30% more calls."""
    assert urgent_limit(0.52) < 2 < urgent_limit(0.6)
    return base(count, contracts=[terms("standard", 2)], call_types=TYPES, **fields)


def history(sites, weeks=12):
    random = np.random.default_rng(0)
    start = datetime(2026, 1, 5, tzinfo=UTC)
    hours = random.uniform(0, 168 * weeks, round(0.1 * sites * 168 * weeks))
    calls = [
        {"site": f"s{number % sites}", "opened_at": start + timedelta(hours=hour)}
        for number, hour in enumerate(hours.tolist())
    ]
    return {"from": start, "to": start + timedelta(weeks=weeks), "calls": calls}


def test_the_urgent_target_sizes_the_crew_of_each_scenario():
    scenarios = [
        {"name": "same"},
        {"name": "growth", "demand_factor": 1.3},
        {"name": "tight", "contracts": [terms("standard", 1)]},
    ]
    assert urgent_limit(0.2) < 1 < urgent_limit(0.3)
    request = fieldplan.ScenarioComparisonRequest(base=firm(10), scenarios=scenarios)
    result = fieldplan.compare_scenarios(request)
    assert result.base.crew_size == 2
    assert [each.crew_change for each in result.scenarios] == [0, 1, 3]


def test_a_quote_names_the_safe_limit_of_each_type_that_the_prospect_has():
    routine = site("offices", 0.02, call_mix=[{"call_type": "routine", "share": 1}])
    promises = [terms("offer", 3)]
    request = fieldplan.QuoteRequest(base=firm(3), sites=[site("new", 0.05)], promises=promises)
    result = fieldplan.quote(request)
    assert result.quotes[0].safe_within_hours == pytest.approx(urgent_limit(0.35), rel=3e-3)
    columns, (row,) = document_of(request, result).sections[0].table.shown()
    shown = row[[each.title for each in columns].index("Safe within")].text
    assert shown.startswith("1.35 h for “urgent”; ")
    assert shown.endswith(" h for “routine”")

    request = fieldplan.QuoteRequest(base=firm(3), sites=[routine], promises=promises)
    (found,) = fieldplan.quote(request).quotes
    assert found.can_be_kept
    assert found.safe_within_hours is found.sites[0].safe_within_hours is None


@pytest.mark.parametrize(
    "fields",
    [
        {"history": history(3)},
        {"cross_cover": {"budget": 0.2}},
        {"history": history(3), "cross_cover": {"budget": 0.2}},
    ],
    ids=["history", "cross-cover", "both"],
)
def test_a_tender_that_no_one_technician_can_carry_costs_a_hire(fields):
    """Together the sites make a load of 0.7, and apart 0.3 and 0.4."""
    sites = [site("big", 0.4)]
    request = fieldplan.QuoteRequest(
        base=firm(3, people=1, **fields), sites=sites, promises=[terms("offer", 2)]
    )
    result = fieldplan.quote(request)
    (found,) = result.quotes
    assert (result.base.crew_size, found.hires, found.marginal_cost) == (1, ["hire-1"], 1000)
    assert found.result.evaluation.all_met
    assert sum(each.full_cost for each in found.result.evaluation.sites) == pytest.approx(2000)
    assert found.full_cost == pytest.approx(2000 * 0.4 / 0.7, rel=0.01)


def test_growth_on_a_history_with_cross_cover_takes_one_more():
    region = firm(3, people=2, history=history(3), cross_cover={"budget": 0.2})
    scenarios = [{"name": "same"}, {"name": "growth", "demand_factor": 2.2}]
    request = fieldplan.ScenarioComparisonRequest(base=region, scenarios=scenarios)
    same, growth = fieldplan.compare_scenarios(request).scenarios
    assert (same.crew_change, same.moved_sites, growth.crew_change) == (0, 0, 1)
