"""American options, by fixed-point iteration on the exercise boundary (Andersen, Lake and Offengenden, 2016).

A call is valued as the put on the other currency. Two cases have no single boundary and go to a lattice instead: both
rates negative with exercise in a band (Andersen and Lake, 2021), and cash dividends.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from pricing.arrays import Floats
from pricing.models.black import black, black_scholes
from pricing.models.lattice import stopping_premium
from pricing.models.normal import cdf
from pricing.models.numerics import TINY, ModelInputError, bisect, floats, gauss_legendre, in_blocks

_NODES, _INNER, _OUTER, _ROUNDS = 5, 5, 16, 6
_CALM = 1e-7  # below this deviation the best day to exercise is known now
_SEAM = 1e-3  # the range of rates below zero over which the lattice is joined to the boundary method


def american(
    sign: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    time: ArrayLike,
    rate: ArrayLike,
    carry: ArrayLike,
    vol: ArrayLike,
) -> Floats:
    """Present value of an American option; never below the European one or the gain from exercising now."""
    return in_blocks(_american, sign, spot, strike, time, rate, carry, vol, size=1500)


def _american(
    sign: Floats, spot: Floats, strike: Floats, time: Floats, rate: Floats, carry: Floats, vol: Floats
) -> Floats:
    call = sign > 0
    scale = np.maximum(np.where(call, spot, strike), TINY)
    level = np.maximum(np.where(call, strike, spot) / scale, TINY)
    # From here on: a put struck at 1, with its life as the unit of time.
    earned, forgone = np.where(call, rate - carry, rate) * time, np.where(call, rate, rate - carry) * time
    deviation = vol * np.sqrt(time)
    value = _best_fixed_date(level, earned, forgone, deviation)
    worthwhile = (deviation > _CALM) & ((earned > 0) | (forgone < earned))
    for method, rows in (_one_boundary, worthwhile & (earned >= 0)), (_two_boundaries, worthwhile & (earned < 0)):
        if rows.any():
            value[rows] = np.maximum(value[rows], method(level[rows], earned[rows], forgone[rows], deviation[rows]))
    return scale * value


def _european(level: Floats, rate: Floats, income: Floats, deviation: Floats) -> Floats:
    return black(-1, level * np.exp(-income), np.exp(-rate), deviation)


def _best_fixed_date(level: Floats, rate: Floats, income: Floats, deviation: Floats) -> Floats:
    """The best of exercising now, at expiry, and on the day that would be best with no volatility."""
    ratio = income * level / np.where(rate == 0, TINY, rate)
    day = np.clip(np.log(np.clip(ratio, TINY, 1 / TINY)) / np.where(income == rate, TINY, income - rate), 0, 1)
    between = np.exp(-rate * day) - level * np.exp(-income * day)
    return np.maximum(np.maximum(1 - level, between), _european(level, rate, income, deviation))


@cache
def _grid(inner: int, dates: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """For each time left: waits to integrate over, their weights, and the matrix that reads the boundary after them.

    The boundary's squared log is a polynomial in the root of the time left. The substitution ``wait = sin²`` smooths
    the root singularities at both ends of the integral.
    """
    nodes, weights = gauss_legendre(inner)
    left = np.array(dates)[:, None]
    waits = left * np.sin(np.pi / 2 * nodes) ** 2
    powers = np.arange(1, _NODES + 1)
    reader = np.sqrt(left - waits).reshape(-1, 1) ** powers @ np.linalg.inv(np.sqrt(_dates())[:, None] ** powers)
    return waits[..., None], (left * weights * np.pi / 2 * np.sin(np.pi * nodes))[..., None], reader


def _dates() -> tuple[float, ...]:
    return tuple(np.sin(np.pi / 2 * np.arange(1, _NODES + 1) / _NODES) ** 4)


def _depth_after(reader: Floats, depth: Floats) -> Floats:
    return np.sqrt(np.maximum(reader @ (depth * depth), 0))


def _boundary(rate: Floats, income: Floats, deviation: Floats, start: Floats) -> Floats:
    """How far, in logs, the boundary lies below ``start``, its log at expiry, at each of the dates."""
    left = np.array(_dates())[:, None]
    waits, weights, reader = _grid(_INNER, _dates())
    spread, whole = deviation * np.sqrt(waits), deviation * np.sqrt(left)
    drift = rate - income - deviation**2 / 2
    per_spread, drifted = 1 / spread, drift * waits / spread
    cash_weights, asset_weights = (_yield_weights(paid, waits, weights, left) for paid in (rate, income))
    cash_discount, asset_discount = np.exp(-rate * left), np.exp(-income * left)
    root = np.maximum((drift + np.sqrt(drift**2 + 2 * rate * deviation**2)) / deviation**2, 1e-6)
    deepest = np.maximum(start + np.log1p(1 / root), TINY)  # the perpetual boundary
    depth: Floats = -deepest * np.expm1(-np.where(income > rate, 0.7, 2) * whole / deepest)
    for _ in range(_ROUNDS):
        d2 = (_depth_after(reader, depth).reshape(spread.shape) - depth[:, None]) * per_spread + drifted
        last = (start - depth + drift * left) / whole
        cash = cash_discount * cdf(last) + (cash_weights * cdf(d2)).sum(axis=1)
        asset = asset_discount * cdf(last + whole) + (asset_weights * cdf(d2 + spread)).sum(axis=1)
        depth = np.clip(start - np.log(np.maximum(cash, TINY) / np.maximum(asset, TINY)), 0, deepest)
    return depth


def _yield_weights(rate: Floats, waits: Floats, weights: Floats, left: Floats) -> Floats:
    """Weights for integrating against ``rate exp(-rate wait)``, scaled to be exact for a constant."""
    shares = weights * np.exp(-rate * waits)
    scaled: Floats = shares * (-np.expm1(-rate * left) / shares.sum(axis=1))[:, None]
    return scaled


def _one_boundary(level: Floats, rate: Floats, income: Floats, deviation: Floats) -> Floats:
    start = np.log(np.where(income > rate, np.maximum(rate, TINY) / np.maximum(income, TINY), 1))
    depth = _boundary(rate, income, deviation, start)
    waits, weights, reader = _grid(_OUTER, (1.0,))
    waits, weights = waits[0], weights[0]
    spread = deviation * np.sqrt(waits)
    ahead = start - _depth_after(reader, depth) - (rate - income - deviation**2 / 2) * waits
    cash, asset = weights * rate * np.exp(-rate * waits), weights * income * np.exp(-income * waits)

    def premium(at: Floats) -> Floats:
        inside = (ahead - np.log(at)) / spread
        total: Floats = (cash * cdf(inside) - at * asset * cdf(inside - spread)).sum(axis=0)
        return total

    # What error is left shows as a step at the boundary. Scaling the premium to close it keeps the value continuous.
    edge = np.exp(start - depth[-1])
    scaling = (1 - edge - _european(edge, rate, income, deviation)) / np.maximum(premium(edge), TINY)
    held = _european(level, rate, income, deviation) + premium(level) * np.clip(scaling, 0, 2)
    return np.where(level > edge, held, 1 - level)


def _two_boundaries(level: Floats, rate: Floats, income: Floats, deviation: Floats) -> Floats:
    value = _on_lattice(level, rate, income, deviation)
    rows = np.flatnonzero(rate > -_SEAM)
    if rows.size:  # so that a rate bumped across zero meets no step between the two methods
        terms = level[rows], np.zeros(rows.size), income[rows], deviation[rows]
        value[rows] += (1 + rate[rows] / _SEAM) * (_one_boundary(*terms) - _on_lattice(*terms))
    return value


def _on_lattice(level: Floats, rate: Floats, income: Floats, deviation: Floats) -> Floats:
    one = np.ones_like(level)
    terms = -one, level, one, one, rate, rate - income, deviation
    coarse, fine = (stopping_premium(*terms, lambda _: (-one, one), steps) for steps in (32, 64))
    return _european(level, rate, income, deviation) + 2 * fine - coarse


def american_with_dividends(
    sign: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    time: ArrayLike,
    rate: ArrayLike,
    carry: ArrayLike,
    vol: ArrayLike,
    dividends: ArrayLike,
    dividend_times: ArrayLike,
    *,
    steps: int = 400,
) -> Floats:
    """An American option on a share with cash dividends (last axis), which are held in escrow (Roll, 1977).

    ``vol`` is that of the share less the dividends due by expiry, so the European twin is Black on the forward.
    """
    dividends, dividend_times = np.broadcast_arrays(*floats(dividends, dividend_times))
    schedule = *np.moveaxis(dividends, -1, 0), *np.moveaxis(dividend_times, -1, 0)

    def kernel(*values: Floats) -> Floats:
        sign, spot, strike, time, rate, carry, vol = values[:7]
        amounts, dates = np.reshape(values[7:], (2, -1, len(spot)))
        worth = amounts * np.exp(-carry * dates) * (dates <= time)

        def escrow(now: Floats) -> Floats:
            held: Floats = (worth * (dates > now)).sum(axis=0) * np.exp(carry * now)
            return held

        terms = sign, np.maximum(spot - escrow(0 * time), TINY), strike, time, rate, carry, vol
        return black_scholes(*terms) + stopping_premium(
            *terms, lambda now: (sign, sign * (escrow(now) - strike)), steps
        )

    return in_blocks(kernel, sign, spot, strike, time, rate, carry, vol, *schedule, size=100)


def call_boundary_limits(
    strike: ArrayLike, rate: ArrayLike, carry: ArrayLike, vol: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """A call's exercise boundary just before expiry and with none, and the power of spot in the perpetual's value."""
    strike, rate, carry, vol = floats(strike, rate, carry, vol)
    if np.any((rate <= carry) | (vol <= 0)):
        raise ModelInputError("these limits need a yield and a volatility above zero")
    drift = carry - vol**2 / 2
    power = (np.sqrt(drift**2 + 2 * rate * vol**2) - drift) / vol**2
    return strike * np.maximum(1, rate / (rate - carry)), strike * power / (power - 1), power


def dividend_exercise_thresholds(
    strike: ArrayLike, time: ArrayLike, rate: ArrayLike, vol: ArrayLike, dividend: ArrayLike, dividend_time: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """When one last cash dividend makes early exercise pay, at a rate above zero.

    Returns the dividend below which a call is never exercised; the share price, just before the dividend, above which
    it is (infinite if none); and the time from which a put is held until the dividend is paid.
    """
    strike, time, rate, vol, dividend, dividend_time = floats(strike, time, rate, vol, dividend, dividend_time)
    if np.any(rate <= 0):
        raise ModelInputError("these thresholds need a rate above zero")
    left = time - dividend_time
    least = -strike * np.expm1(-rate * left)

    def gain(log: Floats) -> Floats:  # of exercising over holding, through put-call parity
        return dividend - least - black_scholes(-1, strike * np.exp(log), strike, left, rate, rate, vol)

    critical = np.where(dividend > least, strike * np.exp(bisect(gain, -20, 20)) + dividend, np.inf)
    return least, critical, dividend_time - np.log1p(dividend / strike) / rate
