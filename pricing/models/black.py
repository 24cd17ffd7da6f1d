"""European options: Black (1976), Garman and Kohlhagen (1983) and Bachelier (1900)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pricing.models.normal import TINY, Floats, density, floats


def black(sign: ArrayLike, forward: ArrayLike, strike: ArrayLike, deviation: ArrayLike) -> Floats:
    """Undiscounted value of a call or put on a lognormal forward. A call struck at or below zero is a forward."""
    sign, forward, strike, deviation = floats(sign, forward, strike, deviation)
    shape = np.broadcast_shapes(sign.shape, forward.shape, strike.shape, deviation.shape)
    # The close spends its time here, so three buffers are reused and no other full-size array is made.
    first, second, width = np.empty(shape), np.empty(shape), np.empty(shape)
    np.maximum(deviation, TINY, out=width)
    np.divide(forward, np.maximum(strike, TINY), out=first)
    np.log(first, out=first)
    width *= sign
    first /= width
    width *= 0.5
    np.subtract(first, width, out=second)
    first += width
    ndtr(first, out=first)
    ndtr(second, out=second)
    first *= forward
    second *= strike
    first -= second
    first *= sign
    return np.abs(first, out=first)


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
    value: Floats = gain * ndtr(distance) + deviation * density(distance)
    return value


def d1_d2(forward: ArrayLike, strike: ArrayLike, deviation: ArrayLike) -> tuple[Floats, Floats]:
    """Black's two arguments, kept finite at zero deviation and zero strike."""
    forward, strike, deviation = floats(forward, strike, deviation)
    deviation = np.maximum(deviation, TINY)
    middle = np.log(forward / np.maximum(strike, TINY)) / deviation
    return middle + deviation / 2, middle - deviation / 2
