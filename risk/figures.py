"""From the whole book's tally to the tables that a close publishes."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricing.quotes import Factor
from risk.day import Day
from risk.explain import STEPS
from risk.history import CARRY_DAYS
from risk.ladder import ladder
from risk.scenarios import sensitivities
from risk.tally import Tally, largest_movers
from risk.var import ALL, FEWEST_MOVES, FEWEST_SCENARIOS, expected_shortfall, value_at_risk

Tables = dict[str, pd.DataFrame]


class LastClose(NamedTuple):
    """What the previous date's run published."""

    values: Mapping[str, float]  # by book
    trades: Mapping[tuple[str, str], float]  # by trade and book, for the trades that cannot be valued now or then


def figures(day: Day, total: Tally, last: LastClose) -> Tables:
    market, tables = day.market, total.tables
    failures = tables["failures"].assign(carried_value=_carried(tables["failures"], last))
    quotes = sensitivities(market, day.scenarios.changes(total.scenario_values, "bumps"))
    codes = {*tables["flows"]["currency"], *tables["exposures"]["currency"]}
    digits = pd.Series({code: market.conventions.digits(code) for code in codes}, dtype=int)
    found = {
        "valuations": tables["valuations"],
        "ladder": ladder(tables["flows"], day.date, digits),
        "exposures": _exposures(day, tables["exposures"], digits),
        "pnl": _pnl(tables["pnl"], failures, tables["unopened"], last),
        "movers": largest_movers(tables["movers"]).sort_values("book", kind="stable"),
        "sensitivities": quotes,
        "var": _historical_var(day, total, quotes),
        "failures": failures,
        "stale_quotes": _stale_quotes(day),
    }
    found["warnings"] = pd.DataFrame(_warnings(day, total, found), columns=["topic", "message"])
    carried = {stale.factor for stale in day.stale}
    for name in ("ladder", "exposures", "pnl", "sensitivities", "var"):
        books = found[name]["book"]
        found[name]["failed_trades"] = _counts(failures[["book", "trade_id"]], books)
        found[name]["stale_quotes"] = _counts(_mattering(quotes, carried), books)
    return found


def _carried(trades: pd.DataFrame, last: LastClose) -> "pd.Series[float]":
    keys = zip(trades["trade_id"], trades["book"], strict=True)
    return pd.Series([last.trades.get(key, np.nan) for key in keys], trades.index, float)


def _exposures(day: Day, rows: pd.DataFrame, digits: pd.Series) -> pd.DataFrame:
    frame = rows.groupby(["book", "currency"], as_index=False).sum()
    parts, scale = ["cash", "pv", "option_delta"], 10.0 ** frame["currency"].map(digits).to_numpy(float)
    rates = [float(day.market.rate(code)[0]) for code in frame["currency"]]
    frame = frame.assign(rate=rates, exposure_base=frame[parts].sum(axis=1) * rates)
    frame[parts] = frame[parts].mul(scale, axis=0).round().div(scale, axis=0)
    return frame.assign(exposure=frame[parts].sum(axis=1))[frame[parts].any(axis=1)]


def _pnl(rows: pd.DataFrame, failures: pd.DataFrame, unopened: pd.DataFrame, last: LastClose) -> pd.DataFrame:
    """Worked in whole cents, so that the explanation adds up to the daily figure exactly."""
    books = pd.Index(
        sorted({*rows["book"], *(book for book, value in last.values.items() if value)}), dtype=object, name="book"
    )
    frame = rows.groupby("book").sum().reindex(books, fill_value=0.0)
    published = pd.Series(last.values, dtype=float).reindex(books, fill_value=0.0)
    frame["carried"] = failures.groupby("book")["carried_value"].sum().reindex(books, fill_value=0.0)
    frame["value"] += frame["carried"]
    not_revalued = _carried(unopened, last).groupby(unopened["book"]).sum().reindex(books, fill_value=0.0)
    frame["corrections"] = frame.pop("opening") + not_revalued - published
    cents = (frame * 100).round()
    cents["daily"] = cents["value"] - (published * 100).round()
    cents["residual"] = cents["daily"] - cents[list(STEPS[:-1])].sum(axis=1)
    return (cents / 100).reset_index()


def _historical_var(day: Day, total: Tally, quotes: pd.DataFrame) -> pd.DataFrame:
    settings, changes = day.settings, day.scenarios.changes(total.scenario_values, "historical").dropna(axis=1)
    enough = changes.shape[1] >= FEWEST_SCENARIOS and len(changes) > 0
    profits = np.vstack([changes.sum(), changes]) * settings.horizon_days**0.5 if enough else np.empty((0, 1))
    frame = pd.DataFrame({"book": pd.Series([ALL, *changes.index][: len(profits)], dtype=object)})
    return frame.assign(
        method="historical",
        confidence=settings.confidence,
        es_confidence=settings.es_confidence,
        horizon_days=settings.horizon_days,
        scenarios=changes.shape[1],
        var=value_at_risk(profits, settings.confidence),
        es=expected_shortfall(profits, settings.es_confidence),
        thin_factors=_counts(_mattering(quotes, set(_thin(day))), frame["book"]),
    )


def _thin(day: Day) -> dict[Factor, int]:
    counts = day.moves.real.sum(axis=1).tolist()
    return {factor: count for factor, count in zip(day.moves.factors, counts, strict=True) if count < FEWEST_MOVES}


def _mattering(quotes: pd.DataFrame, factors: set[Factor]) -> pd.DataFrame:
    """The (book, factor) pairs in which the book is sensitive to one of these factors."""
    rows = quotes[["book", "kind", "name", "tenor"]].itertuples(index=False)
    found = [(book, str(Factor(*factor))) for book, *factor in rows if tuple(factor) in factors]
    return pd.DataFrame(found, columns=["book", "factor"])


def _counts(pairs: pd.DataFrame, books: pd.Series) -> "pd.Series[int]":
    """From (book, thing) pairs, how many things each of the books has; ALL has every one."""
    counts = {**pairs["book"].value_counts().to_dict(), ALL: pairs.iloc[:, 1].nunique()}
    return books.map(counts).fillna(0).astype(int)


def _stale_quotes(day: Day) -> pd.DataFrame:
    rows = [(*s.factor, s.last_quoted, s.value, "dropped" if s.dropped else "carried") for s in day.stale]
    return pd.DataFrame(rows, columns=["kind", "name", "tenor", "last_quoted", "value", "status"])


def _warnings(day: Day, total: Tally, found: Tables) -> Iterator[tuple[str, str]]:
    for (status, last), rows in found["stale_quotes"].groupby(["status", "last_quoted"]):
        what = "carried from" if status == "carried" else f"dropped after {CARRY_DAYS} business days, last quoted on"
        yield "stale", f"stale quotes {what} {last}: {_listed(rows)}"
    usable = int(day.scenarios.changes(total.scenario_values, "historical").notna().all().sum())
    if usable < len(day.moves.days):
        yield "history", f"{len(day.moves.days) - usable} historical moves give no market that fits, and are left out"
    if usable < FEWEST_SCENARIOS:
        yield "history", f"no VaR: the market history gives {usable} scenarios, and it takes {FEWEST_SCENARIOS}"
    else:
        thin, rows = _thin(day), found["sensitivities"][["kind", "name", "tenor"]].drop_duplicates()
        counts = [thin.get(Factor(*factor), -1) for factor in rows.itertuples(index=False)]
        for count, group in rows.assign(moves=counts).query("moves >= 0").groupby("moves"):
            assumed = "are taken as unchanged on other days, so VaR may be too low"
            yield (
                "history",
                f"thin history: {_listed(group)} have {count} one-day moves, under {FEWEST_MOVES}, and {assumed}",
            )
    for code in sorted({*found["exposures"]["currency"]}):
        if day.market.conventions.lacks_holidays(code):
            yield "calendar", f"{code} has no holiday calendar, so only weekends are closed"
    yield from (("market", note) for note in total.notes)


def _listed(factors: pd.DataFrame) -> str:
    """Such as `ois SOFR 1Y 2Y, spot EURUSD`."""
    groups = factors.groupby(["kind", "name"])["tenor"]
    return ", ".join(" ".join([*map(str, key), *tenors]).strip() for key, tenors in groups)
