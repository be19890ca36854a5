"""Alembic's script, which migrates on the connection and in the transaction of `app.store.migrate`."""

from alembic import context

from app.store.schema import metadata

context.configure(context.config.attributes["connection"], target_metadata=metadata, render_as_batch=True)
with context.begin_transaction():
    context.run_migrations()
