"""A log of past calls becomes sites with rates and repair times."""
