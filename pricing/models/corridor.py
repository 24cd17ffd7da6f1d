"""A Brownian motion between absorbing barriers, by the method of images (Kunitomo and Ikeda, 1992).

Everything here is a flat array of log distances from spot, in units of the deviation to expiry. A missing barrier is a
very distant one, so single and double barriers share the code, and an image is worked out only where it can matter.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import erfcx

from pricing.arrays import Floats, Ints
from pricing.models.normal import scaled_tail, weighted_band
from pricing.models.numerics import TINY

_NEGLIGIBLE = 36.0  # exp(-36) is lost in rounding
_NARROWEST = 1 / 3  # fewer than 1 path in 1e19 stays within a corridor this narrow


def log_distance(level: Floats, spot: Floats, deviation: Floats) -> Floats:
    """How many deviations ``level`` lies above spot; finite for a level of zero or infinity."""
    return np.log(np.clip(level, TINY, 1 / TINY) / spot) / deviation


def survival(drift: Floats, lower: Floats, upper: Floats, low: Floats, high: Floats) -> Floats:
    """The chance of touching neither barrier and ending between ``low`` and ``high``."""
    alive = (lower < 0) & (upper > 0) & (upper - lower > _NARROWEST)
    low = np.clip(low, lower, upper)
    high = np.clip(high, low, upper)
    chance = weighted_band(0.0, low - drift, high - drift)
    for rows, sign, centre in _images(np.flatnonzero(alive), drift, lower, upper):
        mean = centre + drift[rows]
        chance[rows] += sign * weighted_band(centre * drift[rows], low[rows] - mean, high[rows] - mean)
    return np.clip(chance, 0, 1) * alive


def _images(alive: Ints, drift: Floats, lower: Floats, upper: Floats) -> Iterator[tuple[Ints, int, Floats]]:
    """Spot's reflections beyond each barrier, nearest first: the rows where each counts, its sign and its place."""
    reach = np.abs(drift) + np.sqrt(2 * _NEGLIGIBLE)
    for near, far in (upper, lower), (lower, upper):
        rows = alive[np.abs(near[alive]) < reach[alive]]
        centre, sign = 2 * near[rows], -1
        while rows.size:
            yield rows, sign, centre
            centre, sign = centre + (-2 * far[rows] if sign < 0 else 2 * near[rows]), -sign
            counts = centre * (centre - 2 * near[rows]) < 2 * _NEGLIGIBLE
            rows, centre = rows[counts], centre[counts]


def discounted_hit(drift: Floats, lower: Floats, upper: Floats, discounting: Floats) -> Floats:
    """The value of 1 paid when either barrier is first touched; ``discounting`` is the rate times the term."""
    alive = (lower < 0) & (upper > 0)
    # A narrow corridor is left long before expiry, so an earlier expiry changes nothing and keeps the series short.
    shrink = np.where(alive, np.minimum((upper - lower) / _NARROWEST, 1), 1)
    drift, lower, upper, discounting = drift * shrink, lower / shrink, upper / shrink, discounting * shrink**2
    value = np.where(alive, 0.0, 1.0)
    for near, far, toward in (upper, -lower, drift), (-lower, upper, -drift):
        rows = np.flatnonzero(alive & (near < np.abs(drift) + np.sqrt(2 * _NEGLIGIBLE)))
        distance, sign = near[rows], 1
        while rows.size:
            value[rows] += sign * _passage(distance, near[rows], toward[rows], discounting[rows])
            distance, sign = distance + 2 * (far[rows] if sign > 0 else near[rows]), -sign
            counts = distance**2 - near[rows] ** 2 < 2 * _NEGLIGIBLE
            rows, distance = rows[counts], distance[counts]
    return value


def _passage(distance: Floats, barrier: Floats, drift: Floats, discounting: Floats) -> Floats:
    """One image's share of the discounted first passage through a barrier above."""
    squared = drift**2 + 2 * discounting
    speed = np.sqrt(np.abs(squared))
    scale = np.exp((barrier**2 - distance**2 - (barrier - drift) ** 2) / 2 - discounting)
    gap = distance - speed
    lag = np.where(
        drift > 0, 2 * discounting / np.maximum(speed + drift, TINY), speed - drift
    )  # speed - drift, exactly
    value: Floats = scale * (np.copysign(scaled_tail(gap), gap) + scaled_tail(distance + speed))
    value += (gap < 0) * np.exp(np.minimum((barrier - distance) * speed - barrier * lag, 700))
    # A negative rate can make the speed imaginary; the two terms are then conjugates.
    rows = np.flatnonzero(squared < 0)
    value[rows] = scale[rows] * erfcx((distance[rows] + 1j * speed[rows]) / np.sqrt(2)).real
    return value
