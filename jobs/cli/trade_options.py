"""What the commands on one trade share: their options, and how they record an event and say so."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jobs.cli.app import date_option
from jobs.cli.output import say, warn

if TYPE_CHECKING:
    from ledger.events import Payload
    from ledger.lifecycle import Outcome
    from ledger.store import Writer


def _number(text: str) -> Decimal:
    if not re.fullmatch(r"[-+]?([0-9]{1,15}(\.[0-9]{0,15})?|\.[0-9]{1,15})", text):
        raise typer.BadParameter(f"{text!r} is not a plain number, such as 2500000 or 1.0845")
    return Decimal(text)


def _positive(text: str) -> Decimal:
    if (number := _number(text)) <= 0:
        raise typer.BadParameter(f"must be above zero, not {text}")
    return number


def number_option(name: str, summary: str, signed: bool = False) -> Any:
    return typer.Option(name, parser=_number if signed else _positive, metavar="NUMBER", help=summary)


TradeId = Annotated[str, typer.Argument(metavar="ID", help="The trade's id.")]
Effective = Annotated[date, date_option("--date", "The date from which it applies, which may be in the past.")]
Reason = Annotated[str | None, typer.Option("--reason", help="Why, for the audit trail.")]
NeededReason = Annotated[str, typer.Option("--reason", help="Why, for the audit trail.")]
Version = Annotated[
    int | None, typer.Option("--expect-version", metavar="N", help="Refuse unless the trade is at this version.")
]
Fraction = Annotated[Decimal | None, number_option("--fraction", "Only this share of what is left, such as 0.25.")]
Notional = Annotated[Decimal | None, number_option("--notional", "Only this much of what is left.")]


@contextmanager
def recording(db: str, user: str | None) -> Iterator[tuple["Writer", list["Outcome"]]]:
    """A writer, and a list for its outcomes, which are shown once they have been committed."""
    from ledger import runs, store
    from ledger.database import open_ledger

    outcomes: list[Outcome] = []
    with open_ledger(db) as ledger, store.writing(ledger, user) as writer:
        yield writer, outcomes
        closed = runs.published(writer.connection)
    for event, trade, warnings in outcomes:
        for warning in warnings:
            warn(warning)
        say(f"Event {event.seq}: {event.type}. {trade.trade_id} is now at version {trade.version}.")
    first = min((outcome.event.effective_date or "" for outcome in outcomes), default=None)
    if affected := [day for day in closed if first and day.isoformat() >= first]:
        warn(f"this changes {len(affected)} published date(s); to restate them: tomnext eod --date {affected[0]}")


def record(
    db: str, user: str | None, trade_id: str, change: "Payload", reason: str | None, version: int | None
) -> None:
    from ledger import lifecycle

    with recording(db, user) as (writer, outcomes):
        outcomes.append(lifecycle.record(writer, trade_id, change, reason, version))
