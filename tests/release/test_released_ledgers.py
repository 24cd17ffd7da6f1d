"""A ledger that any release wrote opens, verifies, replays and goes on, here and on PostgreSQL."""

import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from jobs.version import VERSION
from tests import postgres

LEDGERS = sorted(Path(__file__).parent.glob("*.db.xz"))
FIGURES = "select run_id, book, value, daily from all_pnl order by 1, 2"


def events(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("select seq, payload, hash from events order by seq").fetchall()


def test_this_version_has_left_one():
    assert f"{VERSION}.db.xz" in [path.name for path in LEDGERS], "run `python -m tests.release.sample_ledger`"


@pytest.mark.parametrize("saved", LEDGERS, ids=lambda path: path.name)
def test_a_released_ledger_still_works(saved, tomnext, tmp_path, postgres_server):
    path = tmp_path / "tomnext.db"
    path.write_bytes(lzma.decompress(saved.read_bytes()))
    written = events(path)
    tomnext("init")
    assert events(path)[: len(written)] == written
    tomnext("verify", "--head", written[-1][2])
    runs = tomnext.sql("select run_id from runs")
    assert len(runs) >= 4
    for run in runs:
        tomnext("replay", run["run_id"])
    tomnext("eod", "--date", "2026-06-12")
    figures = tomnext.sql(FIGURES)
    tomnext("export", "events.jsonl", "--figures", "figures.jsonl")
    with postgres.database(postgres_server) as tomnext.db:
        tomnext("import", "events.jsonl", "--figures", "figures.jsonl")
        assert tomnext.sql(FIGURES) == figures
