"""The integer programs, as Pyomo models, and the searches that are built on them."""
