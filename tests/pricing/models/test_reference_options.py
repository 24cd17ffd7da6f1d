"""Every textbook case of the models' topics. A case that nothing works is a failure."""

import importlib

import pytest

from tests.pricing.models.cases import OPTIONS, RISK

for part in "trees", "europeans", "exotics", "hedges":
    importlib.import_module(f"tests.pricing.models.worked_{part}")


@pytest.mark.parametrize("case_id", OPTIONS.ids())
def test_options(case_id):
    OPTIONS.check(case_id)


@pytest.mark.parametrize("case_id", RISK.ids())
def test_greeks_and_hedging(case_id):
    RISK.check(case_id)
