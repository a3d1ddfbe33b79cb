"""The result of a flexibility study."""
