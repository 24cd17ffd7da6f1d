"""One date's figures, from the ledger at one position. Nothing is written here, so a close and a replay share it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from jobs import results
from jobs.close.book import HeldBook, Reading
from jobs.close.inputs import Carried, last_close, read_day
from jobs.close.progress import Progress
from jobs.close.settled import Snapshot
from ledger.runs import RunPublished
from pricing.rows import Decision
from risk.day import Day
from risk.figures import Tables, figures
from risk.history import History
from risk.tally import Share, Tally, tally

# Gives each share's tally, in order, wherever it has them worked out.
Revaluer = Callable[[Day, Iterable[Share]], Iterator[Tally]]


def in_process(day: Day, shares: Iterable[Share]) -> Iterator[Tally]:
    return (tally(day, share) for share in shares)


class Request(NamedTuple):
    day: date
    position: int
    previous: RunPublished | None  # the run of the last date before
    withdrawing: date | None  # the batch's decisions from this date on are to be taken again
    monte_carlo: bool = False  # add the simulated measures, whatever the settings say


class Computed(NamedTuple):
    tables: Tables
    rows: dict[str, results.Rows]
    decisions: list[tuple[str, Decision]]
    withdrawn: list[str]  # the trades whose decisions from `withdrawing` on are to be reversed
    carried: Carried
    settled: Snapshot | None  # for the next close


def compute(
    connection: Connection,
    request: Request,
    history: History,
    book: HeldBook,
    progress: Progress,
    revalue: Revaluer = in_process,
) -> Computed:
    on, position, previous, withdrawing, monte_carlo = request
    with progress.step("read the book"):
        day = replace(read_day(connection, on, position, history, previous), monte_carlo=monte_carlo)
        reading = Reading(book, connection, day.market, position, previous, withdrawing, history)
    with progress.step("revalue"):
        tallies = list(progress.counted(revalue(day, progress.drawing("read the book", reading.shares()))))
    with progress.step("add up"):
        total = Tally.total(tallies)
        unvalued = [*total.tables["failures"]["trade_id"], *total.tables["unopened"]["trade_id"]]
        tables = figures(day, total, last_close(connection, previous, unvalued, book.cached))
        rows = {name: results.as_rows(name, frame) for name, frame in tables.items()}
    told = set(tables["warnings"]["message"])
    carried = Carried.after(day, tables)
    carried.remarks = [note for note in reading.market.notes if note not in told]
    return Computed(tables, rows, reading.decisions, reading.withdrawn, carried, book.left)
