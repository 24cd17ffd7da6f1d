"""The dealer's arithmetic, built from a two-way price, an interest rate, dated flows and a payoff at expiry.

Amounts are signed for the price taker, who buys and borrows at the offer and sells and lends at the bid.
Interest rates are fractions, and a pair is six letters, base currency first.
"""
