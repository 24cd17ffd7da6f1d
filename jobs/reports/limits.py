"""Limits."""

import pandas as pd

from jobs.reports.catalogue import Asked, Section, report

PLACES = {"amount": 0, "used": 0, "headroom": 0, "percent_used": 1}
_GRAVEST_FIRST = ("breach", "triggered", "unknown", "warning", "ok")


@report("limits")
def limits(asked: Asked) -> list[Section]:
    """Each limit's use and headroom, the gravest first."""
    return [Section(asked.heading("Limits"), _ranked(asked, _GRAVEST_FIRST), PLACES)]


@report("breaches")
def breaches(asked: Asked) -> list[Section]:
    """The limits that are breached or could not be checked, and the management triggers that are passed."""
    return [Section(asked.heading("Limits needing attention"), _ranked(asked, _GRAVEST_FIRST[:3]), PLACES)]


def _ranked(asked: Asked, statuses: tuple[str, ...]) -> pd.DataFrame:
    frame = asked.table("limits").sort_values("percent_used", ascending=False, kind="stable")
    frame = pd.concat([frame[frame["status"] == status] for status in statuses], ignore_index=True)
    if not asked.for_reading:
        return frame
    optional = ["book", "currency", "counterparty", "detail", "note"]
    return asked.tidy(frame.drop(columns=[name for name in optional if frame[name].isna().all()]))
