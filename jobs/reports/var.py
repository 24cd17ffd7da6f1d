"""Value at risk."""

from jobs.reports.catalogue import Asked, Section, report

_WHOLE = dict.fromkeys(("var", "es", "pnl"), 0)
_OF_THE_FIRM = ("day", "run_id")


@report("var")
def var(asked: Asked) -> list[Section]:
    """Value at risk and expected shortfall by each method, by book and for ALL."""
    frame = asked.tidy(asked.table("var"), "thin_factors")
    more = (*var_variants(asked), *thin_history(asked))
    return [Section(asked.heading("Value at risk"), frame, _WHOLE), *(part for part in more if len(part.frame))]


@report("var-variants")
def var_variants(asked: Asked) -> list[Section]:
    """Historical VaR scaled to today's volatility, and over the stressed window."""
    return [Section(asked.heading("Scaled and stressed VaR"), asked.tidy(asked.table("var_variants")), _WHOLE)]


@report("var-classes")
def var_classes(asked: Asked) -> list[Section]:
    """VaR with only one class of risk moving: fx, rates, vol or prices."""
    return [Section(asked.heading("VaR by risk class"), asked.tidy(asked.table("var_classes")), _WHOLE)]


@report("var-contributions", _OF_THE_FIRM)
def var_contributions(asked: Asked) -> list[Section]:
    """The firm's VaR and ES split by book, by risk class and by quote; each split adds up to the whole."""
    return [Section(asked.heading("Contributions to VaR"), asked.tidy(asked.table("var_contributions")), _WHOLE)]


@report("var-worst")
def var_worst(asked: Asked) -> list[Section]:
    """The days whose moves would lose most."""
    return [Section(asked.heading("Worst historical scenarios"), asked.table("var_worst"), _WHOLE)]


@report("thin-history", _OF_THE_FIRM)
def thin_history(asked: Asked) -> list[Section]:
    """The quotes that matter and have under 250 one-day moves, with what was assumed."""
    return [Section(asked.heading("Thin history", in_base=False), asked.table("thin_history"))]
