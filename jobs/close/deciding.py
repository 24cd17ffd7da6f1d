"""The exercises, lapses and touches that a close finds due. They are worked out here, and written with the run."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from ledger import backdating, decisions, trades
from ledger.database import batches
from ledger.holdings import Holding, holdings_of
from ledger.runs import RunPublished
from ledger.trades import Trade
from pricing.market import Market
from pricing.packing import unpack_claims
from pricing.rows import Contingent, Decision
from risk.history import History
from risk.position import UNPRICEABLE

MOST_DECISIONS = 1000  # on one trade in one close


class Decided(NamedTuple):
    trade: Trade  # with the decisions taken
    decisions: list[Decision]


def first_due(holdings: Iterable[Holding], market: Market) -> Decision | None:
    """The earliest decision that the market forces on a trade. One that lacks its data waits, and the trade fails."""
    due = []
    for holding in holdings:
        for claim in unpack_claims(holding.claims):
            if isinstance(claim, Contingent) and claim.needs_decision:
                with suppress(*UNPRICEABLE):
                    due.append(claim.decide_in(market))
    return min(filter(None, due), key=lambda decision: decision.date, default=None)


def decide(trade: Trade, market: Market) -> Decided:
    """Takes every decision that is due, one at a time, since each may open or close others."""
    taken: list[Decision] = []
    while len(taken) < MOST_DECISIONS:
        decision = first_due(holdings_of(trade, market.conventions, market.day), market)
        if decision is None or decision in taken:
            break
        after = trade.with_decision(decision, market.day)
        if max(after.steps) in after.state(market.conventions, market.day).faults:
            break
        trade = after
        taken.append(decision)
    return Decided(trade, taken)


def disputed_trades(connection: Connection, previous: RunPublished, history: History, day: date) -> list[str]:
    """The trades whose decisions by the batch would differ, given the quotes back-dated since the previous run."""
    events = backdating.back_dated(connection, previous.business_date, previous.ledger_seq)
    since = min((event.effective_date for event in events if event.trade_id is None), default=None)
    if since is None:
        return []
    market, found = history.market_on(previous.business_date)[0], []
    for names in batches(decisions.decided_since(connection, since, previous.business_date)):
        for trade in trades.read_trades(connection, names).values():
            as_decided = trade.without_batch_decisions(day)
            afresh = decide(trade.without_batch_decisions(since), market).trade
            if afresh.state(market.conventions).rows != as_decided.state(market.conventions).rows:
                found.append(trade.trade_id)
    return found
