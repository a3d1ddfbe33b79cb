"""Which solvers this machine has."""

import shutil

from solver_core.schema import UnsolvableError
from solver_core.solver_options import SolverName

_PROGRAMS = {"cbc": ("cbc", "coinor-cbc", "cbc"), "glpk": ("glpsol", "glpk-utils", "glpk")}


def is_installed(solver: SolverName) -> bool:
    """HiGHS comes with fieldplan; the others are programs on the PATH."""
    return solver not in _PROGRAMS or shutil.which(_PROGRAMS[solver][0]) is not None


def require_solver(solver: SolverName) -> None:
    """Say how to get a solver that is missing."""
    if not is_installed(solver):
        program, debian, homebrew = _PROGRAMS[solver]
        raise UnsolvableError(
            f"The solver {solver!r} is not installed: there is no `{program}` on the PATH of the "
            f"machine that solves. Install it with `apt-get install {debian}` (Debian, Ubuntu) or "
            f"`brew install {homebrew}` (macOS), or set solver.name to 'auto' or 'highs'."
        )
