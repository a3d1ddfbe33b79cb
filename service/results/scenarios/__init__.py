"""The documents of scenario comparisons and of quotes."""
