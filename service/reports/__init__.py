"""The document of a result as a self-contained HTML report."""
