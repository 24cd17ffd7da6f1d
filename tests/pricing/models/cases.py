"""The textbooks' topics that the option models answer."""

import math

from pricing.dealing.interest import SIMPLE, InterestRate
from tests.pricing.dealing.cases import Casebook

OPTIONS = Casebook(
    "options-and-derivatives",
    {
        "binomial tree",
        "volatility",
        "put-call parity",
        "Garman-Kohlhagen",
        "Black-76",
        "Black-Scholes",
        "digitals",
        "knock-out forwards",
        "barriers",
        "path-dependent payoffs",
        "power options",
        "compound options",
        "chooser options",
        "quantos and hybrids",
        "correlation",
        "cross volatility",
        "baskets",
        "Asian options",
        "lookbacks",
        "futures options",
        "option bounds",
        "American exercise",
    },
)
RISK = Casebook("risk", {"greeks", "delta hedging"})


def discount(rate, years):
    """At simple interest."""
    return InterestRate(rate, 1).discount(years)


def continuous(rate, years, compounding=SIMPLE):
    return InterestRate(rate, 1, compounding).converted(years, compounding=math.inf).rate


def from_forward(spot, forward, usd_rate_simple, years, vol):
    """Time, rate, carry and volatility, from a dealer's screen."""
    return years, continuous(usd_rate_simple, years), InterestRate.implied(forward / spot, years, 1, math.inf).rate, vol


def each(name, keys, values):
    return {name.format(key): value for key, value in zip(keys, values, strict=True)}
