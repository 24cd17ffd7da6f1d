"""The events, their guards, their projections and the live views."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from migrations.dialects import ID, MOMENT, NAME, amount, create_view, execute, is_postgres, whole_units

revision = "0001"
down_revision = None

REFUSAL = "the ledger is append-only: record a correcting event instead"
LATEST_CLOSE = "(SELECT max(business_date) FROM run_records)"


def upgrade() -> None:
    _events()
    (_guard_postgres if is_postgres() else _guard_sqlite)()
    _settings()
    _runs()
    _quotes()
    _trades()
    _holdings()
    _flows()
    _positions()
    create_view("schema_version", "SELECT version_num AS revision FROM alembic_version")


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _key(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def _partial_index(name: str, table: str, columns: str, where: str) -> None:
    execute(f"CREATE INDEX {name} ON {table} ({columns}) WHERE {where}")


def _events() -> None:
    op.create_table(
        "events",
        _key("seq", ID),
        _required("recorded_at", MOMENT),
        _required("actor", sa.Text),
        _required("type", sa.Text),
        _required("schema_version", sa.Integer),
        _required("stream", NAME),
        sa.Column("effective_date", sa.Date),
        sa.Column("reason", sa.Text),
        sa.Column("source_name", sa.Text),
        sa.Column("source_sha256", sa.Text),
        _required("payload", sa.Text),
        _required("hash", sa.Text),
        sa.CheckConstraint("seq > 0", name="events_count_from_one"),
    )
    op.create_index("events_by_stream", "events", ["stream", "seq"])
    create_view(
        "audit_trail",
        """SELECT seq, recorded_at, actor, type,
                  CASE WHEN substr(stream, 1, 6) = 'trade/' THEN substr(stream, 7) END AS trade_id,
                  effective_date, reason, stream, source_name, source_sha256, payload, hash
           FROM events""",
    )


def _guard_sqlite() -> None:
    refuse = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
    execute(f"CREATE TRIGGER events_refuse_update BEFORE UPDATE ON events {refuse}")
    execute(f"CREATE TRIGGER events_refuse_delete BEFORE DELETE ON events {refuse}")
    # INSERT OR REPLACE deletes without firing the trigger above, so only the next number may be inserted.
    execute(
        "CREATE TRIGGER events_refuse_replace BEFORE INSERT ON events "
        f"WHEN NEW.seq <> coalesce((SELECT max(seq) FROM events), 0) + 1 {refuse}"
    )


def _guard_postgres() -> None:
    execute(
        "CREATE FUNCTION refuse_rewriting() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN RAISE EXCEPTION '{REFUSAL}'; END $$"
    )
    for action in ("update", "delete", "truncate"):
        name = f"events_refuse_{action}"
        execute(f"CREATE TRIGGER {name} BEFORE {action} ON events EXECUTE FUNCTION refuse_rewriting()")
        execute(f"ALTER TABLE events ENABLE ALWAYS TRIGGER {name}")
    # Writers queue on this empty table. Locking `events` would need the right to update it, and any reader could
    # take an advisory lock.
    execute("CREATE TABLE append_lock ()")


def _settings() -> None:
    op.create_table(
        "setting_records",
        _key("seq", ID),
        _required("section", NAME),
        _required("key", NAME),
        sa.Column("value", sa.Text),
    )
    op.create_index("setting_records_by_key", "setting_records", ["section", "key", "seq"])
    create_view(
        "settings",
        """SELECT section, key, value, seq FROM setting_records s
           WHERE value IS NOT NULL
             AND seq = (SELECT max(seq) FROM setting_records WHERE section = s.section AND key = s.key)""",
    )


def _runs() -> None:
    op.create_table(
        "run_records",
        _key("run_id", ID),
        sa.Column("previous_run_id", sa.BigInteger),
        _required("business_date", sa.Date),
        _required("ledger_seq", sa.BigInteger),
        _required("ledger_hash", sa.Text),
        _required("started_at", MOMENT),
        _required("finished_at", MOMENT),
        _required("version", sa.Text),
        _required("seq", sa.BigInteger),
        _required("actor", sa.Text),
    )
    op.create_index("run_records_by_date", "run_records", ["business_date", "run_id"])
    create_view(
        "runs",
        """SELECT run_id, previous_run_id, business_date,
                  CASE WHEN run_id = (SELECT max(run_id) FROM run_records WHERE business_date = r.business_date)
                       THEN 'published' ELSE 'superseded' END AS status,
                  ledger_seq, ledger_hash, started_at, finished_at, version, seq, actor
           FROM run_records r""",
    )


def _quotes() -> None:
    op.create_table(
        "quote_records",
        _key("date", sa.Date),
        _key("kind", NAME),
        _key("name", NAME),
        _key("tenor", NAME),
        _key("from_seq", sa.BigInteger),
        sa.Column("to_seq", sa.BigInteger),
        _required("value", sa.Double),
        sqlite_with_rowid=False,
    )
    columns = f"date, kind, name, tenor, {amount('value')} AS value"
    create_view("quotes", f"SELECT {columns}, from_seq AS seq FROM quote_records WHERE to_seq IS NULL")
    create_view("quote_versions", f"SELECT {columns}, from_seq, to_seq FROM quote_records")


# In the tables of trades, holdings and flows, `id` is the seq of the trade's booking times 2**20, plus a count. So a
# trade's rows lie together, need no second index, and get the same ids when they are rebuilt.


def _trades() -> None:
    op.create_table(
        "trade_records",
        _key("id", ID),
        _required("trade_id", NAME),
        _required("version", sa.Integer),
        _required("status", sa.Text),
        _required("product", sa.Text),
        _required("trade_date", sa.Date),
        _required("book", NAME),
        _required("counterparty", NAME),
        _required("side", sa.Text),
        sa.Column("instrument", sa.Text),
        sa.Column("rate_index", sa.Text),
        sa.Column("notional", sa.Double),
        sa.Column("rate", sa.Double),
        sa.Column("end_date", sa.Date),
        _required("from_seq", sa.BigInteger),
        sa.Column("to_seq", sa.BigInteger),
        _required("effective_from", sa.Date),
        sa.Column("effective_to", sa.Date),
        sa.Column("last_date", sa.Date),
    )
    op.create_index("trade_records_by_trade", "trade_records", ["trade_id"])
    terms = f"""product, trade_date, book, counterparty, side, instrument, rate_index,
                {amount("notional")} AS notional, {amount("rate")} AS rate, end_date"""
    create_view(
        "trade_versions",
        f"""SELECT trade_id, version, status, {terms}, from_seq, to_seq, effective_from, effective_to
            FROM trade_records""",
    )
    create_view(
        "trades",
        f"""SELECT trade_id, version,
                   CASE WHEN status = 'live' AND last_date <= {LATEST_CLOSE} THEN 'matured' ELSE status END AS status,
                   {terms}
            FROM trade_records WHERE to_seq IS NULL AND effective_to IS NULL""",
    )


def _holdings() -> None:
    """Only the batch reads this table, so its dates are day numbers and its open ends are large numbers."""
    op.create_table(
        "holding_records",
        _key("id", ID),
        _required("trade_id", NAME),
        _required("book", NAME),
        _required("counterparty", NAME),
        _required("product", sa.Text),
        _required("trade_date", sa.Integer),
        _required("last_date", sa.Integer),
        _required("from_seq", sa.BigInteger),
        _required("to_seq", sa.BigInteger),
        _required("effective_from", sa.Integer),
        _required("effective_to", sa.Integer),
        _required("records", sa.LargeBinary),
        _required("claims", sa.LargeBinary),
    )
    in_force = ["last_date", "effective_to", "to_seq", "effective_from", "from_seq"]
    op.create_index("holding_records_by_last_date", "holding_records", in_force)
    op.create_index("holding_records_by_start", "holding_records", ["effective_from"])
    op.create_table("packing_format", _key("format", ID))
    op.create_table(
        "batch_decisions",
        _key("id", ID),
        _required("trade_id", NAME),
        _required("seq", sa.BigInteger),
        _required("closing", sa.Date),
    )


def _flows() -> None:
    op.create_table(
        "flow_records",
        _key("id", ID),
        _required("book", NAME),
        _required("counterparty", NAME),
        _required("currency", NAME),
        _required("pay_date", sa.Date),
        _required("type", sa.Text),
        sa.Column("minor", sa.BigInteger),
        _required("digits", sa.SmallInteger),
        sa.Column("last_fixing", sa.Integer),
    )
    _partial_index("flow_records_by_fixing", "flow_records", "last_fixing", "last_fixing IS NOT NULL")
    # SQLite must go from each trade to its flows. PostgreSQL may also go the other way, or hash both.
    same_trade = "f.id BETWEEN t.id >> 20 << 20 AND t.id | 1048575"
    if is_postgres():
        same_trade += " AND t.id BETWEEN f.id >> 20 << 20 AND f.id | 1048575 AND t.id >> 20 = f.id >> 20"
    create_view(
        "cash_flows",
        f"""SELECT t.trade_id, f.book, f.counterparty, f.currency, f.pay_date, f.type,
                   {whole_units("f.minor", "f.digits")} AS amount
            FROM trade_records t CROSS JOIN flow_records f
            WHERE {same_trade}
              AND t.to_seq IS NULL AND t.effective_to IS NULL AND f.type NOT IN ('face', 'unfixed')""",
    )


def _positions() -> None:
    """An amount counts once `counts_from` has been closed; those that count from the deal have the year 1."""
    op.create_table(
        "position_totals",
        _key("book", NAME),
        _key("counts_from", sa.Date),
        _key("currency", NAME),
        _key("digits", sa.SmallInteger),
        _required("minor", sa.BigInteger),
        sqlite_with_rowid=False,
    )
    _partial_index("position_totals_at_zero", "position_totals", "minor", "minor = 0")
    create_view(
        "positions",
        f"""SELECT book, currency, {whole_units("sum(minor)", "digits")} AS amount FROM position_totals
            WHERE counts_from <= coalesce({LATEST_CLOSE}, '0001-01-01')
            GROUP BY book, currency, digits HAVING sum(minor) <> 0""",
    )
