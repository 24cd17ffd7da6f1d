import numpy as np
import pytest
import QuantLib as ql
from scipy.special import ndtr

from pricing.models.normal import bivariate_cdf, cdf, rough_cdf
from pricing.models.numerics import in_blocks
from tests.pricing.models.samples import assert_close


def test_the_normal_distribution_has_double_accuracy():
    x = np.append(np.linspace(-36.9, 9, 100_001), [0.0, -0.0])
    assert_close(cdf(x), ndtr(x), 7e-16)
    np.testing.assert_allclose(cdf(x), ndtr(x), rtol=2e-11)
    assert_close(rough_cdf(x), ndtr(x), 1.5e-6)
    assert cdf(np.array([-np.inf, np.inf])).tolist() == [0, 1]


@pytest.mark.parametrize("correlation", [-1, -0.95, -0.8, -0.3, 0, 0.6, 0.8, 0.81, 0.999, 1])
def test_the_bivariate_normal_equals_quantlib(correlation):
    points = [(x, y) for x in (-3, -0.5, 0, 0.5, 2) for y in (-2, -0.5, 0, 0.5, 9)]
    check = ql.BivariateCumulativeNormalDistributionWe04DP(correlation)
    assert_close(bivariate_cdf(*np.transpose(points), correlation), [check(*point) for point in points], 1e-13)


@pytest.mark.parametrize("shape", [(), (0,), (23,), (9, 1), (4, 0), (5, 3), (2, 3, 17)])
def test_blocks_give_what_one_call_would(shape):
    values = np.random.default_rng(0).random(shape)
    assert np.array_equal(in_blocks(np.subtract, values, 2, size=7), values - 2)
