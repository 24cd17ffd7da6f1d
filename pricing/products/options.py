"""Vanilla currency options."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np

from pricing.arrays import Floats, column, ordinals
from pricing.columns import Amount, CurrencyCode, Day, DayOrTenor, PairName, Price, Size
from pricing.conventions import Conventions
from pricing.fixings import Fixings
from pricing.money import rounded
from pricing.products.fx import complete_value_date, exchange
from pricing.rows import Contingent, Decision, Flow, Pricer, Row
from pricing.terms import Draft, Terms, TermsError

if TYPE_CHECKING:
    from pricing.market import Market


class European(Contingent, frozen=True, kw_only=True):
    """The right to buy (sign +1) or sell (-1) one of the pair's first currency at the strike."""

    sign: int
    strike: float
    expiry: date

    def decide(self, conventions: Conventions, fixings: Fixings) -> Decision | None:
        rate = fixings.observed(self.underlying, self.expiry)
        if rate is None:
            return None
        return Decision(
            "exercise" if self.sign * (rate - self.strike) > 0 else "lapse", self.expiry, Decimal(str(rate))
        )

    @classmethod
    def pricer(cls, claims: Sequence[Self], market: Market) -> Pricer:
        from pricing.models.black import black
        from pricing.volatility import surface

        pair = claims[0].underlying
        dates, row = np.unique(
            [ordinals(c.expiry for c in claims), ordinals(c.pay for c in claims)], axis=1, return_inverse=True
        )
        expiries, deliveries = dates
        signs, strikes = column(c.sign for c in claims), column(c.strike for c in claims)

        def values(scenarios: Market) -> Floats:
            forwards = scenarios.forwards(pair, deliveries)
            deviations = surface(scenarios, pair).atm_deviations(expiries)
            discounts = scenarios.fx_curve(pair[3:]).discount(deliveries)
            return black(signs, forwards[row], strikes, deviations[row]) * discounts[row]

        return values


class Option(Terms, frozen=True, kw_only=True, tag="option"):
    """A call or put on the pair's first currency, delivered on the spot date of its expiry."""

    example: ClassVar = {
        "pair": "EURUSD",
        "notional": "10000000",
        "option_type": "call",
        "strike": "1.12",
        "expiry_date": "6M",
        "premium": "165000",
    }

    pair: PairName
    notional: Size
    option_type: Literal["call", "put"]
    strike: Price
    expiry_date: DayOrTenor
    value_date: DayOrTenor
    exercise: Literal["european"] = "european"
    premium: Amount | None = None
    premium_currency: CurrencyCode | None = None
    premium_date: Day | None = None

    @classmethod
    def complete(cls, draft: Draft) -> None:
        if not draft.get("pair"):
            return
        pair, dealt = draft.conventions.pair(draft.get("pair")), draft.get("trade_date")
        expiry = draft.date("expiry_date", dealt and (lambda tenor: pair.expiry_date(dealt, tenor)))
        draft.in_order("trade_date", "expiry_date", same_day=True)
        draft.business_day("expiry_date", draft.conventions.calendar("WEEKENDS"), pair.name)
        draft.default("value_date", expiry and pair.spot_date(expiry))
        complete_value_date(draft, pair, "value_date")
        draft.in_order("expiry_date", "value_date", same_day=True)
        complete_premium(draft, pair.premium_currency, dealt and pair.spot_date(dealt))

    def check_decision(self, decision: Decision, earlier: Sequence[Decision], conventions: Conventions) -> None:
        if earlier:
            raise TermsError([("", f"its {earlier[-1].kind} on {earlier[-1].date} is already recorded")])
        if decision.kind not in ("exercise", "lapse"):
            super().check_decision(decision, earlier, conventions)
        if decision.date != self.expiry_date:
            raise TermsError([("", f"a European option is exercised or lapses on its expiry, {self.expiry_date}")])

    def resolve(self, conventions: Conventions, decisions: Sequence[Decision] = ()) -> list[Row]:
        sign = 1 if self.option_type == "call" else -1
        rows: list[Row] = []
        if not decisions:
            right = European(
                currency=self.pair[3:],
                pay=self.value_date,
                quantity=self.sign * self.notional,
                underlying=self.pair,
                fx=True,
                sign=sign,
                strike=float(self.strike),
                expiry=self.expiry_date,
            )
            rows = [right]
        elif decisions[0].kind == "exercise":
            rows = exchange(self.pair, self.value_date, sign * self.sign * self.notional, self.strike, conventions)
        if self.premium and self.premium_currency and self.premium_date:
            code = self.premium_currency
            amount = rounded(-self.sign * self.premium, conventions.digits(code))
            rows.append(Flow(code, conventions.calendar(code).following(self.premium_date), amount, "premium", True))
        return rows


def complete_premium(draft: Draft, currency: str, usual_date: date | None) -> None:
    if not draft.given("premium"):
        draft.forbid("premium_currency", "without a premium")
        draft.forbid("premium_date", "without a premium")
        return
    draft.default("premium_currency", currency)
    if code := draft.get("premium_currency"):
        calendar = draft.conventions.calendar(code)
        draft.default("premium_date", usual_date and calendar.following(usual_date))
        draft.in_order("trade_date", "premium_date", same_day=True)
        draft.business_day("premium_date", calendar, code)
