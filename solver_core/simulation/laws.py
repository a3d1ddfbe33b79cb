"""Trips and repairs in the form in which the kernel draws them."""

from typing import NamedTuple

from solver_core.arrays import Floats, Ints

FIXED, GAMMA, LOGNORMAL, UNIFORM, EMPIRICAL = range(5)
TRIP, REPAIR = range(2)


class Laws(NamedTuple):
    """Probability laws, by index."""

    families: Ints
    parameters: Floats
    """Two for each: shape and scale, μ and σ, start and width, or a slice of `samples`."""
    samples: Floats
