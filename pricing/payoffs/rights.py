"""What all option claims share, and the plain European option."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from pricing.arrays import Floats, column
from pricing.conventions import Conventions
from pricing.fixings import Fixings
from pricing.money import rounded
from pricing.rows import Contingent, Decision, Flow, Pricer, Row
from pricing.terms import TermsError

if TYPE_CHECKING:
    from pricing.market import Market
    from pricing.payoffs.setting import Setting

R = TypeVar("R", bound="Right")


def exact(level: float) -> Decimal:
    """A rate as it goes on record, without the noise of binary arithmetic."""
    return Decimal(f"{level:.14g}")


def impossible(message: str) -> TermsError:
    return TermsError([("", message)])


def spot_date(conventions: Conventions, underlying: str, day: date) -> date:
    """The date for which the rate or price seen on a day is good."""
    return conventions.pair(underlying).spot_date(day) if conventions.is_pair(underlying) else day


class Right(Contingent, frozen=True, kw_only=True):
    """An option on `underlying`, whose price is in `quoted_in`."""

    takes: ClassVar[tuple[str, ...]] = ("exercise", "lapse")  # the kinds of decision
    one_sided: ClassVar[bool] = True

    expiry: date
    delivery: date  # the forward to this date is what the payoff is expected to read
    quoted_in: str
    paid_in: str | None = None  # the currency of a cash settlement; with none, currencies are exchanged
    future: bool = False
    leg: int | None = None

    def group(self) -> Hashable:
        return self.underlying, self.quoted_in, self.paid_in, self.future

    def after(self, decision: Decision, conventions: Conventions) -> list[Row]:
        """The rows that take its place. Raises TermsError if the decision cannot be taken."""
        raise TypeError(f"{type(self).__name__} has no payoff")

    def coming(self) -> list[tuple[date, str]]:
        """The days on which something is fixed or must be decided."""
        return [(self.expiry, "expiry")]

    def triggers(self) -> list[float]:
        """The levels whose touch would change it."""
        return []

    def is_touched_by(self, level: float) -> bool:
        return False

    def turned_into(self, kind: type[R], **terms: Any) -> R:
        """Another payoff with the same size, underlying, dates and settlement."""
        return kind(**{name: getattr(self, name) for name in Right.__struct_fields__} | terms)

    def payment(self, units: Decimal, conventions: Conventions, kind: str = "payout", **changes: Any) -> Flow:
        """So much for each unit held: on its pay date and in `currency`, unless `changes` give others."""
        code = changes.get("currency") or self.currency
        day = conventions.calendar(code).following(changes.get("pay") or self.pay)
        return Flow(code, day, rounded(self.quantity * units, conventions.digits(code)), kind, self.fx)

    def require_expiry(self, decision: Decision) -> None:
        if decision.date != self.expiry:
            raise impossible(f"it is exercised or lapses on its expiry, {self.expiry}, not on {decision.date}")

    def required_rate(self, decision: Decision) -> Decimal:
        if decision.rate is None:
            raise impossible(f"what it pays depends on the level of {self.underlying}: give --rate")
        return decision.rate


class Struck(Right, frozen=True, kw_only=True):
    """A call (sign +1) or a put (-1). Unless a subclass says otherwise, it is exercised if it expires in the money."""

    sign: int
    strike: float

    def final_level(self, conventions: Conventions, fixings: Fixings) -> float | None:
        """What is set against the strike at expiry; None until that is known."""
        return fixings.observed(self.underlying, self.expiry)

    def gain(self, level: Decimal) -> Decimal:
        """What exercise at that level makes on each unit."""
        return self.sign * (level - exact(self.strike))

    def decide(self, conventions: Conventions, fixings: Fixings) -> Decision | None:
        if fixings.day and fixings.day < self.expiry:
            return None
        level = self.final_level(conventions, fixings)
        return None if level is None else self.at_expiry(level)

    def at_expiry(self, level: float) -> Decision:
        return Decision("exercise" if self.gain(exact(level)) > 0 else "lapse", self.expiry, exact(level), leg=self.leg)

    def after(self, decision: Decision, conventions: Conventions) -> list[Row]:
        self.require_expiry(decision)
        return self.settled(decision, self.pay, conventions) if decision.kind == "exercise" else []

    def settled(self, decision: Decision, day: date, conventions: Conventions) -> list[Row]:
        if self.paid_in is None:
            from pricing.products.fx import exchange

            return exchange(self.underlying, day, self.sign * self.quantity, exact(self.strike), conventions)
        level = self.required_rate(decision)
        gain = self.gain(level)
        if gain <= 0:
            raise impossible(f"at {level} it is not in the money, so it has no cash to pay; let it lapse")
        units = gain if self.paid_in == self.currency else gain / level
        return [self.payment(units, conventions, currency=self.paid_in, pay=day)]

    def european(self, **changes: Any) -> European:
        return self.turned_into(European, **{"sign": self.sign, "strike": self.strike} | changes)


def set_out(claims: Sequence[Struck], market: Market) -> tuple[Setting, Floats, Floats]:
    """A group's dates, and its signs and strikes as columns."""
    from pricing.payoffs.setting import Setting

    return Setting(claims, market), column(c.sign for c in claims), column(c.strike for c in claims)


class European(Struck, frozen=True, kw_only=True):
    """Black (1976) on the forward to delivery, at the smile's volatility for the strike."""

    def decide_in(self, market: Market) -> Decision | None:
        """An option on a forward is in the money by the forward rate, which is spot plus the day's points."""
        decision = self.decide(market.conventions, market.fixings)
        if decision and decision.rate and self.paid_in is None:
            spot = spot_date(market.conventions, self.underlying, self.expiry)
            if spot != self.delivery:
                far, near = market.as_of(
                    self.expiry, lambda then: [then.forward(self.underlying, day) for day in (self.delivery, spot)]
                )
                return self.at_expiry(float(decision.rate) * (far / near))
        return decision

    @classmethod
    def pricer(cls, claims: Sequence[Self], market: Market) -> Pricer:
        from pricing.models.black import black

        setting, signs, strikes = set_out(claims, market)

        def values(scenarios: Market) -> Floats:
            now = setting.under(scenarios)
            return black(signs, now.forward, strikes, now.deviation(strikes)) * now.discount

        return values
