"""The HTTP interface: routes, errors, limits and access."""
