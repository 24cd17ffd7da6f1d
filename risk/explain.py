"""Daily P&L explained by full revaluation, changing one thing at a time from the last close to this one."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cached_property

import numpy as np

from pricing.arrays import Floats, Ints, Mask, ordinals
from pricing.market import Market
from pricing.quotes import BY_PRICE, KINDS
from risk.ageing import rolled
from risk.bond_views import bare_prices, with_views
from risk.position import UNPRICEABLE, Position

MARKET_STEPS = ("fx", "rates", "vol", "prices")
STEPS = ("new_trades", "lifecycle", "corrections", "carry", *MARKET_STEPS, "residual")
PREDICTIONS = ("delta", "gamma", "vega", "dv01")
_NUDGE = 0.02  # the part of the day's move by which quotes are shifted each way to take a derivative along it

RateOn = Callable[[str, date], float]  # a currency's worth in the base currency on a past day


class Walk:
    """The markets on the way from the last close's, as now known, to today's."""

    def __init__(self, previous: Market, today: Market) -> None:
        self.previous, self.today = previous, today

    @cached_property
    def markets(self) -> list[Market]:
        """On today's date and fixings: the old quotes, then with each of MARKET_STEPS' replaced in turn."""
        old, new, today = self.previous.levels(), self.today.levels(), self.today
        found: list[Market] = []
        for count in range(len(MARKET_STEPS) + 1):
            done = MARKET_STEPS[:count]
            levels = {factor: level for factor, level in old.items() if KINDS[factor.kind].risk_class not in done}
            levels |= {factor: level for factor, level in new.items() if KINDS[factor.kind].risk_class in done}
            built = found if count < len(MARKET_STEPS) and bare_prices(today) else (today, *found)
            same = next((market for market in built if market.levels() == levels), None)
            found.append(same or Market.at_levels(today.day, today.conventions, today.base, levels, today.fixings))
            if not same and count:  # Until its price is replaced, a bond or a future moves with its curves.
                found[-1].anchor = found[0]
        return found

    @cached_property
    def nudged(self) -> Market:
        """The last close's market, then a little each way along the day's move: of spots and prices, vols, rates."""
        previous, new = self.previous, self.today.levels()
        moves = np.array([new.get(factor, level) - level for factor, level in previous.levels().items()])
        classes = np.array([KINDS[factor.kind].risk_class for factor in previous.factors], str)
        along = [moves * np.isin(classes, names) for names in (["fx", "prices"], ["vol"], ["rates"])]
        shifts = [0 * moves, *(sign * _NUDGE * move for move in along for sign in (1, -1))]
        return with_views(previous, previous.values[:, :1] + np.array(shifts).T, BY_PRICE)

    def overnight_return(self, currency: str) -> float:
        """What 1 earned between the closes: at the overnight fixings, or else on the last close's curve."""
        conventions, start, end = self.today.conventions, self.previous.day, self.today.day
        for index in conventions.indices.values():
            if index.overnight and index.currency == currency:
                with suppress(*UNPRICEABLE):
                    growth, reached = self.today.fixings.compounded(conventions, index, start, end)
                    if reached == end:
                        return growth - 1
        try:
            return float(1 / self.previous.discount_curve(currency).discount(ordinals([end]))[0, 0] - 1)
        except UNPRICEABLE:
            return 0.0


def contributed(position: Position, rate_on: RateOn) -> Floats:
    """Each holding's capital and collateral paid, at the rate of its own day: the part of cash that is no profit."""
    book = position.book
    total = np.zeros(book.size)
    for line in np.flatnonzero(book.contributed & position.is_cash & position.valued[book.owner]).tolist():
        currency, paid = book.currencies[book.currency[line]], date.fromordinal(book.pay[line])
        try:
            total[book.owner[line]] += book.amount[line] * (
                1 if currency == position.market.base else rate_on(currency, paid)
            )
        except UNPRICEABLE as error:
            position.fail([book.owner[line]], error)
    return total


def explained(
    position: Position, then: Position, walk: Walk, rate_on: RateOn, held: Mask, paid_in: Floats
) -> dict[str, Floats]:
    """For the holdings `held` at the last close: `opening`, their value then; and each step's profit since.

    A holding that cannot be valued all the way has NaN for an opening value that it lacks, and for every step.
    """
    book = position.book
    paid_in_then = contributed(then, rate_on)
    opening = then.base() - paid_in_then
    aged = Position(book, rolled(walk.previous, walk.today.day, book.observed)).base() - paid_in
    values = {id(position.market): position.base()}
    for market in walk.markets:
        if id(market) not in values:
            values[id(market)] = position.by_holding(market)[:, 0]
    path = np.array([aged, *(values[id(market)] - paid_in for market in walk.markets)])
    path[:2] = np.where(paid_in == paid_in_then, path[:2], opening)  # new capital bore none of the day's FX move
    surprise, *moves = np.diff(path, axis=0)
    # What the day's fixings did, beyond what was assumed, goes with the quotes of whatever was fixed.
    steps = {
        name: move + surprise * (book.fixing_classes == name) for name, move in zip(MARKET_STEPS, moves, strict=True)
    }
    steps["carry"] = path[0] - opening
    whole = held & np.isfinite(path).all(axis=0) & np.isfinite(opening)
    return {"opening": np.where(held, opening, np.nan)} | {
        name: np.where(whole, step, np.nan) for name, step in steps.items()
    }


def predicted(then: Position, walk: Walk, labels: Ints, count: int) -> dict[str, Floats]:
    """By group, what the last close's greeks made of the day's moves. Gamma has the cross terms between spots."""
    base, spot_up, spot_down, vol_up, vol_down, rates_up, rates_down = then.by_group(walk.nudged, labels, count).T
    return {
        "delta": (spot_up - spot_down) / (2 * _NUDGE),
        "gamma": (spot_up + spot_down - 2 * base) / (2 * _NUDGE**2),
        "vega": (vol_up - vol_down) / (2 * _NUDGE),
        "dv01": (rates_up - rates_down) / (2 * _NUDGE),
    }


def funding(then: Position, walk: Walk, labels: Ints, count: int) -> Floats:
    """By group, the overnight interest on the last close's cash, at today's rates."""
    total, labels = np.zeros(count), np.where(then.valued, labels, -1)
    for part in then.parts:
        if part.role == "cash":
            with suppress(*UNPRICEABLE):
                worth = walk.overnight_return(part.currency) * walk.today.rate(part.currency)[0]
                total += part.by_group(then.market, labels, count)[:, 0] * worth
    return total
