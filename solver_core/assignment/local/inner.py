"""Compiled functions that only other compiled functions call."""

from collections.abc import Callable
from typing import cast

import numba
import numpy as np

from solver_core.compiled import Function

variable = cast(Callable[[int], int], np.int64)
"""Marks a constant argument as a plain number. Otherwise the callee is compiled again for it."""


def inner(function: Function) -> Function:
    """Compile without an entry from Python, and without counting references, so it cannot allocate.

    For functions that pass tuples of arrays around, those two are most of the compile time and
    much of the run time. The caller's cache holds the code.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))
