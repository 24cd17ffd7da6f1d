"""The journal of jobs, their steps and their alerts. It is a record of operations: no figure depends on it."""

import sqlalchemy as sa
from alembic import op

from migrations.dialects import ID, MOMENT, NAME, amount, create_view, execute, is_postgres

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    _jobs()
    _steps()
    _alerts()


def _jobs() -> None:
    op.create_table(
        "job_records",
        sa.Column("job_id", ID, primary_key=True, autoincrement=False),
        sa.Column("job", NAME, nullable=False),
        sa.Column("subject", NAME, nullable=False),
        sa.Column("business_date", sa.Date),
        sa.Column("run_id", sa.BigInteger),
        sa.Column("status", NAME, nullable=False),
        sa.Column("attempt", sa.Integer, nullable=False),
        sa.Column("started_by", NAME, nullable=False),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("process", sa.Text, nullable=False),
        sa.Column("ledger_seq", sa.BigInteger, nullable=False),
        sa.Column("started_at", MOMENT, nullable=False),
        sa.Column("finished_at", MOMENT),
        sa.Column("claimed_until", MOMENT),
        sa.Column("retry_at", MOMENT),
        sa.Column("step", sa.Text),
        sa.Column("summary", sa.Text),
        sa.Column("error", sa.Text),
    )
    op.create_index("job_records_by_subject", "job_records", ["job", "subject", "job_id"])
    execute("CREATE UNIQUE INDEX job_records_claims ON job_records (job) WHERE status = 'running'")
    seconds = (
        "round(CAST(extract(epoch FROM finished_at - started_at) AS numeric), 3)"
        if is_postgres()
        else "round((julianday(finished_at) - julianday(started_at)) * 86400, 3)"
    )
    create_view(
        "job_runs",
        f"""SELECT job_id, job, subject, business_date, run_id, status, attempt, started_at, finished_at,
                   {seconds} AS seconds, summary, error, step, retry_at, claimed_until, started_by, actor, process
            FROM job_records""",
    )


def _steps() -> None:
    op.create_table(
        "job_step_records",
        sa.Column("job_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("step", sa.Text, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("cpu_seconds", sa.Double, nullable=False),
        sqlite_with_rowid=False,
    )
    create_view(
        "job_steps",
        f"""SELECT j.job_id, j.job, j.subject, j.business_date, j.run_id, s.number, s.step,
                   {amount("s.seconds")} AS seconds, {amount("s.cpu_seconds")} AS cpu_seconds,
                   CASE WHEN s.step = j.step THEN j.error END AS error
            FROM job_records j JOIN job_step_records s ON s.job_id = j.job_id""",
    )


def _alerts() -> None:
    op.create_table(
        "job_alert_records",
        sa.Column("alert_id", ID, primary_key=True, autoincrement=False),
        sa.Column("job_id", sa.BigInteger, nullable=False),
        sa.Column("event", NAME, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("raised_at", MOMENT, nullable=False),
        sa.Column("status", NAME, nullable=False),
    )
    create_view(
        "job_alerts",
        """SELECT a.alert_id, a.raised_at, a.event, j.subject, j.business_date, j.run_id, a.message, a.status, a.job_id
           FROM job_alert_records a JOIN job_records j ON j.job_id = a.job_id""",
    )
