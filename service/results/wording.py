"""Numbers as a reader sees them. Rounding never carries a figure across a limit."""

from collections.abc import Sequence
from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal

NOTHING = "–"
"""Stands in a table where there is no figure."""


def _decimal(value: float) -> Decimal:
    """The value without its binary noise, so that 0.29 is not cut down to 28.9%."""
    return Decimal(f"{value:.15g}")


def _rounded(value: Decimal, places: int, rounding: str = ROUND_HALF_UP) -> Decimal:
    # Adding zero turns a negative zero into a plain one.
    return value.scaleb(places).to_integral_value(rounding).scaleb(-places) + 0


def _places(limit: Decimal) -> int:
    return -int(limit.normalize().as_tuple().exponent)


def counted(count: int, noun: str) -> str:
    """`1 site`, `1,200 sites`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(parts: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def exact(value: float) -> str:
    """A number that the user gave, with all its digits."""
    return f"{_decimal(value).normalize():,f}"


def exact_percent(ratio: float) -> str:
    """A promise or a budget, with all its digits."""
    return f"{(_decimal(ratio) * 100).normalize():,f}%"


def figure(value: float | None, digits: int = 3) -> str:
    """A computed number with this many significant digits, and every digit before the point."""
    if value is None:
        return NOTHING
    if value == 0:
        return "0"
    if abs(value) < 1e-6:
        return f"{value:.1e}".replace("-", "−")
    number = _decimal(value)
    places = max(0, digits - 1 - number.adjusted())
    return f"{_rounded(number, places):,.{places}f}".replace("-", "−")


def roughly(value: float | None) -> str:
    """An estimate, with zeros in place of the digits that it cannot vouch for."""
    return figure(value and float(f"{value:.2g}"), 2)


def amount(value: float) -> str:
    """A cost or a revenue, in whatever unit the user had in mind."""
    if abs(value) < 1:
        return exact(float(f"{value:.4g}"))
    return f"{_rounded(_decimal(value), 2):,.2f}".removesuffix(".00")


def hours(value: float | None) -> str:
    """A computed time."""
    if value is None:
        return NOTHING
    return "<0.01 h" if 0 < value < 0.005 else f"{value:,.2f} h"


def hours_at_most(value: float | None) -> str:
    """A time that is quoted as a limit, and so is rounded up."""
    if value is None:
        return NOTHING
    return f"{_rounded(_decimal(round(value, 9)), 2, ROUND_CEILING):,.2f} h"


def hours_against(value: float, limit: float, met: bool) -> str:
    """A time, rounded up, that reads as above its limit exactly if it is."""
    number, most = _decimal(value), _decimal(limit)
    if met:
        number = min(number, most)
    elif value > limit:
        number = max(number, most.next_plus())
    places = max(2, _places(most))
    return f"{_rounded(number, places, ROUND_CEILING):,.{places}f} h"


def percent(ratio: float | None, places: int = 1) -> str:
    """A computed share. Only none reads as 0%, and only all as 100%."""
    if ratio is None:
        return NOTHING
    number, step = _decimal(ratio) * 100, Decimal(1).scaleb(-places)
    shown = _rounded(number, places)
    if shown == 0 and number > 0:
        return f"<{step}%"
    if shown == 100 and number < 100:
        return f">{100 - step}%"
    return f"{shown:,.{places}f}%".replace("-", "−")


def load(utilization: float) -> str:
    """A team's load, without a decimal that says nothing."""
    return percent(utilization).replace(".0%", "%")


def percent_at_most(ratio: float) -> str:
    """A share that is quoted as an upper limit, and so is rounded up."""
    return f"{_rounded(_decimal(ratio) * 100, 1, ROUND_CEILING):,.1f}%"


def achieved_percent(achieved: float, promised: float, met: bool) -> str:
    """A service level, rounded down, that reads as below its promise exactly if it is.

    A target that is met within the evaluator's tolerance reads as the promise itself.
    """
    number, least = _decimal(achieved) * 100, _decimal(promised) * 100
    if met:
        number = max(number, least)
    elif achieved < promised:
        number = min(number, least.next_minus())
    # No queue is in time with certainty, whatever a float or a sample says.
    number = min(number, Decimal(100).next_minus())
    places = max(1, _places(least))
    return f"{_rounded(number, places, ROUND_FLOOR):.{places}f}%"


def promise(within_hours: float, probability: float) -> str:
    """`90% within 4 h`."""
    return f"{exact_percent(probability)} within {exact(within_hours)} h"


def day_name(day: date) -> str:
    """`2 Mar 2026`."""
    return f"{day.day} {day:%b %Y}"


def month_name(month: str) -> str:
    """`Mar 2026` for `2026-03`."""
    return f"{date.fromisoformat(f'{month}-01'):%b %Y}"
