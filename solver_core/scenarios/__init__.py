"""Variants of one region, planned side by side."""
