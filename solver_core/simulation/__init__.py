"""Simulation of a plan call by call, with teams and their hand-over rules."""
