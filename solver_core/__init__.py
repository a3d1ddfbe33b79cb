"""The mathematics of fieldplan, with its inputs and results.

Each subject keeps its pydantic models apart from its solver, and no ``__init__`` imports anything,
so the API can validate a request without loading SciPy, numba or Pyomo.
"""
