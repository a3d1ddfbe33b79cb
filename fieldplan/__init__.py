"""Plan field service."""
