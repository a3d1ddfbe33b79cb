"""Who should own which site (section 3 of the paper)."""
