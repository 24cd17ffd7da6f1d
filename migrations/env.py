"""Alembic's entry point. `tomnext init` hands over a connection whose transaction holds the whole upgrade."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
with context.begin_transaction():
    context.run_migrations()
