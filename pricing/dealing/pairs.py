"""The two currencies of a pair."""

import re

from pricing.dealing.errors import DealingError


def currencies(pair: str) -> tuple[str, str]:
    """The base and the terms currency."""
    if not re.fullmatch("[A-Z]{6}", pair) or pair[:3] == pair[3:]:
        raise DealingError(f"{pair!r} is not a currency pair; write two different codes, such as EURUSD")
    return pair[:3], pair[3:]


def other_currency(pair: str, currency: str) -> str:
    base, terms = currencies(pair)
    if currency not in (base, terms):
        raise DealingError(f"{currency!r} is not a currency of {pair}; give {base} or {terms}")
    return terms if currency == base else base
