"""Interest rate swaps and cross-currency swaps."""

from collections.abc import Sequence
from decimal import Decimal
from typing import ClassVar

from pricing.columns import Count, DayCount, Flag, Frequency, IndexName, Number, PairName, Percent, Size, SizeSteps
from pricing.conventions import Conventions, Index
from pricing.legs import Observation, Period, fixed_leg, floating_leg
from pricing.money import rounded
from pricing.rows import Decision, Flow, Row
from pricing.scheduled import Scheduled, check_steps, complete_schedule
from pricing.terms import Draft

ZERO = Decimal(0)


class Floating(Scheduled, frozen=True, kw_only=True):
    """How a deal's overnight legs read their rate."""

    lookback: Count = 0
    lockout: Count = 0
    observation_shift: Flag = False

    def observation(self, index: Index) -> Observation:
        return Observation(self.lookback, self.lockout, self.observation_shift) if index.overnight else Observation()


def check_observation(draft: Draft, indices: Sequence[Index]) -> None:
    if not any(index.overnight for index in indices):
        for name in ("lookback", "lockout", "observation_shift"):
            if draft.get(name):
                draft.refuse(name, "applies only to an overnight index")
    elif draft.get("observation_shift") and not draft.get("lookback"):
        draft.refuse("observation_shift", "needs a lookback, which gives the number of days to shift")


class Swap(Floating, frozen=True, kw_only=True, tag="swap"):
    """Fixed against floating in one currency; the side is that of the fixed leg."""

    sides = ("receive", "pay")
    example: ClassVar = {
        "index": "SOFR",
        "notional": "25000000",
        "rate": "4.41",
        "start_date": "2026-06-11",
        "end_date": "5Y",
    }

    index: IndexName
    notional: Size
    rate: Percent
    frequency: Frequency
    day_count: DayCount
    float_frequency: Frequency
    float_day_count: DayCount
    spread: Number = ZERO
    notional_schedule: SizeSteps = ()
    first_fixing: Percent | None = None  # an agreed rate for the first floating period, before the spread

    @classmethod
    def complete(cls, draft: Draft) -> None:
        if not draft.get("index"):
            return
        index, dealt = draft.conventions.index(draft.get("index")), draft.get("trade_date")
        draft.default("frequency", index.fixed_frequency)
        draft.default("day_count", index.fixed_day_count)
        draft.default("float_frequency", draft.get("frequency") if index.overnight else index.tenor)
        draft.default("float_day_count", index.day_count)
        draft.default("payment_lag", index.payment_lag)
        spot = dealt and draft.conventions.calendar(index.calendar).advance(dealt, index.start_lag)
        complete_schedule(draft, index.calendar, spot, ("frequency", "float_frequency"))
        draft.in_order("trade_date", "end_date")
        check_observation(draft, [index])
        check_steps(draft, "notional_schedule", ("frequency", "float_frequency"))

    def resolve(self, conventions: Conventions, decisions: Sequence[Decision] = ()) -> list[Row]:
        index, calendar = conventions.index(self.index), conventions.calendar(self.calendar)
        fixed = self.periods(self.frequency, calendar, self.sign, self.notional, self.notional_schedule)
        if self.float_frequency == self.frequency:
            floating = [Period(start, end, pay, -notional) for start, end, pay, notional in fixed]
        else:
            floating = self.periods(self.float_frequency, calendar, -self.sign, self.notional, self.notional_schedule)
        rows = fixed_leg(fixed, index.currency, self.rate, self.day_count, conventions)
        if self.first_fixing is not None:
            agreed = self.first_fixing + self.spread / 100
            rows += fixed_leg([floating.pop(0)], index.currency, agreed, self.float_day_count, conventions, "floating")
        observation = self.observation(index)
        return rows + floating_leg(floating, index, self.spread, self.float_day_count, conventions, observation)


class XccySwap(Floating, frozen=True, kw_only=True, tag="xccy_swap"):
    """Two loans in two currencies; the side is that of the interest in the pair's first."""

    sides = ("receive", "pay")
    example: ClassVar = {
        "pair": "EURUSD",
        "notional": "20000000",
        "counter_notional": "22000000",
        "rate": "2.40",
        "counter_index": "SOFR",
        "start_date": "2026-06-11",
        "end_date": "5Y",
    }

    pair: PairName
    notional: Size
    counter_notional: Size
    frequency: Frequency
    day_count: DayCount
    counter_frequency: Frequency
    counter_day_count: DayCount
    rate: Percent | None = None
    index: IndexName | None = None
    spread: Number = ZERO
    counter_rate: Percent | None = None
    counter_index: IndexName | None = None
    counter_spread: Number = ZERO
    notional_schedule: SizeSteps = ()  # of the first currency; the second follows in proportion
    initial_exchange: Flag = True
    final_exchange: Flag = True

    @classmethod
    def complete(cls, draft: Draft) -> None:
        if not draft.get("pair"):
            return
        pair, dealt = draft.conventions.pair(draft.get("pair")), draft.get("trade_date")
        for name in ("frequency", "day_count"):
            draft.default(f"counter_{name}", draft.get(name))
        indices = [_complete_leg(draft, "", pair.first), _complete_leg(draft, "counter_", pair.second)]
        frequencies = ("frequency", "counter_frequency")
        complete_schedule(draft, pair.calendar_name, dealt and pair.spot_date(dealt), frequencies)
        draft.in_order("trade_date", "end_date")
        check_observation(draft, [index for index in indices if index])
        check_steps(draft, "notional_schedule", frequencies)

    def resolve(self, conventions: Conventions, decisions: Sequence[Decision] = ()) -> list[Row]:
        return self.leg(conventions, first=True) + self.leg(conventions, first=False)

    def leg_periods(self, conventions: Conventions, first: bool) -> list[Period]:
        calendar = conventions.calendar(self.calendar)
        if first:
            return self.periods(self.frequency, calendar, self.sign, self.notional, self.notional_schedule)
        steps = tuple((day, size * self.counter_notional / self.notional) for day, size in self.notional_schedule)
        return self.periods(self.counter_frequency, calendar, -self.sign, self.counter_notional, steps)

    def leg(self, conventions: Conventions, first: bool) -> list[Row]:
        """One currency's interest and principal."""
        currency, rate, name, spread, day_count = (
            (self.pair[:3], self.rate, self.index, self.spread, self.day_count)
            if first
            else (self.pair[3:], self.counter_rate, self.counter_index, self.counter_spread, self.counter_day_count)
        )
        periods = self.leg_periods(conventions, first)
        if name:
            index = conventions.index(name)
            rows = floating_leg(periods, index, spread, day_count, conventions, self.observation(index), fx=True)
        else:
            rows = fixed_leg(periods, currency, rate or ZERO, day_count, conventions, fx=True)
        calendar, digits = conventions.calendar(self.calendar), conventions.digits(currency)
        owed = ZERO if self.initial_exchange else rounded(periods[0].notional, digits)
        for period in periods if self.notional_schedule else periods[:1]:
            if change := rounded(period.notional, digits) - owed:
                rows.append(Flow(currency, calendar.following(period.start), -change, "principal", True))
                owed += change
        if self.final_exchange:
            rows.append(Flow(currency, calendar.following(periods[-1].end), owed, "principal", True))
        return rows


def _complete_leg(draft: Draft, prefix: str, currency: str) -> Index | None:
    rate, name = f"{prefix}rate", f"{prefix}index"
    if draft.given(rate) == draft.given(name):
        draft.refuse(rate, f"give either {rate} for a fixed {currency} leg or {name} for a floating one")
    index = draft.conventions.index(draft.get(name)) if draft.get(name) else None
    if index and index.currency != currency:
        draft.refuse(name, f"{index.name} is a {index.currency} rate, and this leg is in {currency}")
    if draft.get(rate) is not None and draft.get(f"{prefix}spread"):
        draft.refuse(f"{prefix}spread", f"belongs to a floating leg; add it to the {rate}")
    draft.default(f"{prefix}frequency", "1Y" if index is None else "3M" if index.overnight else index.tenor)
    draft.default(f"{prefix}day_count", (index or draft.conventions.currency(currency)).day_count)
    return index
