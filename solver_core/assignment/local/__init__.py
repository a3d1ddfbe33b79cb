"""Local search: simulated annealing over plans, with a quick model of each queue."""
