"""Rates and repair times from a record of past calls."""
