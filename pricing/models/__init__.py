"""Option models: pure functions on NumPy arrays that broadcast, typically trades (n, 1) against scenarios (n, S).

The models share one vocabulary:

- ``sign`` is +1 for a call and -1 for a put.
- ``rate`` discounts the currency that the price is in; ``carry`` is the drift of the spot (``rate`` less the foreign
  rate or yield; 0 for a future). Both are continuous, and like ``vol`` are fractions a year, not percent.
- ``time`` is years to expiry, and ``deviation`` is ``vol * sqrt(time)``.

A function that takes ``rate`` returns a present value, and one that takes a forward an undiscounted value, each for one
unit of the underlying. At zero volatility or time a model returns its limit.
"""
