"""Volatility by expiry."""

from datetime import date

import numpy as np

from pricing.arrays import Floats, Ints
from pricing.fixings import MissingData
from pricing.market import Market
from pricing.quotes import Factor
from pricing.rate_curves import tenor_end


class Surface:
    """At-the-money volatilities: linear in total variance between expiries, and flat outside them."""

    def __init__(self, day: int, expiries: Ints, volatilities: Floats) -> None:
        self.day, self.expiries, self.volatilities = day, expiries, volatilities

    def atm_deviations(self, expiries: Ints) -> Floats:
        """Volatility times the root of time, as expiries x scenarios."""
        nodes = np.concatenate([[0], self.expiries - self.day])
        variances = np.vstack([np.zeros(self.volatilities.shape[1]), self.volatilities**2 * nodes[1:, None] / 365])
        days = np.maximum(expiries - self.day, 0)
        inside = np.minimum(days, nodes[-1])
        segment = np.searchsorted(nodes[1:-1], inside, "right")
        weight = ((inside - nodes[segment]) / np.diff(nodes)[segment])[:, None]
        variance = variances[segment] * (1 - weight) + variances[segment + 1] * weight
        return np.asarray(np.sqrt(variance * np.maximum(days / nodes[-1], 1)[:, None]))

    def take(self, scenarios: Ints) -> "Surface":
        return Surface(self.day, self.expiries, self.volatilities[:, scenarios])


def surface(market: Market, underlying: str) -> Surface:
    return market.derived(_surface, underlying)


def expiry_of(market: Market, factor: Factor) -> date:
    if market.conventions.is_pair(factor.name) and "-" not in factor.tenor:
        return market.conventions.pair(factor.name).expiry_date(market.day, factor.tenor)
    return tenor_end(market.day, factor.tenor)


def _surface(market: Market, underlying: str) -> Surface:
    factors = market.quoted("vol_atm", underlying)
    if not factors and market.conventions.is_pair(underlying):
        factors = market.quoted("vol_atm", underlying[3:] + underlying[:3])
    dated = {expiry_of(market, factor).toordinal(): factor for factor in factors}
    expiries = sorted(day for day in dated if day > market.day.toordinal())
    if not expiries:
        raise MissingData(f"no volatility for {underlying}: load vol_atm quotes")
    volatilities = np.array([market.quote(dated[day]) for day in expiries]) / 100
    return Surface(market.day.toordinal(), np.array(expiries), np.maximum(volatilities, 0))
