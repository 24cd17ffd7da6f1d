"""The choices behind the risk figures. A ledger keeps them as events."""

from typing import Annotated

import msgspec

Level = Annotated[float, msgspec.Meta(ge=0.5, lt=1)]


class RiskSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    window: Annotated[int, msgspec.Meta(ge=20, le=10_000)] = 500  # one-day moves
    confidence: Level = 0.99
    es_confidence: Level = 0.975
    horizon_days: Annotated[int, msgspec.Meta(ge=1, le=260)] = 1
