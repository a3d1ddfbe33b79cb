"""Rounding must never carry a figure across the limit that it is compared with."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.results import wording


def number(text):
    return Decimal(text.removesuffix("%").removesuffix(" h").replace(",", ""))


@pytest.mark.parametrize(
    ("achieved", "promised", "met", "shown"),
    [
        (0.89996, 0.9, False, "89.9%"),
        (0.8999999999999999, 0.9, False, "89.9%"),
        (0.8999999995, 0.9, True, "90.0%"),
        (0.9, 0.9, True, "90.0%"),
        (0.29, 0.2, True, "29.0%"),
        (0.99956, 0.9995, True, "99.95%"),
        (0.99949, 0.9995, False, "99.94%"),
        (1.0, 0.9, True, "99.9%"),
        (0.0, 0.9, False, "0.0%"),
        (0.0, 1e-20, False, "0.000000000000000000%"),
    ],
)
def test_achieved_service_is_rounded_down(achieved, promised, met, shown):
    assert wording.achieved_percent(achieved, promised, met) == shown


@given(st.integers(1, 99_999), st.floats(-1, 1), st.integers(0, 16))
def test_service_reads_as_below_its_promise_exactly_if_it_is(digits, offset, scale):
    promised = digits / 100_000
    achieved = min(max(promised + offset / 10**scale, 0), 1)
    shown = wording.achieved_percent(achieved, promised, achieved >= promised)
    assert (number(shown) < number(wording.exact_percent(promised))) == (achieved < promised)


@given(st.integers(1, 10**6), st.floats(-1, 1), st.integers(0, 16))
def test_a_mean_reads_as_above_its_limit_exactly_if_it_is(digits, offset, scale):
    limit = digits / 1000
    mean = max(limit + offset / 10**scale, 0)
    shown = wording.hours_against(mean, limit, mean <= limit)
    assert (number(shown) > number(wording.exact(limit))) == (mean > limit)


@pytest.mark.parametrize(
    ("ratio", "shown"),
    [(0, "0.0%"), (1e-9, "<0.1%"), (0.4567, "45.7%"), (0.99996, ">99.9%"), (1, "100.0%")],
)
def test_only_none_and_all_read_as_0_and_100_percent(ratio, shown):
    assert wording.percent(ratio) == shown


def test_an_open_gap_never_reads_as_closed():
    assert wording.percent_at_most(1e-7) == "0.1%"


def test_what_the_user_typed_keeps_its_digits():
    assert wording.promise(0.25, 0.999) == "99.9% within 0.25 h"
    assert wording.promise(100, 0.07) == "7% within 100 h"


@pytest.mark.parametrize(
    ("value", "shown"), [(0, "0"), (0.012345, "0.0123"), (12345.6, "12,346"), (None, "–")]
)
def test_figures_keep_three_digits_and_all_whole_ones(value, shown):
    assert wording.figure(value) == shown
