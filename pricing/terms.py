"""What every product's terms have in common, and the checking of a trade as it is read."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, get_args, get_origin

import msgspec

from pricing.calendars import Calendar
from pricing.columns import Choice, Column, Day, Text
from pricing.conventions import Conventions
from pricing.rows import Decision, Row


class TermsError(ValueError):
    """Everything that is wrong with one trade, as (column, message)."""

    def __init__(self, problems: list[tuple[str, str]]) -> None:
        super().__init__(problems)
        self.problems = problems

    def __str__(self) -> str:
        return "; ".join(f"{column}: {message}" if column else message for column, message in self.problems)


class Draft:
    """A trade's values while they are checked. A column that is absent or already refused reads as None."""

    def __init__(self, conventions: Conventions) -> None:
        self.conventions = conventions
        self.values: dict[str, Any] = {}
        self.problems: list[tuple[str, str]] = []
        self.get: Callable[[str], Any] = self.values.get

    def refuse(self, column: str, message: str) -> None:
        self.problems.append((column, message))
        self.values.pop(column, None)

    def given(self, column: str) -> bool:
        """Whether the user filled it in, rightly or wrongly."""
        return column in self.values or any(column == refused for refused, _ in self.problems)

    def default(self, column: str, value: object) -> None:
        if value is not None and not self.given(column):
            self.values[column] = value

    def require(self, column: str, reason: str) -> None:
        if not self.given(column):
            self.refuse(column, f"is needed {reason}")

    def forbid(self, column: str, reason: str) -> None:
        if column in self.values:
            self.refuse(column, f"must be empty {reason}")

    def date(self, column: str, of_tenor: Callable[[str], date] | None) -> Any:
        """The column's date. A tenor becomes one; `of_tenor` is None where what it counts from was refused."""
        value = self.get(column)
        if isinstance(value, str):
            del self.values[column]
            if of_tenor is None:
                if not self.problems:
                    self.refuse(column, f"must be a date here, not {value}")
                return None
            try:
                value = self.values[column] = of_tenor(value)
            except ValueError as error:
                self.refuse(column, str(error))
                return None
        return value

    def business_day(self, column: str, calendar: Calendar, label: str) -> None:
        day = self.get(column)
        try:
            if day and not calendar.is_business_day(day):
                self.refuse(column, f"{day} is not a {label} business day; the next is {calendar.following(day)}")
        except ValueError as error:
            self.refuse(column, str(error))

    def in_order(self, earlier: str, later: str, same_day: bool = False) -> None:
        first, second = self.get(earlier), self.get(later)
        if first and second and (second < first or (second == first and not same_day)):
            self.refuse(later, f"{second} is {'before' if second < first else 'not after'} the {earlier}, {first}")

    def one_of(self, column: str, allowed: Sequence[str]) -> None:
        if column in self.values and self.values[column] not in allowed:
            self.refuse(column, f"must be {' or '.join(allowed)}, not {self.values[column]!r}")


class Terms(
    msgspec.Struct, frozen=True, kw_only=True, tag_field="product", omit_defaults=True, forbid_unknown_fields=True
):
    """A deal as agreed. A subclass whose tag is in lower case is a product, and its fields are its columns."""

    sides: ClassVar[tuple[str, str]] = ("buy", "sell")  # the first has the sign +1
    example: ClassVar[dict[str, str]] = {}  # a row that books, less the columns that every trade has
    bilateral: ClassVar[bool] = True  # a contract with its counterparty: neither a security nor on an exchange
    margined: ClassVar[bool] = False  # it is closed or handed over at the day's settlement price, so needs no fee
    repays_on_termination: ClassVar[bool] = False  # ending it early returns principal and accrued interest

    trade_id: Text
    trade_date: Day
    book: Text
    counterparty: Text
    side: Choice

    @classmethod
    def complete(cls, draft: Draft) -> None:
        """Turns tenors into dates, fills in defaults, and refuses what cannot be. Stored terms leave nothing open."""

    def resolve(self, conventions: Conventions, decisions: Sequence[Decision] = ()) -> list[Row]:
        """Every row of the deal's life, given what has been decided. An FX deal's first currency comes first."""
        raise TypeError(f"{type(self).__name__} is not a product")

    def check_decision(self, decision: Decision, earlier: Sequence[Decision], conventions: Conventions) -> None:
        """Raises TermsError if the decision cannot be taken on this deal."""
        raise TermsError([("", f"a {self.product} has nothing to {decision.kind}")])

    @property
    def product(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def sign(self) -> int:
        return 1 if self.side == self.sides[0] else -1

    def headline(self) -> tuple[Decimal | None, Decimal | None, date | None]:
        """The notional, rate and end date by which a list of trades shows it."""
        notional, rate, end = (getattr(self, name) if name else None for name in _headline_columns(type(self)))
        return notional, rate, end

    def scaled(self, fraction: Decimal) -> Self:
        """The same deal for a fraction of its size."""
        changes: dict[str, object] = {}
        for name, field in fields_of(type(self)).items():
            value = getattr(self, name)
            if field.column.scales and value:
                steps = isinstance(value, tuple)
                changes[name] = tuple((day, size * fraction) for day, size in value) if steps else value * fraction
        return msgspec.structs.replace(self, **changes)


class Field(NamedTuple):
    column: Column
    required: bool
    choices: tuple[str, ...]


@cache
def fields_of(product: type[Terms]) -> dict[str, Field]:
    """A product's columns, in the order in which it declares them."""
    found = {}
    for field in msgspec.structs.fields(product):
        hint = field.type if get_origin(field.type) in (Annotated, Literal) else get_args(field.type)[0]
        choices = get_args(hint) if get_origin(hint) is Literal else product.sides if field.name == "side" else ()
        found[field.name] = Field(get_args(Choice if choices else hint)[1], field.required, choices)
    return found


@cache
def _headline_columns(product: type[Terms]) -> list[str | None]:
    candidates = (
        ("notional", "contracts", "quantity"),
        ("rate", "strike", "price"),
        ("far_date", "end_date", "expiry_date", "value_date"),
    )
    return [next((name for name in names if name in product.__struct_fields__), None) for names in candidates]
