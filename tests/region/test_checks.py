"""Bad regions are refused at the field that is wrong."""

import numpy as np
import pytest
from pydantic import ValidationError

from solver_core.queueing.models import EvaluationRequest
from solver_core.region.checks import round_trip_faults
from solver_core.region.firm import Firm
from solver_core.region.models import Region

CONTRACT = {"id": "c", "targets": [{"within_hours": 4, "probability": 0.9}]}
SITE = {"id": "s", "calls_per_hour": 0.1, "repair_hours": {"type": "fixed", "value": 1}}
REGION = {"contracts": [CONTRACT], "sites": [SITE], "technicians": [{"id": "t", "count": 2}]}
PLAN = [{"site": "s", "technician": "t-1"}]
PAIR = {"site": "s", "technician": "t"}


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"sites": [SITE, SITE]}, "sites/1/id"),
        ({"sites": [SITE | {"calls_per_hour": -1}]}, "sites/0/calls_per_hour"),
        ({"sites": [SITE | {"calls_per_hour": True}]}, "sites/0/calls_per_hour"),
        ({"sites": [SITE | {"calls_per_hour": float("nan")}]}, "sites/0/calls_per_hour"),
        ({"sites": [SITE | {"contract": "gold"}]}, "sites/0/contract"),
        ({"sites": [SITE | {"current_technician": "t"}]}, "sites/0/current_technician"),
        ({"contracts": [CONTRACT, CONTRACT | {"id": "d"}]}, "sites/0/contract"),
        ({"contracts": [{"id": "c"}]}, "contracts/0/targets"),
        ({"technicians": [{"id": "t", "count": 2}, {"id": "t-2"}]}, "technicians/1/id"),
        ({"pairs": [PAIR | {"technician": "t-3"}]}, "pairs/0/technician"),
        ({"pairs": [PAIR | {"technician": "t-01"}]}, "pairs/0/technician"),
        ({"pairs": [PAIR, PAIR]}, "pairs/1"),
        ({"pairs": [PAIR | {"travel_hours": 1}]}, "pairs/0/travel_hours"),
        ({"travel": {"type": "round_trip", "speed_kmh": 40}}, "sites/0/location"),
        ({"travel": {"type": "site_to_site", "speed_kmh": 40}}, "sites/0/location"),
        ({"travel": {"type": "site_to_site", "matrix_hours": [[0, 1]]}}, "travel/matrix_hours/0"),
        ({"assignments": PLAN * 2}, "assignments/1/site"),
        ({"assignments": [PAIR]}, "assignments/0/technician"),
    ],
)
def test_the_first_fault_names_its_field(change, place):
    with pytest.raises(ValidationError) as refusal:
        EvaluationRequest.model_validate(REGION | {"assignments": PLAN} | change)
    assert "/".join(map(str, refusal.value.errors()[0]["loc"])) == place


@pytest.mark.parametrize(
    ("first", "second", "enough"),
    [
        ({"travel_hours": 1}, {"travel_hours": 1}, True),
        ({"travel_hours": 1}, {"rule": "excluded"}, True),
        ({"travel_hours": 1, "rule": "required"}, {}, True),
        ({"travel_hours": 1}, {}, False),
    ],
)
def test_only_allowed_round_trips_need_a_time(first, second, enough):
    pairs = [PAIR | {"technician": "t-1"} | first, PAIR | {"technician": "t-2"} | second]
    region = Region.model_validate(REGION | {"pairs": pairs, "travel": {"type": "round_trip"}})
    assert (not list(round_trip_faults(region))) == enough


def test_a_required_entry_means_any_member_and_leaves_colleagues_free_to_cover():
    technicians = [
        {"id": "t", "count": 3, "skills": ["lift"]},
        {"id": "u", "skills": ["lift"]},
        {"id": "v"},
    ]
    pairs = [PAIR | {"rule": "required"}, PAIR | {"technician": "t-2", "rule": "excluded"}]
    change = {"technicians": technicians, "pairs": pairs, "sites": [SITE | {"skills": ["lift"]}]}
    firm = Firm(Region.model_validate(REGION | change))
    site, everyone = np.zeros(1, int), np.arange(5)
    assert firm.may_own(site, everyone).tolist() == [[True, False, True, False, False]]
    assert firm.may_cover(site, everyone).tolist() == [[True, False, True, True, False]]
