"""The textbook cases, each through the product's code. The workers are in the `worked_*` modules."""

import importlib
from pathlib import Path

import pytest

from tests.pricing.dealing.cases import FX, OPTIONS

for path in sorted(Path(__file__).parent.glob("worked_*.py")):
    importlib.import_module(f"tests.pricing.dealing.{path.stem}")


@pytest.mark.parametrize("case_id", FX.ids())
def test_fx_and_money_market(case_id):
    FX.check(case_id)


@pytest.mark.parametrize("case_id", OPTIONS.ids())
def test_options_and_swaps(case_id):
    OPTIONS.check(case_id)
