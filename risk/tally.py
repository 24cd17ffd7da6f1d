"""Revalues one share of the book. Tallies add up, so shares can be worked on anywhere and in any order."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricing.arrays import Floats, Ints
from risk.book import Book, Holding
from risk.day import Day
from risk.explain import MARKET_STEPS, contributed, explained
from risk.greeks import currencies_of, exposures, trade_greeks
from risk.ladder import flows_by
from risk.position import IN_NPV, Position

MOVERS = 20  # trades listed for each book


class Standing(IntEnum):
    """How a holding stands to the last close."""

    KEPT = 0  # held then and now
    GONE = 1  # held then; a lifecycle event has since replaced it
    CHANGED = 2  # what replaced one
    NEW = 3  # of a trade that the last close did not have


class Share(NamedTuple):
    """Some holdings, with all those of each trade among them."""

    holdings: Sequence[Holding]
    standings: Sequence[Standing]


@dataclass
class Tally:
    scenario_values: pd.DataFrame  # books x the day's scenarios
    tables: dict[str, pd.DataFrame]  # rows to be put together, then summed by their keys
    notes: list[str]

    @classmethod
    def total(cls, tallies: Sequence["Tally"]) -> "Tally":
        values = pd.concat([tally.scenario_values for tally in tallies]).groupby(level=0).sum(skipna=False)
        tables = {name: pd.concat([t.tables[name] for t in tallies], ignore_index=True) for name in tallies[0].tables}
        return cls(values, tables, sorted({note for tally in tallies for note in tally.notes}))


def tally(day: Day, share: Share) -> Tally:
    book, standings = Book(share.holdings, day.market.conventions), np.array(share.standings, np.int64)
    position = Position(book, day.market)
    position.fail_overdue()
    paid_in = contributed(position, day.rate_on)
    codes, names = pd.factorize(book.books, sort=True)
    labels, books = np.where(standings == Standing.GONE, -1, codes), list(names)
    shifts = day.shifts(currencies_of(position))
    trades = pd.DataFrame({"trade_id": book.trade_ids, "book": book.books, "product": book.products}, dtype=object)
    profits = _profits(day, position, standings, paid_in)
    is_live = (labels >= 0) & position.valued & (book.last_pay > position.today)
    figures = {"counterparty": book.counterparties, "npv": profits["npv"], **trade_greeks(position, shifts)}
    tables = {
        "valuations": trades.assign(**figures)[is_live],
        "flows": flows_by(position, labels, books),
        "exposures": exposures(position, shifts, labels, books),
        "pnl": pd.DataFrame(profits).groupby(book.books).sum().rename_axis("book").reset_index(),
        "movers": _movers(trades, profits),
        "failures": _failures(trades, position, labels),
        "unopened": trades[(standings <= Standing.GONE) & np.isnan(profits["opening"])],
    }
    values = position.by_group(day.scenarios.market, labels, len(books))
    return Tally(pd.DataFrame(values, index=pd.Index(books, dtype=object)), tables, list(day.market.notes))


def _profits(day: Day, position: Position, standings: Ints, paid_in: Floats) -> dict[str, Floats]:
    """Each holding's part in its book's value and in the day's profit. NaN is none, or none that can be told."""
    held_now, held_then = standings != Standing.GONE, standings <= Standing.GONE
    value, nothing = position.base() - paid_in, np.full(len(standings), np.nan)
    steps = dict.fromkeys(("opening", "carry", *MARKET_STEPS), nothing)
    if day.walk and held_then.any():
        steps = explained(position, day.walk, day.rate_on, held_then, paid_in)
    given_up = np.where(np.isnan(steps["carry"]), np.nan, -value)
    return steps | {
        "value": np.where(held_now, value, np.nan),
        "npv": np.where(held_now, position.base(IN_NPV), np.nan),
        "cash": np.where(held_now, position.base(["cash"]), np.nan),
        "new_trades": np.where(standings == Standing.NEW, value, np.nan),
        "lifecycle": np.select([standings == Standing.CHANGED, ~held_now], [value, given_up], np.nan),
    }


def _movers(trades: pd.DataFrame, profits: dict[str, Floats]) -> pd.DataFrame:
    steps = {name: np.nan_to_num(profits[name]) for name in ("new_trades", "lifecycle", "carry", *MARKET_STEPS)}
    frame = trades.assign(daily=sum(steps.values()), **steps)
    repeated = frame["trade_id"].duplicated(keep=False)
    summed = frame[repeated].groupby(["trade_id", "book", "product"], as_index=False).sum()
    return largest_movers(pd.concat([frame[~repeated], summed], ignore_index=True))


def largest_movers(frame: pd.DataFrame) -> pd.DataFrame:
    sizes = frame["daily"].abs().round(2)
    return frame.loc[sizes[sizes > 0].sort_values(ascending=False, kind="stable").index].groupby("book").head(MOVERS)


def _failures(trades: pd.DataFrame, position: Position, labels: Ints) -> pd.DataFrame:
    failed = [n for n in sorted(position.failures) if labels[n] >= 0]
    reasons = pd.Series([position.failures[n] for n in failed], failed, object)
    return trades.iloc[failed].assign(reason=reasons).drop_duplicates(["trade_id", "book"])
