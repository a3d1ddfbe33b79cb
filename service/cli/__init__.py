"""The `fieldplan` command."""
