"""The answer must be true for every outcome, and claim no more than is proven."""

import subprocess
import sys

import pytest

from tests.reports.answers import (
    answer,
    assignment,
    comparison,
    evaluation,
    headline,
    simulated,
    sites,
    study,
)

SERVES_ALL = (
    "At steady call rates, 2 technicians can serve all 3 sites and "
    "meet the promise of 90% within 4 h"
)
PAIR = {"technicians": ["a", "b"]}


def test_a_proven_plan_says_so():
    assert headline(*assignment("optimal", bound=2, gap=0)) == (
        f"{SERVES_ALL}. It is proven that no plan needs fewer technicians at these steady rates."
    )


@pytest.mark.parametrize(
    ("asked", "found", "ending"),
    [
        ({}, {}, ". A better plan may exist."),
        (
            {},
            {"bound": 1, "gap": 0.5},
            ". A smaller crew may exist, but no plan has fewer than 1 at these steady rates.",
        ),
        (
            {"objective": "min_cost"},
            {"objective_value": 12500, "bound": 12499.5, "gap": 0.00004},
            ", at a cost of 12,500. A better plan may exist; "
            "at these steady rates, the gap to the proven limit is at most 0.1%.",
        ),
    ],
)
def test_an_unproven_plan_admits_that_a_better_one_may_exist(asked, found, ending):
    assert headline(*assignment("feasible", asked=asked, **found)) == SERVES_ALL + ending


@pytest.mark.parametrize(
    ("asked", "scope"),
    [
        ({"method": "bandwidth"}, "by the bandwidth method"),
        ({"max_moves": 1}, "with at most 1 move"),
    ],
)
def test_a_proof_names_what_it_is_limited_to(asked, scope):
    assert f"proven that no plan {scope} needs" in headline(*assignment("optimal", asked=asked))


def test_only_a_proof_says_that_no_plan_exists():
    partial = "The best one found serves 2 of 3 sites with 1 technician."
    assert headline(*assignment("infeasible", ["a", "a", None])) == (
        "At steady call rates, no plan can serve every site as promised with these technicians "
        f"and rules. {partial}"
    )
    assert headline(*assignment("unknown", ["a", "a", None])) == (
        "At steady call rates, no plan was found that serves every site, though one may exist. "
        + partial
    )


def test_declined_sites_do_not_count_as_served():
    optional = {"sites": sites([0.2] * 3, optional=True)}
    text = headline(*assignment("optimal", ["a", None, None], optional, "declined"))
    assert text.startswith("At steady call rates, 1 technician can serve 1 of 3 sites")
    assert "declines 2 optional sites" in text
    nobody = headline(*assignment("optimal", [None] * 3, optional, "declined"))
    assert nobody.startswith("The plan declines every site")


@pytest.mark.parametrize(
    ("dedicated", "teams", "words"),
    [
        (3, [PAIR], "The best plan found without it needs 3."),
        (None, [PAIR], "Without it, no plan was found that serves every site."),
        (2, [], "No saving from cross-cover was found"),
    ],
)
def test_cross_cover_states_both_crews(dedicated, teams, words):
    cover = {"dedicated_crew_size": dedicated, "dedicated_objective_value": None, "teams": teams}
    asked = {"cross_cover": {"budget": 0.1}}
    text = headline(*assignment("feasible", asked=asked, cross_cover=cover))
    assert words in text
    assert text.startswith("At steady call rates and with cross-cover") == bool(teams)


@pytest.mark.parametrize(
    ("status", "words"),
    [("cancelled", "was cancelled"), ("failed", "failed"), ("running", "is not finished")],
)
def test_an_unfinished_job_is_not_presented_as_final(status, words):
    lead = answer(*assignment("feasible"), status)
    assert lead.sentences[1].startswith(f"The job {words}")
    assert lead.tone == "caution"


def test_an_evaluation_counts_misses_overloads_and_sites_left_out():
    # The load of 0.7 is in time with probability 1 − 0.7 exp(−1.2) = 0.79.
    assert headline(*evaluation([0.2, 0.7, 1.5, 0.1], ["a", "b", "c", None])) == (
        "At steady call rates, this plan for 3 technicians misses the contract at 2 of 3 sites, "
        "and leaves 1 site unserved. 1 technician has more work than time."
    )


def test_a_plan_that_leaves_sites_out_is_not_good_news():
    lead = answer(*evaluation([0.2, 0.1], ["a", None]), "succeeded")
    assert "at 1 of 2 sites, and leaves 1 site unserved" in lead.sentences[0]
    assert lead.tone == "caution"


@pytest.mark.parametrize(
    ("estimate", "words"),
    [
        ((0.92, 0.91, 0.93), "meets the promise"),
        ((0.905, 0.895, 0.915), "is too close to call"),
        ((0.895, 0.885, 0.905), "is too close to call"),
        ((0.88, 0.87, 0.89), "misses the contract"),
    ],
)
def test_a_simulation_decides_only_what_its_interval_decides(estimate, words):
    assert headline(*simulated(*estimate)).startswith(
        f"Simulated at steady call rates, this plan for 1 technician {words}"
    )


@pytest.mark.parametrize(
    ("crews", "ending"),
    [
        ((10, 5, True), "10 dedicated technicians are enough, or 5 in one pool."),
        ((10, None), "10 dedicated technicians are enough. A smaller dedicated crew may exist."),
        ((None, 5, True), "no dedicated crew will do, but a pool of 5 is enough."),
        ((None, 5), "no dedicated crew was found, but a pool of 5 is enough."),
        ((10, 5, True, {0.1: 8, 0.2: 8}), "With cross-cover for 10% of calls, 8 will do."),
        ((None, None), "No dedicated or pooled crew was found for any service level."),
    ],
)
def test_a_comparison_tells_impossible_from_not_found(crews, ending):
    assert headline(*comparison(*crews)).endswith(ending)


def test_a_study_leads_with_its_rule_and_that_rules_own_figures():
    # Alone, each is an M/M/1 queue: a wait of ρ / (1 − ρ) = 1 h, and 0.5 exp(−2) = 6.8% late.
    request, result = study([0.5, 0.5], [0, 0.1])
    text = headline(request, result)
    assert text.startswith("At a steady load of 50% and a budget of 10%, the rule is: a hands over")
    wait = result.points[1].threshold.mean_wait_hours
    assert f"takes the mean wait from 1.00 h to {wait:.2f} h" in text
    assert "goes from 6.8% to" in text


def test_an_unstable_study_gives_no_waiting_time():
    # The first technician must shed 0.2 of the team's 1.25 calls per hour.
    assert headline(*study([1.2, 0.05], [0.1])) == (
        "With every budget studied, a queue grows without end. "
        "At a load of 62.5%, more than 16.0% of calls must be handed over."
    )
    assert "at any budget" in headline(*study([1.2, 1.2], [0.5]))


def test_unstable_cases_are_mentioned_beside_stable_ones():
    assert "In 1 of 2 cases, a queue grows without end." in headline(*study([1.1, 0.1], [0, 0.5]))


def test_the_headline_loads_no_plotting_library():
    code = "import sys, service.results.kinds; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
