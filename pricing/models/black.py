"""European options: Black (1976), Garman and Kohlhagen (1983) and Bachelier (1900)."""

import numpy as np
from numpy.typing import ArrayLike

from pricing.arrays import Floats
from pricing.models.normal import cdf, density, scaled_tail
from pricing.models.numerics import TINY, floats, in_blocks


def black(sign: ArrayLike, forward: ArrayLike, strike: ArrayLike, deviation: ArrayLike) -> Floats:
    """Undiscounted value of a call or put on a lognormal forward. A call struck at or below zero is a forward."""
    return in_blocks(_black, sign, forward, strike, deviation)


def _black(sign: Floats, forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    # Intrinsic value plus the out-of-the-money option, whose two terms share one exponential since F n(d1) = K n(d2).
    lesser = np.maximum(np.minimum(forward, strike), TINY)
    far = np.log(np.maximum(np.maximum(forward, strike), TINY) / lesser)
    far /= np.maximum(deviation, TINY)
    far += 0.5 * deviation
    near = far - deviation
    value = np.copysign(scaled_tail(near), near)
    value -= scaled_tail(far)
    value *= np.exp(-0.5 * near * near)
    value += near < 0
    value *= np.maximum(np.minimum(forward, strike), 0)
    np.maximum(value, 0, out=value)
    value += np.maximum(sign * (forward - strike), 0)
    return value


def black_scholes(
    sign: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    time: ArrayLike,
    rate: ArrayLike,
    carry: ArrayLike,
    vol: ArrayLike,
) -> Floats:
    """Present value of a European option.

    ``carry`` picks the model: ``rate`` for Black-Scholes, ``rate`` less the foreign rate for Garman-Kohlhagen, and 0,
    with the futures price as ``spot``, for Black 1976.
    """
    spot, time, rate, carry, vol = floats(spot, time, rate, carry, vol)
    return np.exp(-rate * time) * black(sign, spot * np.exp(carry * time), strike, vol * np.sqrt(time))


def bachelier(sign: ArrayLike, forward: ArrayLike, strike: ArrayLike, deviation: ArrayLike) -> Floats:
    """Undiscounted value of a call or put on a normal forward; ``deviation`` is in the forward's own units."""
    sign, forward, strike, deviation = floats(sign, forward, strike, deviation)
    gain = sign * (forward - strike)
    distance = gain / np.maximum(deviation, TINY)
    value: Floats = gain * cdf(distance) + deviation * density(distance)
    return value


def d1_d2(forward: ArrayLike, strike: ArrayLike, deviation: ArrayLike) -> tuple[Floats, Floats]:
    """Black's two arguments, kept finite at zero deviation and zero strike."""
    forward, strike, deviation = floats(forward, strike, deviation)
    deviation = np.maximum(deviation, TINY)
    middle = np.log(forward / np.maximum(strike, TINY)) / deviation
    return middle + deviation / 2, middle - deviation / 2
