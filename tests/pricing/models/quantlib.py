"""QuantLib's instruments on flat curves, built from the models' own arguments. Times must be whole days."""

import math

import QuantLib as ql

TODAY = ql.Date(5, 1, 2026)
YEAR = ql.Actual365Fixed()


def day(time):
    return TODAY + round(float(time) * 365)


def curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, float(rate), YEAR))


def flat_vol(vol):
    return ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), float(vol), YEAR))


def process(spot, rate, carry, vol):
    ql.Settings.instance().evaluationDate = TODAY
    quote = spot if isinstance(spot, ql.Quote) else ql.SimpleQuote(float(spot))
    return ql.BlackScholesMertonProcess(ql.QuoteHandle(quote), curve(rate - carry), curve(rate), flat_vol(vol))


def payoff(sign, strike):
    return ql.PlainVanillaPayoff(int(sign), float(strike))


def expiry(time):
    return ql.EuropeanExercise(day(time))


def until(time, pay_at_expiry=False):
    return ql.AmericanExercise(TODAY, day(time), pay_at_expiry)


def priced(option, engine):
    option.setPricingEngine(engine)
    return option


def european(sign, spot, strike, time, *market):
    option = ql.VanillaOption(payoff(sign, strike), expiry(time))
    return priced(option, ql.AnalyticEuropeanEngine(process(spot, *market)))


def american(sign, spot, strike, time, *market, scheme=ql.QdFpAmericanEngine.highPrecisionScheme):
    option = ql.VanillaOption(payoff(sign, strike), until(time))
    return priced(option, ql.QdFpAmericanEngine(process(spot, *market), scheme()))


def barrier(sign, spot, strike, lower, upper, time, *market, knock_in=False, rebate=0.0):
    terms = payoff(sign, strike), expiry(time)
    if lower > 0 and upper < math.inf:
        kind = ql.DoubleBarrier.KnockIn if knock_in else ql.DoubleBarrier.KnockOut
        option = ql.DoubleBarrierOption(kind, lower, upper, rebate, *terms)
        return priced(option, ql.AnalyticDoubleBarrierEngine(process(spot, *market), 10))
    kind = getattr(ql.Barrier, ("Down" if lower else "Up") + ("In" if knock_in else "Out"))
    option = ql.BarrierOption(kind, lower or upper, rebate, *terms)
    return priced(option, ql.AnalyticBarrierEngine(process(spot, *market)))


def one_touch(spot, lower, upper, time, *market, at_hit=False, pays_asset=False):
    side = (-1, lower) if lower else (1, upper)
    pays = ql.AssetOrNothingPayoff(*side) if pays_asset else ql.CashOrNothingPayoff(*side, 1.0)
    option = ql.VanillaOption(pays, until(time, not at_hit))
    return priced(option, ql.AnalyticDigitalAmericanEngine(process(spot, *market)))


def double_no_touch(spot, lower, upper, time, *market):
    option = ql.DoubleBarrierOption(
        ql.DoubleBarrier.KnockOut, lower, upper, 0, ql.CashOrNothingPayoff(1, 0, 1.0), expiry(time)
    )
    return priced(option, ql.AnalyticDoubleBarrierBinaryEngine(process(spot, *market)))


def floating_lookback(sign, spot, extreme, time, *market):
    option = ql.ContinuousFloatingLookbackOption(extreme, ql.FloatingTypePayoff(int(sign)), expiry(time))
    return priced(option, ql.AnalyticContinuousFloatingLookbackEngine(process(spot, *market)))


def fixed_lookback(sign, spot, strike, extreme, time, *market):
    option = ql.ContinuousFixedLookbackOption(extreme, payoff(sign, strike), expiry(time))
    return priced(option, ql.AnalyticContinuousFixedLookbackEngine(process(spot, *market)))


def asian(engine, sign, spot, strike, times, *market, geometric=False, past=()):
    kind, running = (ql.Average.Geometric, math.prod(past)) if geometric else (ql.Average.Arithmetic, sum(past))
    dates = [day(time) for time in times]
    option = ql.DiscreteAveragingAsianOption(kind, running, len(past), dates, payoff(sign, strike), expiry(times[-1]))
    return priced(option, engine(process(spot, *market)))


def compound(first_sign, sign, spot, first_strike, strike, first_time, time, *market):
    option = ql.CompoundOption(payoff(first_sign, first_strike), expiry(first_time), payoff(sign, strike), expiry(time))
    return priced(option, ql.AnalyticCompoundOptionEngine(process(spot, *market)))


def shout(sign, spot, strike, time, *market, grid=400):
    option = ql.VanillaOption(payoff(sign, strike), until(time))
    return priced(option, ql.FdBlackScholesShoutEngine(process(spot, *market), grid, grid))


def basket(sign, strike, amounts, spots, vols, correlations, fineness=20.0):
    """A one-year option at zero rates."""
    option = ql.BasketOption(ql.AverageBasketPayoff(payoff(sign, strike), ql.Array(list(amounts))), expiry(1))
    assets = [process(spot, 0, 0, vol) for spot, vol in zip(spots, vols, strict=True)]
    return priced(option, ql.ChoiBasketEngine(assets, ql.Matrix(correlations.tolist()), fineness, 50_000))
