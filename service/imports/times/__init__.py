"""Dates, time zones and working hours. Times are seconds since 1970, NaN where unknown."""
