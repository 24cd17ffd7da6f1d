"""Textbook cases on ladders and positions, through booked products."""

from datetime import timedelta

from pricing.dealing.flows import Flows
from tests.pricing.dealing.cases import FX, numbered, rate
from tests.pricing.dealing.worked_trades import START, paid, resolved


def booked(deal):
    if deal["type"] == "fx":
        terms = {"pair": deal["pair"].replace("/", ""), "notional": abs(deal["base_bought"]), "rate": deal["rate"]}
        return paid(
            resolved("fx_forward", "buy" if deal["base_bought"] > 0 else "sell", **terms, value_date=deal["value"])
        )
    terms = {"currency": deal["currency"], "notional": deal["principal"], "rate": deal["rate_pct"]}
    dates = {"start_date": deal["start"], "end_date": deal["end"], "day_count": f"ACT/{deal['day_basis']}"}
    return paid(resolved("deposit", deal["type"], **terms, **dates))


@FX.works("net-cash-flow-ladder")
def ladder(deals):
    flows = sum(map(booked, deals), Flows())
    return {f"{f.currency.lower()}_{START + timedelta(f.day):%Y_%m_%d}": flows.net(f.currency, f.day) for f in flows}


@FX.works("net-exchange-position-and-blotter")
def running_position(deals):
    books = [sum(map(booked, deals[: n + 1]), Flows()) for n in range(len(deals))]
    blotter = sum((booked(deal) for deal in deals if deal["type"] == "fx"), Flows())
    return numbered("gbp_after_deal_{}", (book.net("GBP") for book in books)) | {
        "jpy_final": books[-1].net("JPY"),
        "blotter_gbp_millions": blotter.net("GBP") / 1e6,
        "blotter_jpy_millions": blotter.net("JPY") / 1e6,
    }


@FX.works("net-exchange-position-with-cross")
def with_cross(eur_borrowed, borrow_rate_pct, borrow_months, eurjpy, **amounts):
    loan = {"currency": "EUR", "notional": eur_borrowed, "rate": borrow_rate_pct, "day_count": "30/360"}
    deals = [
        resolved("deposit", "borrow", **loan, start_date=START, end_date=f"{borrow_months}M"),
        resolved("fx_spot", "buy", pair="EURJPY", notional=amounts["jpy_sold_for_eur"], rate=eurjpy, currency="JPY"),
        resolved("fx_spot", "sell", pair="EURUSD", notional=amounts["eur_sold_spot"], rate=1),
        resolved("fx_spot", "sell", pair="USDJPY", notional=amounts["jpy_bought"], rate=100, currency="JPY"),
        resolved("fx_forward", "buy", pair="EURUSD", notional=amounts["eur_bought_forward"], rate=1, value_date="3M"),
    ]
    book = sum(map(paid, deals), Flows())
    # Booked amounts are whole cents, and two roundings take the euros 0.0052 from the case's unrounded figure.
    exact = Flows().lend("EUR", -eur_borrowed, rate(borrow_rate_pct, 12), borrow_months)
    exact = exact.buy("EURJPY", -amounts["jpy_sold_for_eur"], eurjpy, currency="JPY")
    exact = exact.buy("EURUSD", -amounts["eur_sold_spot"], 1).buy("EURUSD", amounts["eur_bought_forward"], 1)
    assert abs(book.net("EUR") - exact.net("EUR")) <= 0.01
    return {
        "eur_interest": paid(deals[0]).net("EUR"),
        "eur_from_cross": paid(deals[1]).net("EUR"),
        "eur_position": exact.net("EUR"),
        "jpy_position": book.net("JPY"),
    }
