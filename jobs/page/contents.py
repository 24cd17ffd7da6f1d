"""The parts of a day's report, in order."""

from jobs.page import controls, positions
from jobs.page.layout import Part
from jobs.page.market import curves_and_smiles
from jobs.page.profit import profit
from jobs.page.reading import Reading
from jobs.page.value_at_risk import value_at_risk

_OF_THE_BOOK = (
    ("pnl", "Profit and loss", profit),
    ("ladder", "Cash-flow ladder", positions.ladder),
    ("exposures", "Currency exposures", positions.exposures),
    ("sensitivities", "Sensitivities", positions.sensitivities),
    ("var", "Value at risk", value_at_risk),
    ("stress", "Stress", controls.stress),
    ("counterparties", "Counterparties", controls.counterparties),
    ("limits", "Limits", controls.limits),
)


def parts(reading: Reading) -> list[Part]:
    found = [Part(key, title, list(blocks(reading)), reading.failed > 0) for key, title, blocks in _OF_THE_BOOK]
    return [*found, Part("market", "Curves and smiles", list(curves_and_smiles(reading)))]
