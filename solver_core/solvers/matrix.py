"""A Pyomo model as arrays, which is the form that every solver is given."""

import math
import threading
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy.sparse import csc_array

from solver_core.arrays import Bools, Floats

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

SOLVER_TOLERANCE = 1e-5
"""A solution that misses a row by more than this share of its size is a solver's mistake."""

# Pyomo's compiler pauses the garbage collector through state that all threads share.
_COMPILING = threading.Lock()
_MIXED_FORM = StandardFormFormat.MIXED_STANDARD_FORM


@dataclass(frozen=True)
class Effort:
    """When a solver must stop, and how it starts."""

    deadline: float
    """On the clock of `time.monotonic`."""
    seed: int = 0
    nodes: int | None = None
    start: Floats | None = None
    stop: threading.Event = field(default_factory=threading.Event)


@dataclass(frozen=True)
class Claim:
    """What a solver claims. The bound leaves out the objective's constant."""

    status: Status
    values: Floats | None = None
    bound: float = -math.inf
    timed_out: bool = False


@dataclass(frozen=True)
class Matrix:
    """Minimise costs · x + constant, with x and rows · x between their limits."""

    variables: list[Any]
    costs: Floats
    constant: float
    rows: csc_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    whole: Bools

    @classmethod
    def of(cls, model: Any) -> "Matrix":
        """Compile a linear model. A maximised objective changes its sign."""
        with _COMPILING:
            form = LinearStandardFormCompiler().write(model, format=_MIXED_FORM)
        sides = np.array([row.bound_type for row in form.rows])
        limits = np.array(form.rhs, dtype=float)
        bounds = np.array([each.bounds for each in form.columns], dtype=float).reshape(-1, 2)
        return cls(
            variables=list(form.columns),
            costs=np.asarray(form.c.toarray(), dtype=float).ravel(),
            constant=float(form.c_offset[0]),
            rows=csc_array(form.A, dtype=float),
            row_lower=np.where(sides <= 0, limits, -np.inf),
            row_upper=np.where(sides >= 0, limits, np.inf),
            lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
            upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
            whole=np.array([each.is_integer() for each in form.columns], dtype=bool),
        )

    def admits(self, values: Floats) -> bool:
        """Whether these values keep to every limit, as far as solvers can tell."""
        totals = self.rows @ values
        slack = SOLVER_TOLERANCE * (1 + abs(self.rows) @ np.abs(values))
        rows_hold = (totals >= self.row_lower - slack) & (totals <= self.row_upper + slack)
        inside = np.abs(np.clip(values, self.lower, self.upper) - values) <= SOLVER_TOLERANCE
        return bool(rows_hold.all() and inside.all())
