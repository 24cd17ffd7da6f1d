"""A right to stop early, on a binomial lattice whose last step is Black's formula (Broadie and Detemple, 1996)."""

from collections.abc import Callable

import numpy as np

from pricing.arrays import Floats
from pricing.models.black import black


def stopping_premium(
    sign: Floats,
    spot: Floats,
    strike: Floats,
    time: Floats,
    rate: Floats,
    carry: Floats,
    vol: Floats,
    stopping: Callable[[Floats], tuple[Floats, Floats]],
    steps: int,
) -> Floats:
    """What a European option gains if its holder may at any time swap it for ``units * spot + cash``.

    ``stopping`` gives those two from the time elapsed. The arguments are flat arrays. The European option is valued on
    the same lattice and taken off, which removes most of the lattice's error.
    """
    step = time / steps
    jump = vol * np.sqrt(step)
    growth = np.exp(carry * step) / np.cosh(jump)  # makes even odds reproduce the forward
    half_discount = np.exp(-rate * step) / 2
    spots = spot * growth ** (steps - 1) * np.exp(np.arange(1 - steps, steps, 2)[:, None] * jump)
    values = 2 * half_discount * black(sign, spots * np.exp(carry * step), strike, jump)
    odds = np.cumprod(np.append(0.5 ** (steps - 1), np.arange(steps - 1, 0, -1) / np.arange(1, steps)))
    european = (odds[:, None] * values).sum(axis=0) * np.exp(-rate * (time - step))
    back = np.exp(jump) / growth
    for index in range(steps - 1, -1, -1):
        units, cash = stopping(index * step)
        np.maximum(values, units * spots + cash, out=values)
        if index:
            values, spots = (values[1:] + values[:-1]) * half_discount, spots[:-1] * back
    premium: Floats = np.maximum(values[0] - european, 0)
    return premium
