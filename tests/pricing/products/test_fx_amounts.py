"""An exchange whose other amount is too large to hold is refused."""

import pytest

from pricing.terms import TermsError
from tests.sample import deal


@pytest.mark.parametrize(
    "columns", [{"rate": "9" * 14}, {"far_rate": "9" * 14}, {"rate": "0.000000000001", "currency": "USD"}]
)
def test_the_other_amount_has_a_limit(columns):
    sound = {"pair": "EURUSD", "notional": "9" * 14, "rate": 1.1, "far_rate": 1.1, "far_date": "3M"}
    assert deal("fx_swap", **sound).notional == 10**14 - 1
    with pytest.raises(TermsError, match="the other currency's amount"):
        deal("fx_swap", **sound | columns)
