import numpy as np
import pytest
import QuantLib as ql

from pricing.models.black import bachelier, black


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("deviation", [0.0, 1e-4, 0.1, 2.0])
def test_black_and_bachelier_equal_quantlib(sign, deviation):
    strikes = [0.0, 0.5, 1.0, 1.1, 1.3, 4.0]
    for model, check in (black, ql.blackFormula), (bachelier, ql.bachelierBlackFormula):
        expected = [check(sign, strike, 1.1, deviation) for strike in strikes]
        np.testing.assert_allclose(model(sign, 1.1, strikes, deviation), expected, rtol=0, atol=1e-14)


def test_trades_broadcast_against_scenarios():
    values = black([[1], [-1]], [1.0, 1.2, 1.4], [[1.1], [1.3]], 0)
    np.testing.assert_allclose(values, [[0, 0.1, 0.3], [0.3, 0.1, 0]], atol=1e-15)


def test_a_call_struck_below_zero_is_a_forward():
    assert black([1, -1], 1.1, -0.2, 0.3).tolist() == [pytest.approx(1.3), 0]
