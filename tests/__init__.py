"""The tests. This file keeps the name `tests` ours: some libraries install a package of it."""
