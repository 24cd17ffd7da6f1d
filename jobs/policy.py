"""Risk settings, scenarios, counterparties and limits, as the ledger knew them at a position."""

from collections.abc import Mapping
from typing import Any

import msgspec
from sqlalchemy import Connection

from ledger import settings
from ledger.database import bulk_insert
from ledger.events import Draft
from ledger.store import LATEST, Writer
from risk.policy import ENTRIES, Policy
from risk.settings import RiskSettings

SETTINGS = "risk"  # their section; each kind of entry has one of its own name
OVERRIDES = "limit_override"


def risk_settings(connection: Connection, position: int = LATEST) -> RiskSettings:
    return msgspec.convert(settings.read(connection, SETTINGS, position), RiskSettings)


def read_entries(connection: Connection, kind: str, position: int = LATEST) -> list[Any]:
    """In the order in which they were first recorded."""
    return [msgspec.convert(value, ENTRIES[kind]) for value in settings.read(connection, kind, position).values()]


def read_policy(connection: Connection, position: int = LATEST) -> Policy:
    return Policy(*(read_entries(connection, kind, position) for kind in ENTRIES))


def record_all(
    writer: Writer, section: str, values: Mapping[str, Any], reason: str | None, source: tuple[str, str] | None
) -> list[bool]:
    """As `settings.record` for each key, but reading the section once: a bank has thousands of limits."""
    known, texts = settings.read(writer.connection, section), {}
    for key, value in values.items():
        if known.get(key) != msgspec.json.decode(text := msgspec.json.encode(value)):
            texts[key] = text.decode()
    changes = [settings.SettingChanged(key, msgspec.json.decode(text)) for key, text in texts.items()]
    events = writer.append(Draft(f"settings/{section}", change, None, reason, source) for change in changes)
    rows = (
        (event.seq, section, key, None if values[key] is None else text)
        for event, (key, text) in zip(events, texts.items(), strict=True)
    )
    bulk_insert(writer.connection, "setting_records", settings.COLUMNS, rows)
    return [key in texts for key in values]
