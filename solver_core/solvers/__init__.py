"""Running a linear or integer Pyomo model on HiGHS, CBC or GLPK, within a time limit."""
