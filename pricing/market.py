"""A day's quotes under any number of scenarios, and everything that is calibrated to them."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from typing import Any, TypeVar

import numpy as np

from pricing import fx_curves, rate_curves
from pricing.arrays import Floats, Ints, ordinals
from pricing.conventions import Conventions
from pricing.curves import Curve
from pricing.fixings import Fixings, MissingData
from pricing.quotes import Factor, Quote

T = TypeVar("T")

# Factors that no file holds. They move a currency after calibration, and so leave all else as it is.
FX_SHIFT = "fx_shift"  # multiplies the currency's worth against every other
RATE_SHIFT = "rate_shift"  # is added, as a fraction, to all of its continuous zero rates


class Market:
    """Quotes as factors x scenarios, the first scenario being the base case. Every answer has scenarios last.

    Curves are built when first asked for, for all scenarios together. The market remembers which quotes each one
    read, so that the engine can skip the scenarios that do not touch a trade.
    """

    def __init__(
        self,
        day: date,
        conventions: Conventions,
        base: str,
        factors: Sequence[Factor],
        values: Floats,
        fixings: Fixings | None = None,
    ) -> None:
        self.day, self.conventions, self.base = day, conventions, base
        self.factors, self.values, self.size = tuple(factors), values, values.shape[1]
        self.fixings = fixings if fixings and fixings.day == day else (fixings or Fixings({})).seen_on(day)
        self.rows = {factor: row for row, factor in enumerate(self.factors)}
        self.notes: dict[str, None] = {}
        self._quoted: dict[str, dict[str, list[Factor]]] = {}
        for factor in self.factors:
            self._quoted.setdefault(factor.kind, {}).setdefault(factor.name, []).append(factor)
        self._built: dict[Hashable, tuple[Any, set[int]]] = {}
        self._reading: list[set[int]] = [set()]
        self.anchor: Market | None = None  # the market whose implied spreads hold here, while a P&L is explained
        self.earlier: Callable[[date], Market | None] | None = None  # gives a past day's market, if it has quotes
        self._whole: tuple[Market, Ints] | None = None

    @classmethod
    def of(cls, day: date, quotes: Iterable[Quote], conventions: Conventions, base: str = "USD") -> "Market":
        """The base case from the quotes dated `day`, with all the fixings among them."""
        quotes = list(quotes)
        levels = {Factor(*quote[1:4]): quote.value for quote in quotes if quote.date == day and quote.kind != "fixing"}
        return cls.at_levels(day, conventions, base, levels, Fixings.of(quotes))

    @classmethod
    def at_levels(
        cls, day: date, conventions: Conventions, base: str, levels: Mapping[Factor, float], fixings: Fixings
    ) -> "Market":
        factors = sorted(levels)
        return cls(day, conventions, base, factors, np.array([levels[f] for f in factors], float)[:, None], fixings)

    def levels(self) -> dict[Factor, float]:
        """The base case's quotes."""
        return dict(zip(self.factors, self.values[:, 0].tolist(), strict=True))

    def with_scenarios(self, values: Floats, more_factors: Sequence[Factor] = ()) -> "Market":
        """The same day under other scenarios, of which the first must still be the base case."""
        market = Market(self.day, self.conventions, self.base, [*self.factors, *more_factors], values, self.fixings)
        market.notes = self.notes
        return market

    def take(self, scenarios: Ints) -> "Market":
        """Some of the scenarios, sharing this market's calibration."""
        part = object.__new__(Market)
        part.__dict__.update(self.__dict__)
        part.values, part.size, part._built = self.values[:, scenarios], len(scenarios), {}
        part._whole = (self._whole[0], self._whole[1][scenarios]) if self._whole else (self, scenarios)
        return part

    def base_case(self) -> "Market":
        """The unshifted market, even if this one is a part that leaves it out."""
        return (self._whole[0] if self._whole else self).take(np.zeros(1, np.int64))

    def as_of(self, day: date, work: Callable[["Market"], T]) -> T:
        """Works out a decision that fell due on a day: on that day's market if it will serve, and otherwise on this."""
        if day < self.day:
            with suppress(MissingData):
                if self.earlier and (then := self.earlier(day)):
                    return work(then)
            self.note(f"an option that fell due on {day} is decided on the curves of {self.day}, for want of its own")
        return work(self)

    def __contains__(self, factor: Factor) -> bool:
        return factor in self.rows

    def names(self, kind: str) -> list[str]:
        return list(self._quoted.get(kind, ()))

    def quoted(self, kind: str, name: str) -> list[Factor]:
        return self._quoted.get(kind, {}).get(name, [])

    def quote(self, factor: Factor) -> Floats:
        """In the market file's units."""
        if factor not in self.rows:
            raise MissingData(f"no quote for {factor}")
        self._reading[-1].add(self.rows[factor])
        return self.values[self.rows[factor]]  # type: ignore[no-any-return]

    def note(self, message: str) -> None:
        """Records an assumption that whoever reads the figures should know of."""
        self.notes[message] = None

    @contextmanager
    def recording(self) -> Iterator[set[int]]:
        """Collects the rows of the quotes on which the work done inside depends."""
        self._reading.append(set())
        try:
            yield self._reading[-1]
        finally:
            self._reading[-2] |= self._reading[-1]
            self._reading.pop()

    def derived(self, build: Callable[..., T], *arguments: Hashable) -> T:
        """`build(market, *arguments)`, worked out once: an array with scenarios last, or something with `take`."""
        key = (build, *arguments)
        if key not in self._built:
            with self.recording() as read:
                found: Any
                if self._whole is None:
                    found = build(self, *arguments)
                else:
                    found, scenarios = self._whole[0].derived(build, *arguments), self._whole[1]
                    found = found[..., scenarios] if isinstance(found, np.ndarray) else found.take(scenarios)
            self._built[key] = found, read
        result, read = self._built[key]
        self._reading[-1] |= read
        return result  # type: ignore[no-any-return]

    def calibrated_discount_curve(self, currency: str) -> Curve:
        """The currency's own curve, or lacking one, that of its forward points; before any RATE_SHIFT."""
        return self.derived(_own_or_implied, currency)

    def discount_curve(self, currency: str) -> Curve:
        return self._shifted(self.calibrated_discount_curve(currency), currency)

    def fx_curve(self, currency: str) -> Curve:
        """The curve on which FX products, options and cross-currency swaps discount the currency."""
        return self._shifted(self.derived(fx_curves.fx_curve, currency), currency)

    def projection_curve(self, index: str) -> Curve:
        return self._shifted(self.derived(rate_curves.index_curve, index), self.conventions.index(index).currency)

    def forward_rates(self, index: str, starts: Ints, ends: Ints) -> Floats:
        """The index's simple rates over the periods, as fractions."""
        curve, year = self.projection_curve(index), self.conventions.index(index).year
        return np.asarray(
            np.expm1(curve.log_discount(starts) - curve.log_discount(ends)) * year / (ends - starts)[:, None]
        )

    def rate(self, currency: str, into: str | None = None) -> Floats:
        """Today's rate: what one unit is worth for value today, in the base currency unless `into` names another."""
        into = into or self.base
        rate = self.derived(fx_curves.today_rate, currency, into)
        for code, power in ((currency, 1), (into, -1)):
            if currency != into and Factor(FX_SHIFT, code) in self.rows:
                rate = rate * self.quote(Factor(FX_SHIFT, code)) ** power
        return rate

    def forwards(self, pair: str, days: Ints) -> Floats:
        """Outright rates as days x scenarios; days are ordinals."""
        logs = self.fx_curve(pair[:3]).log_discount(days)
        logs -= self.fx_curve(pair[3:]).log_discount(days)
        return np.asarray(np.exp(logs, out=logs) * self.rate(pair[:3], pair[3:]))

    def forward(self, pair: str, day: date) -> float:
        """The base case's outright rate for one value date."""
        return float(self.forwards(pair, ordinals([day]))[0, 0])

    def spot(self, pair: str) -> Floats:
        """The rate for the pair's own spot date."""
        return np.asarray(self.forwards(pair, ordinals([self.conventions.pair(pair).spot_date(self.day)]))[0])

    def years_to(self, days: Ints) -> Floats:
        """ACT/365F time as a column, and zero for a day that has passed."""
        return np.maximum(days - self.day.toordinal(), 0)[:, None] / 365

    def _shifted(self, curve: Curve, currency: str) -> Curve:
        factor = Factor(RATE_SHIFT, currency)
        return curve.shifted(self.quote(factor)) if factor in self.rows else curve


def _own_or_implied(market: Market, currency: str) -> Curve:
    return market.derived(
        rate_curves.own_curve if rate_curves.source_of(market, currency) else fx_curves.fx_curve, currency
    )
