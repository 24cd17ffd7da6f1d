"""`python -m tests.release.sample_ledger` saves a small simulated ledger as this version writes it.

Run it once for each release that changes the schema or an event. The files that it wrote before stay as they are.
"""

import lzma
import tempfile
from datetime import date, timedelta
from pathlib import Path

from jobs import simulation
from jobs.close.closing import close_dates
from jobs.version import VERSION
from ledger.database import open_ledger
from tests.conftest import CommandLine
from tests.sample import row, write_trades

DAYS = [date(2026, 6, 9) + timedelta(n) for n in range(3)]
EUROS = {"pair": "EURUSD", "notional": 1000000}
CALL = EUROS | {"option_type": "call", "strike": 1.1}
LOAN = {"currency": "USD", "notional": 5000000, "rate": 4, "start_date": DAYS[0], "end_date": "3M"}
DEALS = {
    **dict.fromkeys(("D1", "D2", "D3"), ("deposit", LOAN)),
    **dict.fromkeys(("F1", "F2", "F3", "F4"), ("fx_forward", EUROS | {"rate": 1.165, "value_date": "3M"})),
    "O1": ("option", CALL | {"expiry_date": DAYS[1], "premium": 60000}),
    "O2": ("option", CALL | {"expiry_date": "6M", "exercise": "american"}),
    "B1": ("barrier_option", CALL | {"expiry_date": "6M", "knock": "out", "upper_barrier": 1.25}),
    "P1": ("payment", {"currency": "EUR", "notional": 1000, "value_date": DAYS[0], "purpose": "capital"}),
}
RISK = '[settings]\nwindow = 20\n[[limit]]\nname = "VaR"\nmeasure = "var"\namount = 1000\n'


def write_ledger(folder):
    cli, quotes = CommandLine(str(folder / "ledger.db")), simulation.simulated_quotes(DAYS[-1], 24, 1)

    def file(deals):
        rows = [row(product, trade_id=name, **terms) for name, (product, terms) in deals.items()]
        return write_trades(folder / "deals.csv", rows)

    def close(days):
        with open_ledger(cli.db) as ledger:
            list(close_dates(ledger, days, "tester"))

    cli("init")
    cli("market", "load", simulation.write_quotes(folder / "market.csv", quotes))
    cli("book", simulation.write_trades(folder / "mix.csv", simulation.simulated_trades(30, DAYS[0], 1, quotes)))
    cli("book", file(DEALS))
    (folder / "risk.toml").write_text(RISK)
    cli("risk", "load", folder / "risk.toml")
    close(DAYS[:2])
    on, why = ("--date", DAYS[2]), ("--reason", "agreed")
    cli("correct", file({"D1": ("deposit", LOAN | {"rate": 4.1})}), *why)
    cli("amend", file({"D2": ("deposit", LOAN | {"notional": 6000000})}), *on, *why)
    cli("terminate", "D3", *on, "--fraction", "0.5", "--fee", "100")
    cli("cancel", "F1", *why)
    cli("novate", "F2", *on, "--to", "CP2")
    cli("transfer", "F2", *on, "--to", "FX")
    cli("roll", "F3", *on, "--to", "6M", "--historic", "--approver", "approver", *why)
    cli("take-up", "F4", *on, "--fraction", "0.25")
    cli("reverse", "F4", "--event", cli.sql("select max(seq) as seq from events")[0]["seq"], *why)
    cli("exercise", "O2", *on)
    cli("touch", "B1", *on)
    cli("conventions", "holiday", "USD", "2026-09-09", *why)
    close(DAYS[1:])
    cli("backup", folder / "copy.db")
    return (folder / "copy.db").read_bytes()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Path(__file__).with_name(f"{VERSION}.db.xz").open("xb") as saved:
        saved.write(lzma.compress(write_ledger(Path(scratch)), preset=9))
