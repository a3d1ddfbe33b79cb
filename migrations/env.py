"""Alembic's entry. `fieldplan migrate` supplies the connection, its lock and its transaction."""

from alembic import context

from worker.store.tables import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata)
context.run_migrations()
