"""Profit and loss."""

from jobs.reports.catalogue import Asked, Section, report
from risk.explain import STEPS


@report("pnl")
def pnl(asked: Asked) -> list[Section]:
    """Each book's value, its daily P&L, and what explains that."""
    frame = asked.table("pnl")
    if asked.for_reading:
        frame = frame[["book", "value", "daily", *STEPS, "carried", "failed_trades", "stale_quotes"]]
    return [Section(asked.heading("P&L"), asked.totalled(asked.tidy(frame, *STEPS, "carried")), 0)]


@report("movers")
def movers(asked: Asked) -> list[Section]:
    """The trades that made or lost most on the day."""
    return [Section(asked.heading("Largest moves"), asked.tidy(asked.table("movers"), *STEPS), 0)]
