"""Value at risk."""

from jobs.reports.catalogue import Asked, Section, report


@report("var")
def var(asked: Asked) -> list[Section]:
    """Value at risk and expected shortfall, by book and for ALL."""
    frame = asked.tidy(asked.table("var"), "thin_factors")
    return [Section(asked.heading("Value at risk"), frame, {"var": 0, "es": 0})]
