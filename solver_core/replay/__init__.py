"""A plan against the calls exactly as they came."""
