"""All that one close needs to know apart from the trades. It travels whole to every worker."""

import datetime
from dataclasses import dataclass, field
from functools import cached_property

from pricing.fixings import MissingData
from pricing.market import Market
from risk.explain import Walk
from risk.greeks import Shifts
from risk.history import History, Moves, Stale
from risk.scenarios import Scenarios, quote_bumps
from risk.settings import RiskSettings


@dataclass
class Day:
    date: datetime.date
    history: History
    settings: RiskSettings = field(default_factory=RiskSettings)
    previous: datetime.date | None = None  # the last date closed before this one
    _shifts: dict[tuple[str, ...], Shifts] = field(default_factory=dict, repr=False)
    _markets: dict[datetime.date, tuple[Market, list[Stale]]] = field(default_factory=dict, repr=False)

    @property
    def market(self) -> Market:
        return self._market_on(self.date)[0]

    @property
    def stale(self) -> list[Stale]:
        return self._market_on(self.date)[1]

    @cached_property
    def moves(self) -> Moves:
        return self.history.moves(self.market.factors, self.date, self.settings.window)

    @cached_property
    def scenarios(self) -> Scenarios:
        market = self.market
        return Scenarios(market, {"bumps": quote_bumps(market), "historical": self.moves.applied(market.values)})

    @cached_property
    def walk(self) -> Walk | None:
        return Walk(self._market_on(self.previous)[0], self.market) if self.previous else None

    def shifts(self, currencies: list[str]) -> Shifts:
        key = tuple(currencies)
        if key not in self._shifts:
            self._shifts[key] = Shifts(self.market, currencies)
        return self._shifts[key]

    def rate_on(self, currency: str, day: datetime.date) -> float:
        """Today's rate as it was on that day; for a day without one, on the first since that has it."""
        later = [
            datetime.date.fromordinal(n)
            for n in self.history.days.tolist()
            if day.toordinal() < n < self.date.toordinal()
        ]
        for on in (day, *later):
            try:
                return float(self._market_on(on)[0].rate(currency)[0])
            except MissingData:
                del self._markets[on]
        return float(self.market.rate(currency)[0])

    def _market_on(self, day: datetime.date) -> tuple[Market, list[Stale]]:
        if day not in self._markets:
            self._markets[day] = self.history.market_on(day)
        return self._markets[day]
