"""What other engines take for the same book. They are timed on two samples of it, and scaled."""

import json
import os
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from benchmarks.ledgers import SECOND_DAY, Sample
from benchmarks.processes import Cost, python
from tests import shared

SCENARIOS = 500
BUILT = 20_000  # trades on which QuantLib's building is timed


class Peer(NamedTuple):
    name: str
    samples: dict[int, Cost]  # by the number of trades; the CPU time is that of the peer's own work

    def scaled(self, trades: int) -> float:
        """Along the line through the two samples, so that fixed costs count once."""
        (few, low), (many, high) = self.samples.items()
        return low.cpu + (high.cpu - low.cpu) / (many - few) * (trades - few)


def ore_script() -> Path | None:
    """The driver of the Open Source Risk Engine, if it and the engine are both here."""
    path = Path(os.environ.get("TOMNEXT_ORE_PEER") or shared.SHARED / "peers" / "ore_peer.py")
    return path if path.exists() and find_spec("ORE") else None


def revaluation(sample: Sample, size: int, script: Path | None) -> Peer:
    """NPV, sensitivities and historical VaR, by ORE if its script is given and otherwise by QuantLib."""
    samples = {}
    for count in (size // 10, size):
        files = _first(sample, count), sample.market, SECOND_DAY
        if script:
            cost = python(script, *files, sample.folder / "ore", "--scenarios", SCENARIOS, "--threads", 1)
            result = json.loads(cost.out.splitlines()[-1])
            samples[count] = cost._replace(cpu=result["ore_cpu_s"], wall=result["ore_wall_s"])
        else:
            cost = python("-m", "benchmarks.quantlib_peer", *files, SCENARIOS)
            samples[count] = cost._replace(cpu=json.loads(cost.out)["cpu_s"])
    return Peer("ORE" if script else "QuantLib", samples)


def quantlib_building(sample: Sample) -> float:
    """CPU seconds a trade to make QuantLib's objects from rows that are already in memory."""
    count = min(BUILT, sample.live * 9 // 10)
    cost = python("-m", "benchmarks.quantlib_peer", _first(sample, count), sample.market, SECOND_DAY, 0)
    return float(json.loads(cost.out)["build_cpu_s"]) / count


def _first(sample: Sample, count: int) -> Path:
    path = sample.folder / f"first-{count}.csv"
    with sample.trades.open() as file:
        path.write_text("".join(islice(file, count + 1)))
    return path
