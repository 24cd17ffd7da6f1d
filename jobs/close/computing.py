"""One date's figures, from the ledger at one position. Nothing is written here, so a close and a replay share it."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import pandas as pd
from sqlalchemy import Connection

from jobs import results
from jobs.close.book import HeldBook
from jobs.close.inputs import Carried, last_close, read_day
from jobs.close.progress import Progress
from ledger.runs import RunPublished
from pricing.rows import Decision
from risk.day import Day
from risk.figures import Tables, figures
from risk.history import History
from risk.tally import Share, Tally, tally

# Gives each share's tally, in order, wherever it has them worked out.
Revaluer = Callable[[Day, Sequence[Share]], Iterator[Tally]]


def in_process(day: Day, shares: Sequence[Share]) -> Iterator[Tally]:
    return (tally(day, share) for share in shares)


class Request(NamedTuple):
    day: date
    position: int
    previous: RunPublished | None  # the run of the last date before
    withdrawing: date | None  # the batch's decisions from this date on are to be taken again


class Computed(NamedTuple):
    tables: Tables
    rows: dict[str, results.Rows]
    decisions: list[tuple[str, Decision]]
    carried: Carried


def compute(
    connection: Connection,
    request: Request,
    history: History,
    book: HeldBook,
    progress: Progress,
    revalue: Revaluer = in_process,
) -> Computed:
    on, position, previous, withdrawing = request
    with progress.step("read the book"):
        day = read_day(connection, on, position, history, previous)
        shares, decisions = book.for_close(connection, day.market, position, previous, withdrawing)
    with progress.step("revalue"):
        total = Tally.total(list(progress.counted(revalue(day, shares), len(shares))))
    with progress.step("add up"):
        unvalued = [*total.tables["failures"]["trade_id"], *total.tables["unopened"]["trade_id"]]
        tables = figures(day, total, last_close(connection, previous, unvalued, book.cached))
        rows = {name: results.as_rows(name, frame) for name, frame in tables.items()}
    pnl, failures = tables["pnl"], tables["failures"][["trade_id", "book", "carried_value"]]
    failed = [(trade, name, None if pd.isna(value) else value) for trade, name, value in failures.to_numpy().tolist()]
    return Computed(
        tables, rows, decisions, Carried(dict(zip(pnl["book"], pnl["value"].tolist(), strict=True)), failed)
    )
