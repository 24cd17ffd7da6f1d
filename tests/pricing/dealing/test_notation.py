import pytest

from pricing.dealing.errors import DealingError
from pricing.dealing.notation import read_amount, read_percent, read_points, read_price
from pricing.dealing.twoway import TwoWay


@pytest.mark.parametrize(
    ("read", "text", "bid", "offer"),
    [
        (read_price, "1.0850", 1.085, 1.085),
        (read_price, "1.0850/55", 1.085, 1.0855),
        (read_price, "1.0850/5", 1.085, 1.0855),
        (read_price, "1.0850 / 1.0855", 1.085, 1.0855),
        (read_price, "1.0995/05", 1.0995, 1.1005),
        (read_price, "0.9998/03", 0.9998, 1.0003),
        (read_price, "149.95/05", 149.95, 150.05),
        (read_price, "149.95/150", 149.95, 150),
        (read_price, "1.08505/555", 1.08505, 1.08555),
        (read_price, "10200/10400", 10200, 10400),
        (read_price, "16250/75", 16250, 16275),
        (read_price, "99/101", 99, 101),
        (read_price, "18.25/35", 18.25, 18.35),
        (read_points, "24/21", -24, -21),
        (read_points, "21/24", 21, 24),
        (read_points, "-24/-21", -24, -21),
        (read_points, "-2/+1", -2, 1),
        (read_points, "2/par", -2, 0),
        (read_points, "par/2", 0, 2),
        (read_points, "1.4/1.3", -1.4, -1.3),
        (read_points, "-12.5", -12.5, -12.5),
        (read_percent, "4.25%", 0.0425, 0.0425),
        (read_percent, "0.25", 0.0025, 0.0025),
        (read_percent, "4.25/4.375%", 0.0425, 0.04375),
        (read_percent, "-0.6%/-0.5%", -0.006, -0.005),
        (read_percent, "3.9/4", 0.039, 0.04),
        (read_percent, "50bp", 0.005, 0.005),
    ],
)
def test_two_way_figures(read, text, bid, offer):
    assert read(text) == TwoWay(bid, offer)


@pytest.mark.parametrize(
    ("text", "amount"), [("10m", 1e7), ("1.1M", 1_100_000), ("-250k", -250_000), ("1.5bn", 1.5e9), ("1,000.50", 1000.5)]
)
def test_amounts(text, amount):
    assert read_amount(text) == amount


@pytest.mark.parametrize(
    ("read", "text"),
    [
        *(
            (read_price, text)
            for text in ["", "nan", "1,0850", "0", "-1", "1.0855/1.0850", "1.0855/50", "1/2/3", "1e9"]
        ),
        *((read_points, text) for text in ["-24/21", "21/21", "+24/+21", "-21/-24", "24/", "x"]),
        *((read_percent, text) for text in ["4,25", "4.35/4.25", "4.25/35", "inf", "4%%", "5%bp"]),
        *((read_amount, text) for text in ["1,5m", "0,500", "10x", "m", "1.000.000"]),
    ],
)
def test_what_could_be_misread_is_refused(read, text):
    with pytest.raises(DealingError):
        read(text)
