"""How time and memory grow at ten times the sites, the steps and the cells.

./run python -m benchmarks.speed.growth
"""

import time
import tracemalloc

from benchmarks.speed import snow
from benchmarks.speed.race import Race

SIZES = {
    "As above": (500, 182, 40_000),
    "10× sites": (5000, 182, 40_000),
    "10× steps": (500, 1820, 40_000),
    "10× cells": (500, 182, 400_000),
}
COLUMNS = ("Filter", "Filter, 2% missing", "Leave-one-out", "One map", "26 maps")
TOO_SLOW = {
    ("10× sites", "Filter, 2% missing")
}  # the gaps grow with the sites: a thousandfold work


def measure(size: str, column: str, race: Race) -> str:
    if (size, column) in TOO_SLOW:
        return "not run"
    tracemalloc.start()
    start = time.perf_counter()
    race.ours()
    seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.2g} s, {peak / 1e6:,.0f} MB"


if __name__ == "__main__":
    print(f"| | {' | '.join(COLUMNS)} |\n|{'---|' * (len(COLUMNS) + 1)}")
    for size, shape in SIZES.items():
        cells = (measure(size, *pair) for pair in zip(COLUMNS, snow.sized(*shape), strict=True))
        print(f"| {size} | {' | '.join(cells)} |", flush=True)
