"""CBC and GLPK, which are separate programs that read and write files.

Pyomo's own drivers share state between threads, and lose the best solution of a solver that they
have to stop, so the programs are run from here.
"""

import math
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from solver_core.solvers.highs import write_mps
from solver_core.solvers.matrix import Claim, Effort, Matrix

GRACE_SECONDS = 0.2
_NEGLIGIBLE_COST = 1e-3
"""Callers scale their costs so that the smallest is 1 or more."""
NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?"


def run_cbc(matrix: Matrix, effort: Effort) -> Claim:
    """Solve with CBC. It gets no start, since warm starts have led it to wrong optima."""
    with tempfile.TemporaryDirectory(prefix="fieldplan-") as name:
        folder = Path(name)
        write_mps(matrix, folder / "program.mps")
        # It looks at the clock seldom, and needs time to write its answer.
        seconds = 0.9 * (effort.deadline - time.monotonic())
        command = ["cbc", "program.mps", "-timeMode", "elapsed", "-sec", f"{max(seconds, 0.01):f}"]
        command += ["-ratio", "0", "-allowableGap", "1e-7", "-increment", "1e-7"]
        command += ["-randomCbcSeed", str(effort.seed % (2**31 - 2) + 1)]
        command += [] if effort.nodes is None else ["-maxNodes", str(effort.nodes)]
        command += ["-solve", "-saveSolution", "values", "-solution", "verdict"]
        log, finished = _run(command, folder, effort)
        if not finished or not (folder / "verdict").exists():
            return Claim("unknown", timed_out=not finished)
        verdict = (folder / "verdict").read_text().partition("\n")[0]
        # Two integers, the objective, two numbers a row, and then the columns.
        rows, columns = np.fromfile(folder / "values", dtype=np.int32, count=2)
        values = np.fromfile(folder / "values", offset=8)[1 + 2 * rows :][:columns]
    # When the clock stops its preprocessing, it reports that as infeasibility.
    timed_out = verdict.startswith("Stopped on time") or _wall_seconds(log) >= seconds
    if verdict.startswith(("Infeasible", "Integer infeasible")) and not timed_out:
        return Claim("infeasible", bound=math.inf)
    stated = re.search(rf"^Lower bound:\s+({NUMBER})", log, re.MULTILINE)
    if verdict.startswith("Optimal") and stated is None and not timed_out:
        return Claim("optimal", values, float(matrix.costs @ values))
    # The log rounds the bound to three decimals.
    bound = float(stated[1]) - 1e-3 if stated else -math.inf
    if verdict.startswith(("Optimal", "Stopped")) and "no integer solution" not in verdict:
        return Claim("feasible", values, bound, timed_out)
    return Claim("unknown", None, bound, timed_out)


def run_glpk(matrix: Matrix, effort: Effort) -> Claim:
    """Solve with GLPK, which takes whole seconds, and neither a start nor a limit on nodes."""
    with tempfile.TemporaryDirectory(prefix="fieldplan-") as name:
        folder = Path(name)
        write_mps(matrix, folder / "program.mps")
        seconds = max(1, math.floor(effort.deadline - time.monotonic()))
        command = ["glpsol", "--freemps", "program.mps", "--tmlim", str(seconds)]
        log, finished = _run([*command, "--write", "values"], folder, effort)
        if not finished or not (folder / "values").exists():
            return Claim("unknown", timed_out=not finished)
        lines = [line.split() for line in (folder / "values").read_text().splitlines()]
    if re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
        return Claim("infeasible", bound=math.inf)
    _, kind, _, _, *states, _ = next(line for line in lines if line[0] == "s")
    values = np.array([line[3 if kind == "bas" else 2] for line in lines if line[0] == "j"], float)
    value = float(matrix.costs @ values)
    if states == ["o"] and _glpk_blur(value) > max(_NEGLIGIBLE_COST, _cost_step(matrix)):
        return Claim("feasible", values, value - _glpk_blur(value))
    if states in (["o"], ["f", "f"]):
        return Claim("optimal", values, value)
    stated = re.findall(rf">=\s+({NUMBER})", log)
    bound = float(stated[-1]) - _glpk_blur(float(stated[-1])) if stated else -math.inf
    timed_out = "TIME LIMIT EXCEEDED" in log
    if states[0] == "f":
        return Claim("feasible", values, bound, timed_out)
    return Claim("unknown", None, bound, timed_out)


def _glpk_blur(value: float) -> float:
    """Twice the gain that GLPK ignores. Its `tol_obj` is relative, so scaling cannot lessen it."""
    return 2e-7 * (1 + abs(value))


def _cost_step(matrix: Matrix) -> float:
    """The least by which two solutions' costs can differ, if they are in whole hundredths."""
    hundredths = 100 * matrix.costs
    rounded = np.round(hundredths)
    is_whole = matrix.whole & (np.abs(hundredths - rounded) < 1e-6)
    if not is_whole[hundredths != 0].all():
        return 0.0
    return math.gcd(*map(int, rounded.tolist())) / 100


def _wall_seconds(log: str) -> float:
    stated = re.findall(rf"\(Wallclock seconds\):\s+({NUMBER})", log)
    return float(stated[-1]) if stated else 0.0


def _run(command: Sequence[str], folder: Path, effort: Effort) -> tuple[str, bool]:
    """The program's log, and whether it ended without being killed."""
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=subprocess.STDOUT
        ) as process,
    ):
        try:
            if not _ends(process, effort.deadline, effort) and command[0] == "cbc":
                process.send_signal(signal.SIGINT)  # CBC then writes the best that it has.
            finished = _ends(process, effort.deadline + GRACE_SECONDS, effort)
        finally:
            process.kill()
    return (folder / "log").read_text(errors="replace"), finished


def _ends(process: subprocess.Popen[bytes], deadline: float, effort: Effort) -> bool:
    while process.poll() is None and time.monotonic() < deadline:
        if effort.stop.wait(0.003):
            break
    return process.poll() is not None
