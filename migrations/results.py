"""The shape that every table of a run's figures has.

`run_NAME` holds all runs' rows, with each amount as a whole number of its smallest shown unit. The view `eod_NAME`
shows the latest run of each date, and `all_NAME` every run.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

from migrations.dialects import NAME, amount, create_view, whole_units

_TYPES: dict[str, Any] = {"text": NAME, "date": sa.Date(), "count": sa.BigInteger(), "number": sa.Double()}
_DIGITS = {"money": "2", "amount": "4"}


def create_results(name: str, columns: str, with_views: bool = True) -> None:
    """`columns` is such as `book:text value:money`. Money is in the base currency, an amount in its row's own."""
    kinds = dict(column.split(":") for column in columns.split())
    op.create_table(
        f"run_{name}",
        sa.Column("run_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("line", sa.Integer, primary_key=True, autoincrement=False),
        *(sa.Column(column, _TYPES.get(kind, sa.BigInteger())) for column, kind in kinds.items()),
        sqlite_with_rowid=False,
    )
    if not with_views:
        return
    shown = ", ".join(f'{_shown(column, kind)} AS "{column}"' for column, kind in kinds.items())
    select = f"SELECT r.business_date, r.run_id, {shown} FROM runs r JOIN run_{name} f ON f.run_id = r.run_id"
    create_view(f"all_{name}", select)
    create_view(f"eod_{name}", f"{select} WHERE r.status = 'published'")


def _shown(name: str, kind: str) -> str:
    column = f'f."{name}"'
    if kind in _DIGITS:
        return whole_units(column, _DIGITS[kind])
    return amount(column) if kind == "number" else column
