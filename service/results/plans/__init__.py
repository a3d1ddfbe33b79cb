"""The results of assignments, evaluations and simulations."""
