"""The answer of each kind of job in words, without the cost of loading matplotlib."""
