"""Alembic's entry point. `tomnext init` hands over a connection whose transaction holds the whole upgrade.

`verify` hands over none, but a dialect and a dictionary: nothing is run, and each view's query is put in it.
"""

from io import StringIO

from alembic import context

given = context.config.attributes
if "views" in given:
    context.configure(dialect_name=given["dialect"], as_sql=True, output_buffer=StringIO(), views=given["views"])
else:
    context.configure(connection=given["connection"], transactional_ddl=True)
with context.begin_transaction():
    context.run_migrations()
