"""Run hydro_est and each peer in turn on the same work, check the answers, and print the ratios.

./run python -m benchmarks.speed [snow] [areal_rain] [water_quality]
"""

import sys
import time
from collections.abc import Callable
from importlib import import_module

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.speed.race import Race
from hydro_est.core.arrays import Array

SUITES = ("snow", "areal_rain", "water_quality")
_MOST_RUNS, _PATIENCE_S = 20, 6.0


def best_time(work: Callable[[], Array]) -> tuple[float, Array]:
    """The quickest of the runs that fit in a few seconds, on all cores or one, and the answer."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < _MOST_RUNS and sum(times) < _PATIENCE_S):
        with threadpool_limits(1 if len(times) % 2 else None):
            start = time.perf_counter()
            answer = work()
            times.append(time.perf_counter() - start)
    return min(times), answer


def row(race: Race) -> str:
    (ours, our_answer), (theirs, their_answer) = best_time(race.ours), best_time(race.theirs)
    np.testing.assert_allclose(our_answer, their_answer, 0, race.tolerance, err_msg=race.work)
    ratio = theirs / ours
    verdict = "" if ratio >= race.target else ", missed"
    return (
        f"| {race.work} | {ours:.3f} s | {race.peer} {theirs:.2f} s | {ratio:.1f}× "
        f"| {race.target:g}×{verdict} |"
    )


if __name__ == "__main__":
    print("| Work | hydro_est | Peer | Ratio | Target |\n|---|---|---|---|---|")
    for suite in sys.argv[1:] or SUITES:
        for race in import_module(f"benchmarks.speed.{suite}").races():
            print(row(race), flush=True)
