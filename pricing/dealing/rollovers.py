"""Moving an FX contract's value date, and one rate for a series of dates.

Source: Anthony, Foreign Exchange in Practice, chapters 7 and 8.
"""

from collections.abc import Sequence
from typing import NamedTuple

from pricing.dealing.errors import DealingError, require_positive
from pricing.dealing.flows import Flows
from pricing.dealing.fx import fx_swap
from pricing.dealing.interest import Rates
from pricing.dealing.pairs import currencies, other_currency
from pricing.dealing.twoway import Price, TwoWay


class Redated(NamedTuple):
    """The fair rate for the new date, and the flows that it sums up.

    `difference` is the contract's gain against the market on its old date, in the currency whose amount is
    not fixed. A rollover at market settles it then; the other two carry it into the rate.
    """

    rate: float
    difference: float
    flows: Flows


def market_rollover(
    pair: str, amount: float, contract_rate: float, spot: Price, margin: Price, days: float, currency: str | None = None
) -> Redated:
    """Extend by `days` a maturing contract to buy `amount` of `currency` (to sell, if negative), at today's rates."""
    currency = currency or currencies(pair)[0]
    flows = Flows().buy(pair, amount, contract_rate, 0, currency, "contract")
    flows += fx_swap(pair, -amount, spot, margin, days, currency=currency)
    return Redated(flows.exchange_rate(pair, days), flows.net(other_currency(pair, currency), 0), flows)


def historic_rate_rollover(
    pair: str,
    amount: float,
    contract_rate: float,
    spot: Price,
    margin: Price,
    days: float,
    funding: Rates,
    currency: str | None = None,
) -> Redated:
    """As `market_rollover`, but nothing settles now: the difference is carried at its currency's `funding` rates."""
    currency = currency or currencies(pair)[0]
    _, difference, flows = market_rollover(pair, amount, contract_rate, spot, margin, days, currency)
    flows = flows.carry(other_currency(pair, currency), 0, days, funding)
    return Redated(flows.exchange_rate(pair, days), difference, flows)


def early_take_up(
    pair: str,
    amount: float,
    contract_rate: float,
    spot: Price,
    margin: Price,
    days: float,
    funding: Rates,
    currency: str | None = None,
) -> Redated:
    """Bring forward by `days` a contract to buy `amount`; `spot` is the market's rate for the new date."""
    currency = currency or currencies(pair)[0]
    counter = other_currency(pair, currency)
    flows = Flows().buy(pair, amount, contract_rate, days, currency, "contract")
    flows += fx_swap(pair, amount, spot, margin, days, currency=currency)
    difference = flows.net(counter, days)
    flows = flows.carry(counter, days, 0, funding)
    return Redated(flows.exchange_rate(pair, 0), difference, flows)


class Delivery(NamedTuple):
    """One date of a par forward: the fixed amount, its own outright, and the other currency's discount factor."""

    amount: float
    forward: Price
    discount: float


def delivery_value(deliveries: Sequence[Delivery], rate: Price | None = None, in_base: bool = True) -> TwoWay:
    """The present value of the other currency's amounts, at each date's own outright or at one `rate` for all."""
    total = TwoWay.of(0.0)
    for amount, forward, discount in deliveries:
        require_positive("a delivery's amount", amount)
        require_positive("a discount factor", discount)
        price = TwoWay.of(forward if rate is None else rate)
        total += (price if in_base else price.reciprocal()) * (amount * discount)
    return total


def par_forward(deliveries: Sequence[Delivery], in_base: bool = True) -> TwoWay:
    """The one rate for every date that is worth the same as the separate outrights.

    `in_base` says that the fixed amounts are in the pair's first currency.
    """
    if not deliveries:
        raise DealingError("a par forward needs at least one delivery")
    average = delivery_value(deliveries, None, in_base) / delivery_value(deliveries, 1.0)
    return average if in_base else average.reciprocal()
