"""Barriers and touches on a smile, by the vanna-volga method (Castagna and Mercurio, 2007; Wystup, 2010).

The value at the at-the-money volatility gains the smile's cost of three vanillas, near the 25-delta put, the forward
and the 25-delta call, that match its vega, vanna and volga. The cost is weighted by the chance of no touch, averaged
over the two currencies' measures so that neither side is favoured. The arguments are those of ``barrier`` and
``touch``, with a smile from ``fit_smile`` in place of the volatility.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pricing.arrays import Floats
from pricing.models.barrier import barrier, touch
from pricing.models.black import black, black_scholes, d1_d2
from pricing.models.normal import density
from pricing.models.numerics import TINY, floats, in_blocks
from pricing.models.smile import smile_vol

_PILLAR = 0.6744897501960817  # deviations from the forward to a delta of 25
# Greeks come from four corners around the value. The bumps are wide enough to keep rounding out of sensitivities, and
# spot's is so much the smaller that gamma adds only about a thousandth to volga.
_VOL_BUMP, _SPOT_BUMP = 0.03, 1e-3  # of the volatility, and of a deviation

Flat = Callable[[Floats, Floats], Floats]
"""A value on a flat smile, from spot and volatility."""


def smile_barrier(
    sign: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    time: ArrayLike,
    rate: ArrayLike,
    carry: ArrayLike,
    smile: Floats,
    *,
    knock_in: ArrayLike = False,
    rebate: ArrayLike = 0.0,
    rebate_at_hit: ArrayLike = True,
) -> Floats:
    """A knock-out lies between nothing and the smile's vanilla, and the knock-in is the rest of that vanilla."""
    terms = sign, spot, strike, lower, upper, time, rate, carry
    if not np.any(smile[1:]):
        return barrier(*terms, smile[0], knock_in=knock_in, rebate=rebate, rebate_at_hit=rebate_at_hit)
    value = in_blocks(_smile_barrier, *terms, knock_in, *smile)
    if np.any(rebate):
        no_touch = np.asarray(knock_in, dtype=bool)
        paid = smile_touch(spot, lower, upper, time, rate, carry, smile, knock_in=~no_touch, at_hit=rebate_at_hit)
        value = value + floats(rebate)[0] * paid
    return value


def _smile_barrier(sign: Floats, spot: Floats, strike: Floats, *terms: Floats) -> Floats:
    (lower, upper, time, rate, carry, knock_in), smile = terms[:6], np.array(terms[6:])

    def flat_vanilla(spot: Floats, vol: Floats) -> Floats:
        return black_scholes(sign, spot, strike, time, rate, carry, vol)

    def flat_knock_out(spot: Floats, vol: Floats) -> Floats:
        return barrier(sign, spot, strike, lower, upper, time, rate, carry, vol)

    vanilla = flat_vanilla(spot, smile_vol(smile, spot * np.exp(carry * time), strike, time))
    untouched, hedged = _hedge(spot, lower, upper, time, carry, smile)
    (plain, plain_cost), (knock_out, cost) = hedged(flat_vanilla), hedged(flat_knock_out)
    # Three vanillas miss the smile at other strikes. The knock-out takes its share of the miss, so that it becomes the
    # smile's vanilla as the barrier recedes.
    cost += (vanilla - plain - plain_cost) * (knock_out + TINY) / (plain + TINY)
    knock_out = np.clip(knock_out + untouched * cost, 0, vanilla)
    return np.where(knock_in, vanilla - knock_out, knock_out)


def smile_touch(
    spot: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    time: ArrayLike,
    rate: ArrayLike,
    carry: ArrayLike,
    smile: Floats,
    *,
    knock_in: ArrayLike = True,
    at_hit: ArrayLike = False,
    pays_asset: ArrayLike = False,
) -> Floats:
    """A one-touch and a no-touch paid at expiry each lie between nothing and the discounted payout, and sum to it."""
    terms = spot, lower, upper, time, rate, carry
    if not np.any(smile[1:]):
        return touch(*terms, smile[0], knock_in=knock_in, at_hit=at_hit, pays_asset=pays_asset)
    return in_blocks(_smile_touch, *terms, knock_in, at_hit, pays_asset, *smile)


def _smile_touch(spot: Floats, *terms: Floats) -> Floats:
    (lower, upper, time, rate, carry, knock_in, at_hit, pays_asset), smile = terms[:8], np.array(terms[8:])

    def flat(spot: Floats, vol: Floats) -> Floats:
        return touch(
            spot, lower, upper, time, rate, carry, vol, knock_in=knock_in, at_hit=at_hit, pays_asset=pays_asset
        )

    untouched, hedged = _hedge(spot, lower, upper, time, carry, smile)
    value, cost = hedged(flat)
    discount = np.exp(np.where(pays_asset, carry - rate, -rate) * time)
    most = np.where(np.logical_and(at_hit, knock_in), np.maximum(discount, 1), discount) * np.where(pays_asset, spot, 1)
    return np.clip(value + untouched * cost, 0, most)


def _hedge(
    spot: Floats, lower: Floats, upper: Floats, time: Floats, carry: Floats, smile: Floats
) -> tuple[Floats, Callable[[Flat], tuple[Floats, Floats]]]:
    """The chance of no touch, and a function giving an option's flat value and the smile's cost of hedging it."""
    atm, terms = smile[0], (lower, upper, time, 0, carry, smile[0])
    foreign = touch(spot, *terms, knock_in=False, pays_asset=True) / (spot * np.exp(carry * time))
    untouched = (touch(spot, *terms, knock_in=False) + foreign) / 2
    per_vega, per_vanna, per_volga = _greek_costs(np.maximum(time, 1e-8), smile)
    room = np.minimum(np.log(np.maximum(upper, TINY) / spot), np.log(spot / np.clip(lower, TINY, 1 / TINY)))
    step, bump = np.maximum(np.minimum(_SPOT_BUMP * atm * np.sqrt(time), room), 1e-12), _VOL_BUMP * atm + TINY

    def hedged(flat: Flat) -> tuple[Floats, Floats]:
        value = flat(spot, atm)
        # Over the root of spot, a value looks the same from either currency.
        above_up, above_down, below_up, below_down = (
            flat(spot * np.exp(move), vol) * np.exp(-move / 2)
            for move in (step, -step)
            for vol in (atm + bump, atm - bump)
        )
        above, below = (above_up - above_down) / (2 * bump), (below_up - below_down) / (2 * bump)
        vega, vanna = (above + below) / 2, (above - below) / (2 * step)
        volga = ((above_up + above_down + below_up + below_down) / 2 - 2 * np.cosh(step / 2) * value) / bump / bump
        return value, per_vega * vega + per_vanna * vanna + per_volga * volga

    return untouched, hedged


def _greek_costs(time: Floats, smile: Floats) -> tuple[Floats, Floats, Floats]:
    """What the smile charges for a unit of vega, of vanna and of volga.

    For a vanilla ``d`` deviations in the money these stand as 1 to ``-d / v`` to ``(d² - v² / 4) / atm``, so its cost
    for each unit of vega is a parabola in ``d``, which the three pillars fix.
    """
    atm, root_time = smile[0], np.sqrt(time)
    deviation = atm * root_time
    costs = []
    for distance in -_PILLAR, 0.0, _PILLAR:
        strike = np.exp(-distance * deviation)
        cost = black(1, 1, strike, smile_vol(smile, 1, strike, time) * root_time) - black(1, 1, strike, deviation)
        costs.append(cost / (density(d1_d2(1, strike, deviation)[0]) * root_time))
    slope, curve = (costs[2] - costs[0]) / (2 * _PILLAR), (costs[0] - 2 * costs[1] + costs[2]) / (2 * _PILLAR**2)
    return costs[1] + curve * deviation**2 / 4, -slope * deviation, curve * atm
