"""Compiled functions that only other compiled functions call."""

from typing import cast

import numba

from solver_core.compiled import Function


def inner(function: Function) -> Function:
    """Compile without an entry from Python, and without counting references, so it cannot allocate.

    For functions that pass tuples of arrays around, those two are most of the compile time and
    much of the run time. The caller's cache holds the code.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))
