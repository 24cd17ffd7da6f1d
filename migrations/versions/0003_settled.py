"""The snapshot of matured trades' cash that a close leaves for the next. It is a cache, and may be emptied."""

import sqlalchemy as sa
from alembic import op

from migrations.dialects import ID

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "settled_snapshots",
        sa.Column("run_id", ID, primary_key=True, autoincrement=False),
        sa.Column("content", sa.Text, nullable=False),
    )
