"""Borrowing and investing through another currency, covered interest arbitrage, and gaps."""

from typing import NamedTuple

from pricing.dealing.errors import DealingError
from pricing.dealing.flows import Flows
from pricing.dealing.fx import outright
from pricing.dealing.interest import Rates, forward_rate
from pricing.dealing.pairs import currencies, other_currency
from pricing.dealing.twoway import Price, TwoWay


def foreign_deposit(
    pair: str,
    home: str,
    amount: float,
    spot: Price,
    foreign: Rates,
    days: float,
    *,
    forward: Price | None = None,
    later_spot: Price | None = None,
    hedged: float = 1.0,
) -> Flows:
    """Invest `amount` of the home currency in the pair's other currency, or raise it there if negative.

    The share `hedged` of principal and interest comes home at `forward`, and the rest at `later_spot`.
    `Flows.interest_rate(home, days)` is then the effective yield or cost.
    """
    if not 0 <= hedged <= 1:
        raise DealingError(f"the share hedged must be from 0% to 100%, not {hedged * 100:g}%")
    away = other_currency(pair, home)
    flows = Flows().buy(pair, -amount, spot, 0, home, "spot").carry(away, 0, days, foreign)
    if hedged > 0:
        if forward is None:
            raise DealingError("the hedged share needs a forward rate")
        flows = flows.cover(pair, away, forward, days, hedged, "forward")
    if hedged < 1:
        if later_spot is None:
            raise DealingError("the share left unhedged needs a spot rate at maturity")
        flows = flows.cover(pair, away, later_spot, days, note="at maturity")
    return flows


def break_even_spot(
    pair: str, home: str, amount: float, spot: Price, foreign: Rates, days: float, target: Rates
) -> float:
    """The rate at maturity at which an unhedged `foreign_deposit` does as well as one at home at `target`."""
    flows = Flows().buy(pair, -amount, spot, 0, home).carry(other_currency(pair, home), 0, days, foreign)
    forgone = Flows().lend(home, amount, target, days).net(home, days)
    return flows.receive(home, -forgone, days).exchange_rate(pair, days)


def covered_arbitrage(
    pair: str, amount: float, spot: Price, margin: Price, base: Rates, terms: Rates, days: float
) -> Flows:
    """The better of the two round trips through the swap and both deposits, on `amount` of the base currency.

    All that is left is a balance of the terms currency at maturity, which is an arbitrage if positive.
    """
    first, second = currencies(pair)
    mid = TwoWay.of(spot).mid
    trips = [
        Flows()
        .lend(first, lent, base, days)
        .cover(pair, first, mid, 0, note="near leg")
        .carry(second, 0, days, terms)
        .cover(pair, first, outright(mid, margin), days, note="far leg")
        for lent in (-amount, amount)
    ]
    return max(trips, key=lambda trip: trip.net(second, days))


class Gap(NamedTuple):
    """The closing price at which a gap makes nothing, and its flows: closed, if a closing price was given."""

    break_even: float
    flows: Flows


def money_market_gap(
    currency: str, amount: float, near: Rates, near_day: float, far: Rates, far_day: float, closing: Rates | None = None
) -> Gap:
    """Lend `amount` to the far day and borrow it to the near day (the reverse if negative), then close at `closing`."""
    break_even = forward_rate(near, near_day, far, far_day).quote.taken(-amount)
    flows = Flows().lend(currency, -amount, near, near_day).lend(currency, amount, far, far_day)
    return Gap(break_even, flows if closing is None else flows.carry(currency, near_day, far_day, closing))


def swap_gap(
    pair: str,
    far_bought: float,
    near_rate: float,
    far_rate: float,
    days: float,
    closing_spot: float,
    funding: Rates,
    closing_margin: Price | None = None,
) -> Gap:
    """A swap that bought the base for its far date (sold, if negative), reversed when its near date has become spot.

    A move in spot leaves terms currency on the near date, carried for `days` at `funding`. The break-even is a margin.
    """
    base, terms = currencies(pair)
    flows = Flows().buy(pair, -far_bought, near_rate, 0, note="near leg")
    flows = flows.buy(pair, far_bought, far_rate, days, note="far leg")
    flows = flows.cover(pair, base, closing_spot, 0, note="closing near leg").carry(terms, 0, days, funding)
    break_even = flows.exchange_rate(pair, days) - closing_spot
    if closing_margin is not None:
        flows = flows.cover(pair, base, outright(closing_spot, closing_margin), days, note="closing far leg")
    return Gap(break_even, flows)
