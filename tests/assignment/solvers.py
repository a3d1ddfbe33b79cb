"""The solvers as test parameters, which skip where a program is absent."""

import pytest

from solver_core.solvers.installed import is_installed

NAMED_SOLVERS = [
    pytest.param(name, marks=pytest.mark.skipif(not is_installed(name), reason=f"needs {name}"))
    for name in ("highs", "cbc", "glpk")
]
SOLVERS = ["auto", *NAMED_SOLVERS]
