"""The normal distribution, in forms that neither overflow nor leave NumPy's vector instructions."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import owens_t

from pricing.arrays import Floats
from pricing.models.numerics import TINY, floats

# A least-squares rational fit to the scaled tail, made in 50-digit arithmetic. Its relative error is below 3e-16 out to
# 3 deviations, 4e-14 to 10 and 2e-11 to 40, where the tail underflows. Highest power first; the divisor's is 1.
_ABOVE = (
    0.3989422812128906, 10.143264303981983, 123.29529051656829, 927.2043717871007, 4699.601219382494,
    16445.52052724627, 39008.00961225056, 58078.99105266969, 42967.20320696801,
)  # fmt: skip
_BELOW = (
    25.425393361283824, 310.0554466390334, 2349.582585377227, 12087.197288216032, 43496.30641542499,
    108948.10793725237, 182437.01880317958, 184723.71822477772, 85934.40641393602,
)  # fmt: skip


def density(x: Floats) -> Floats:
    """The standard normal density."""
    return np.exp(-0.5 * x * x) * 0.3989422804014327


def scaled_tail(x: Floats) -> Floats:
    """``N(-|x|) exp(x² / 2)``."""
    x = np.minimum(np.abs(x), 1e30)
    above, below = x * _ABOVE[0], x + _BELOW[0]
    for coefficient in _ABOVE[1:-1]:
        above += coefficient
        above *= x
    above += _ABOVE[-1]
    for coefficient in _BELOW[1:]:
        below *= x
        below += coefficient
    above /= below
    return above


def cdf(x: Floats) -> Floats:
    """``N(x)``. On arrays that fit the cache this is quicker than SciPy's, which works one number at a time."""
    tail = scaled_tail(x)
    tail *= np.exp(-0.5 * x * x)
    return ~np.signbit(x) - np.copysign(tail, x)


def weighted_band(log_weight: Floats | float, low: Floats, high: Floats) -> Floats:
    """``exp(log_weight) (N(high) - N(low))`` for a product that is at most 1, however large the weight."""
    inside = np.signbit(low) & ~np.signbit(high)
    band: Floats = np.exp(np.minimum(log_weight, 0)) * inside.astype(np.float64)
    return band + _weighted_tail(log_weight, low) - _weighted_tail(log_weight, high)


def _weighted_tail(log_weight: Floats | float, x: Floats) -> Floats:
    return np.copysign(scaled_tail(x) * np.exp(np.minimum(log_weight - 0.5 * x * x, 0)), x)


def bivariate_cdf(x: ArrayLike, y: ArrayLike, correlation: ArrayLike) -> Floats:
    """The chance that two correlated standard normals lie below ``x`` and ``y`` (Owen, 1956)."""
    x, y, correlation = floats(x, y, correlation)
    x, y = (np.where(np.abs(z) < TINY, TINY, np.clip(z, -40, 40)) for z in (x, y))
    root = np.sqrt(np.maximum(1 - correlation**2, TINY))
    wedges = owens_t(x, (y - correlation * x) / (x * root)) + owens_t(y, (x - correlation * y) / (y * root))
    chance: Floats = (cdf(x) + cdf(y) - (x * y < 0)) / 2 - wedges
    return np.clip(chance, 0, 1)
