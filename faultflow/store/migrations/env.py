"""Run by Alembic, inside the transaction that `Connection` has opened."""

from alembic import context

from faultflow.store.connection import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
