"""Plans in which a colleague may take a small share of the calls of each site."""
