"""A trade's rows as amounts in minor units, so far as the fixings in the ledger have settled them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, timedelta
from functools import cache

from sqlalchemy import Connection

from ledger import market_events
from ledger.database import as_date, query
from ledger.store import LATEST, stream_names
from pricing.conventions import Conventions
from pricing.fixings import Fixings, MissingData
from pricing.rows import COUNTED_WHEN_PAID, Contingent, Flow, Projected, Row

FACE = "face"  # Not a payment: what an unfixed row, such as an NDF, adds to the position.
HIDDEN = "unfixed"  # An option's payoff, which is not shown until it is known.
FROM_THE_DEAL = date.min.isoformat()
# A period's last fixing is dated a few days before its end, so rows are tried this far beyond the latest quote.
REACH = timedelta(7)

# currency, pay date, type, minor units, their digits, and the day number of the last fixing that bears on it
Amount = tuple[str, str, str, int | None, int, int | None]


class _Series(Mapping[str, Mapping[date, float]]):
    """Observations by name, each read when first wanted: most bookings want none."""

    def __init__(self, names: Callable[[], Iterable[str]], read: Callable[[str], Mapping[date, float]]) -> None:
        self._names, self._read = cache(names), cache(read)

    def __getitem__(self, name: str) -> Mapping[date, float]:
        return self._read(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names())

    def __len__(self) -> int:
        return len(list(self._names()))


def latest_quote_date(connection: Connection, position: int = LATEST) -> date:
    statement = "SELECT date FROM quote_records WHERE from_seq <= :position ORDER BY date DESC LIMIT 1"
    return as_date(query(connection, statement, position=position).scalar() or date.min)


class Amounts:
    """Works out amounts from the fixings known at a position and dated up to a day."""

    def __init__(self, connection: Connection, conventions: Conventions, position: int = LATEST, day: date = date.max):
        def fixed_names() -> list[str]:
            return [stream.partition("/")[2] for stream in stream_names(connection, "fixing", position)]

        def fixings(name: str) -> dict[date, float]:
            return {
                on: value for on, value in market_events.fixings_of(connection, name, position).items() if on <= day
            }

        @cache
        def closes() -> Mapping[str, Mapping[date, float]]:
            return Fixings.of(market_events.read_quotes(connection, date.min, day, position)).closes

        self.conventions = conventions
        self.fixings = Fixings(_Series(fixed_names, fixings), _Series(closes, lambda name: closes().get(name, {})))
        self.horizon = min(latest_quote_date(connection, position), day, date.max - REACH) + REACH
        self._digits, self._text = cache(conventions.digits), cache(date.isoformat)

    def of(self, rows: Iterable[Row]) -> list[Amount]:
        found: list[Amount] = []
        for row in rows:
            digits, pay = self._digits(row.currency), self._text(row.pay)
            if isinstance(row, Flow):
                found.append((row.currency, pay, row.type, int(row.amount.scaleb(digits)), digits, None))
            elif not isinstance(row, Contingent):
                last = row.last_fixing or row.pay
                minor = self._fixed(row, digits) if last <= self.horizon else None
                kind = row.type
                if minor is None and isinstance(row, Projected):
                    kind = HIDDEN if row.optional else kind
                    found += self._face(row, pay)
                found.append((row.currency, pay, kind, minor, digits, last.toordinal()))
        return found

    def _fixed(self, row: Row, digits: int) -> int | None:
        try:
            amount = row.fixed_amount(self.conventions, self.fixings)
        except (MissingData, ValueError, ArithmeticError):  # Such as a price of zero: the batch will name the trade.
            return None
        return None if amount is None else int(amount.scaleb(digits))

    def _face(self, row: Projected, pay: str) -> Iterator[Amount]:
        for currency, amount in row.face(self.conventions):
            digits = self._digits(currency)
            yield currency, pay, FACE, round(amount.scaleb(digits)), digits, None


def counts_from(kind: str, pay: str) -> str:
    """The date that must have been closed for an amount to be in the position at face value."""
    return pay if kind in COUNTED_WHEN_PAID else FROM_THE_DEAL
