"""HiGHS, on a thread of its own, so that the caller can leave if it overruns its limit."""

import math
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from solver_core.solvers.matrix import Claim, Effort, Matrix

GRACE_SECONDS = 0.15


def run_highs(matrix: Matrix, effort: Effort, options: Mapping[str, Any]) -> Claim:
    """Solve, or give the best that was reported by the deadline."""
    run = _Run(matrix, effort, options)
    # Not a daemon: Python's shutdown would tear the library from under a running solver.
    thread = threading.Thread(target=run.solve, name="highs")
    thread.start()
    try:
        while thread.is_alive() and time.monotonic() < effort.deadline + GRACE_SECONDS:
            thread.join(0.02)
            if effort.stop.is_set():
                break
    finally:
        run.abandoned = True
    return run.claim


def write_mps(matrix: Matrix, path: Path) -> None:
    """Write the program for another solver, with its columns in order and 15 digits."""
    if _highs_with(matrix).writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError(f"HiGHS could not write {path}")


def _highs_with(matrix: Matrix) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    rows = matrix.rows
    highs.passModel(
        *(rows.shape[1], rows.shape[0], rows.nnz),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(matrix.costs, matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper),
        *(rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data),
        matrix.whole.astype(np.int32),
    )
    return highs


class _Run:
    """One solve, whose `claim` is at all times the best that is known."""

    def __init__(self, matrix: Matrix, effort: Effort, options: Mapping[str, Any]) -> None:
        self._matrix = matrix
        self._effort = effort
        self._options = options
        self.claim = Claim("unknown", timed_out=True)
        self.abandoned = False

    def solve(self) -> None:
        highs = self._loaded()
        if self._matrix.whole.any():
            highs.cbMipImprovingSolution += self._keep_solution
            highs.cbMipInterrupt += self._keep_bound
        highs.run()
        if highs.getModelStatus() in _NO_SOLUTION and not self.abandoned:
            # Its presolve has wrongly called programs infeasible, so ask again without it.
            highs.clearSolver()
            highs.setOptionValue("presolve", "off")
            highs.setOptionValue("time_limit", self._seconds_left())
            highs.run()
        self.claim = self._read(highs)

    def _seconds_left(self) -> float:
        return max(self._effort.deadline - time.monotonic(), 1e-3)

    def _loaded(self) -> Any:
        effort = self._effort
        highs = _highs_with(self._matrix)
        settings = {
            "threads": 1,
            "time_limit": self._seconds_left(),
            "random_seed": effort.seed,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": 1e-7,
            "mip_max_nodes": highspy.kHighsIInf if effort.nodes is None else effort.nodes,
        }
        for name, value in {**settings, **self._options}.items():
            if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS refuses the option {name} = {value!r}")
        if effort.start is not None:
            columns = np.arange(len(effort.start), dtype=np.int32)
            highs.setSolution(len(columns), columns, effort.start)
        return highs

    def _keep_solution(self, event: Any) -> None:
        values = np.array(event.data_out.mip_solution, dtype=float)
        self.claim = Claim("feasible", values, self.claim.bound, timed_out=True)

    def _keep_bound(self, event: Any) -> None:
        known, bound = self.claim, event.data_out.mip_dual_bound
        if math.isfinite(bound):
            self.claim = Claim(known.status, known.values, bound, timed_out=True)
        if self.abandoned:
            event.interrupt()

    def _read(self, highs: Any) -> Claim:
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == _STATUS.kInfeasible:
            return Claim("infeasible", bound=math.inf)
        solved = status == _STATUS.kOptimal
        timed_out = status in (_STATUS.kTimeLimit, _STATUS.kInterrupt)
        bound = info.objective_function_value if solved else -math.inf
        if self._matrix.whole.any() and (solved or timed_out or status == _STATUS.kSolutionLimit):
            bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else bound
        if not solved and info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Claim("unknown", None, bound, timed_out)
        values = np.array(highs.getSolution().col_value, dtype=float)
        return Claim("optimal" if solved else "feasible", values, bound, timed_out)


_STATUS = highspy.HighsModelStatus
_NO_SOLUTION = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
