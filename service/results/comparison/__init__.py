"""The result of a crew comparison."""
