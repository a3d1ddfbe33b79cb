"""The cheapest plan when each technician has one capacity: the generalized assignment problem."""
