"""The answer of a job in a sentence, and as a self-contained HTML report."""
