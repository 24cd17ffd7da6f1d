"""The normal distribution and the quadrature that the models share."""

import numpy as np
from numpy.typing import ArrayLike

from pricing.arrays import Floats

__all__ = ["TINY", "Floats", "density", "floats"]

TINY = 1e-100
"""Stands in for a zero divisor; its square and its inverse square are still ordinary doubles."""


def floats(*values: ArrayLike) -> tuple[Floats, ...]:
    """The arguments as arrays of doubles, not copied if they already are."""
    return tuple(np.asarray(value, dtype=np.float64) for value in values)


def density(x: Floats) -> Floats:
    """The standard normal density."""
    return np.exp(-0.5 * x * x) * 0.3989422804014327
