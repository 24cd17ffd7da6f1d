"""The book that a close values: read once, kept up to date from day to day, and cut into shares."""

from collections.abc import Iterable, Iterator
from datetime import date

from sqlalchemy import Connection

from jobs.close.deciding import decide, first_due
from jobs.close.inputs import engine_holding
from ledger import decisions, holdings, trades
from ledger.holdings import Holding
from ledger.runs import RunPublished
from pricing.market import Market
from pricing.rows import Decision
from risk.book import Holding as EngineHolding
from risk.tally import Share, Standing

SHARE_SIZE = 50_000  # holdings
ByTrade = dict[int, list[Holding]]  # by the seq of the trade's booking


def _by_trade(held: Iterable[Holding]) -> ByTrade:
    found: ByTrade = {}
    for holding in held:
        found.setdefault(holding.booked_seq, []).append(holding)
    return found


class HeldBook:
    """With `cached` false, everything comes from the events alone."""

    def __init__(self, cached: bool = True) -> None:
        self.cached = cached
        self._at: tuple[date, int] | None = None
        self._held: ByTrade = {}

    def read(self, connection: Connection, day: date, position: int) -> ByTrade:
        if self._at is None:
            self._held = _by_trade(holdings.read_holdings(connection, day, position, cached=self.cached))
        else:
            old, new = holdings.changed_holdings(connection, self._at, (day, position), self.cached)
            for holding in old:
                self._held.pop(holding.booked_seq, None)
            self._held |= _by_trade(new)
        self._at = day, position
        return self._held

    def for_close(
        self, connection: Connection, market: Market, position: int, previous: RunPublished | None, since: date | None
    ) -> tuple[list[Share], list[tuple[str, Decision]]]:
        """The book after the day's decisions, and those decisions. The batch's own from `since` on are set aside."""
        day, conventions = market.day, market.conventions
        now = dict(self.read(connection, day, position))
        then: ByTrade = {}
        if previous:
            old, new = holdings.changed_holdings(
                connection, (previous.business_date, position), (day, position), self.cached
            )
            then = {holding.booked_seq: [] for holding in new} | _by_trade(old)
        waiting = (held for held in now.values() if held[-1].last_date == date.max or held[0].last_date == date.max)
        due = [held[0].trade_id for held in waiting if first_due(held, market)]
        due += self._decided_since(connection, since, position) if since else []
        taken = []
        for trade in trades.read_trades(connection, due, position).values():
            trade, made = decide(trade.without_batch_decisions(since) if since else trade, market)
            taken += [(trade.trade_id, decision) for decision in made]
            now[trade.booked_seq] = holdings.holdings_of(trade, conventions, day)
            if previous:
                then[trade.booked_seq] = holdings.holdings_of(trade, conventions, previous.business_date)
        return list(_shares(now, then, previous.ledger_seq if previous else 0)), taken

    def _decided_since(self, connection: Connection, since: date, position: int) -> list[str]:
        if self.cached:
            return decisions.decided_since(connection, since)
        return [trade.trade_id for trade in trades.all_trades(connection, position) if trade.batch_decisions(since)]


def _shares(now: ByTrade, then: ByTrade, last_position: int) -> Iterator[Share]:
    """`then` has the last close's holdings of the trades that differ. There is always one share, if an empty one."""
    held: list[EngineHolding] = []
    standings: list[Standing] = []
    for seq in sorted(now.keys() | then.keys()):
        if len(held) >= SHARE_SIZE:
            yield Share(held, standings)
            held, standings = [], []
        present = now.get(seq, [])
        before = then.get(seq, present) if seq <= last_position else []
        if before == present:
            groups = [(present, Standing.KEPT)]
        else:
            groups = [(before, Standing.GONE), (present, Standing.CHANGED if before else Standing.NEW)]
        for group, standing in groups:
            held += map(engine_holding, group)
            standings += [standing] * len(group)
    yield Share(held, standings)
