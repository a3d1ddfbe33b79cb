"""One technician as an M/G/1 queue (section 2 of the paper), and the evaluation of a plan."""
