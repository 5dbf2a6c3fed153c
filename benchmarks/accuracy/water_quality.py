"""Print the figures of docs/water-quality.md, from the records in ../shared.

The detector was developed on 2017 and on the temperature, so changes are planted in the other
variables in 2018 and 2019.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.change_peers import DAY, PEERS, Alarms, threshold_for
from hydro_est.core.arrays import Array, Indices
from hydro_est.core.changes.filter import Checkpoint, adaptive_filter
from hydro_est.core.changes.system import Rules, System
from hydro_est.estimate.water_quality.detect import detect_changes
from hydro_est.fit.water_quality.detector import Detector
from hydro_est.fit.water_quality.series import fit_detector
from hydro_est.simulate.water_quality import BEFORE, NOISE_SD, THETA, draw, harmonics

DATA = Path(__file__).parents[3] / "shared" / "data" / "quality"
LOGAN = DATA / "logan"
SETTINGS = {"periods": ["24h", "12h"], "alarms_per_year": 25}
STEPS = {"ph": (0.03, 0.06, 0.12), "do": (0.1, 0.2, 0.4), "cond": (5, 20, 80)}
DECIMALS = {"ph": 2, "do": 2, "cond": 1}
LOGGED = {"ph": 0.1, "cond": 5.0}
"""The least calibration step that is looked for."""
SEEDS = (2018, 2019)
_BETWEEN = 10 * DAY
_STEP_DEADLINE = 8
"""In readings: two hours. A change in the cycle has a day."""

Planted = tuple[Indices, Array]
"""The first changed readings, and the record with the changes."""


def paper_row(rules: Rules) -> str:
    system, start = System(harmonics(), NOISE_SD**2), Checkpoint.start(BEFORE, 4 * np.eye(10) + 1)
    changed, unchanged = (
        [adaptive_filter(draw(seed, change), system, start, rules).changes for seed in range(200)]
        for change in (True, False)
    )
    at_58 = sum(first.alarm + 1 - rules.window == 58 for first, *_ in changed)
    dated = sum(first.onset == THETA for first, *_ in changed)
    false = sum(map(bool, unchanged))
    return f"| {rules.window} | `{rules.onset}` | {at_58 or '–'} | {dated} | {false} |"


def salt_pulses() -> str:
    """How many of Plumtree Run's pulses above 3,000 uS/cm have an onset in the day before."""
    record = pd.read_parquet(DATA / "plumtree_run.parquet").tz_convert(None)
    column = "USGS:01581752:00095:00000"
    readings = record[column][~record[f"{column}_qualifiers"].str.contains("missing")]
    high = readings.index[readings > 3000]
    starts = high[~(high.diff() <= pd.Timedelta(days=2))]
    onsets = detect_changes(readings, fit_detector(readings)).changes["onset"]
    early, late = pd.Timedelta(days=1), pd.Timedelta(hours=2)
    found = sum(onsets.between(start - early, start + late).any() for start in starts)
    return f"Plumtree Run: {found} of {len(starts)} salt pulses, among {len(onsets)} changes"


def logan() -> pd.DataFrame:
    """In local standard time, like the calibration log."""
    files = sorted(LOGAN.glob("main_street_*.csv.gz"))
    read = partial(pd.read_csv, index_col=0, parse_dates=True, na_values=[-9999])
    return pd.concat(read(file, usecols=["datetime", *STEPS]) for file in files)


def logged_steps(record: pd.DataFrame, variable: str) -> str:
    readings = record[variable].dropna()
    log = pd.read_csv(LOGAN / f"calibrations_{variable}.csv", skiprows=1, parse_dates=["end"])
    large = log["gap"].abs() >= LOGGED[variable]
    ends = log["end"][large & log["end"].between(readings.index[0], readings.index[-1])]
    onsets = detect_changes(readings, fit_detector(readings, **SETTINGS)).changes["onset"]
    found = sum((onsets - end).abs().min() <= pd.Timedelta(hours=2) for end in ends)
    return f"{variable}: {found} of {len(ends)} logged steps, among {len(onsets)} changes"


def daily_cycle(readings: pd.Series, late_hours: float = 0.0) -> Array:
    """The record's own 24 h and 12 h harmonics over the week around each reading."""
    hours = ((readings.index - readings.index[0]) / pd.Timedelta(hours=1)).to_numpy()
    anomaly = readings - readings.rolling(DAY, center=True, min_periods=1).median()
    anomaly = anomaly.clip(*anomaly.quantile([0.05, 0.95]) * 2)
    cycle = np.zeros(len(hours))
    for rate in 2 * np.pi / np.array([24, 12]):
        for wave in (np.sin, np.cos):
            size = (2 * anomaly * wave(rate * hours)).rolling(7 * DAY, center=True, min_periods=1)
            cycle += size.mean().to_numpy() * wave(rate * (hours - late_hours))
    return cycle


def plantings(readings: pd.Series, variable: str) -> Iterator[tuple[str, int, list[Planted]]]:
    """Each kind of change: its name, the readings allowed to find it, and its records."""
    values, cycle = readings.to_numpy(), daily_cycle(readings)
    slots = np.arange(_BETWEEN, len(values) - _BETWEEN, _BETWEEN)
    draws = [slots + np.random.default_rng(seed).integers(0, 2 * DAY, len(slots)) for seed in SEEDS]
    # A change in the cycle holds for two days, and fades over four to make way for the next.
    hold = np.interp(np.arange(6 * DAY), [2 * DAY, 6 * DAY], [1, 0])

    def plant(onsets: Indices, change: Array | float) -> Planted:
        weight = np.zeros(len(values))
        for number, onset in enumerate(onsets):
            if np.ndim(change):
                weight[onset : onset + len(hold)] = hold
            else:
                weight[onset:] += (-1) ** number
        return onsets, (values + weight * change).round(DECIMALS[variable])

    for size in STEPS[variable]:
        yield f"step {size:g}", _STEP_DEADLINE, [plant(onsets, size) for onsets in draws]
    changes = {f"amplitude x{factor:g}": (factor - 1) * cycle for factor in (0, 1.5, 2)}
    changes |= {f"phase +{late} h": daily_cycle(readings, late) - cycle for late in (2, 4)}
    for name, change in changes.items():
        yield name, DAY, [plant(onsets, change) for onsets in draws]
    at_zero = [np.array([o + np.abs(cycle[o : o + DAY // 2]).argmin() for o in d]) for d in draws]
    yield "amplitude x2, no jump", DAY, [plant(onsets, cycle) for onsets in at_zero]
    yield "none (chance in a day)", DAY, [(onsets, values) for onsets in draws]


def adaptive(detector: Detector, times: pd.DatetimeIndex, values: Array) -> Alarms:
    changes = detect_changes(pd.Series(values, times), detector).changes.sort_values("alarm")
    return times.searchsorted(changes["alarm"]), times.searchsorted(changes["onset"])


def outcome(
    method: Callable[[Array], Alarms], planted: list[Planted], deadline: int, early: int
) -> tuple[float, float, float]:
    """The share found, and the median delay and onset error of those, in hours."""
    delays, errors, total = [], [], 0
    for truth, values in planted:
        alarms, onsets = method(values)
        total += len(truth)
        for onset, first in zip(truth, alarms.searchsorted(truth - early), strict=True):
            if first < len(alarms) and alarms[first] - onset <= deadline:
                delays.append(alarms[first] - onset)
                errors.append(abs(onsets[first] - onset))
    delay, error = np.median([delays, errors], axis=1) / 4 if delays else (np.nan, np.nan)
    return len(delays) / total, delay, error


def planted_rows(readings: pd.Series, variable: str) -> Iterator[str]:
    values, detector = readings.to_numpy(), fit_detector(readings, **SETTINGS)
    methods = {"adaptive": [partial(adaptive, detector, readings.index)]}
    alarms = len(methods["adaptive"][0](values)[0])
    for name, variants in PEERS.items():
        thresholds = [threshold_for(peer, values, alarms) for peer in variants]
        methods[name] = [
            lambda values, peer=peer, threshold=threshold: peer(values, threshold)
            for peer, threshold in zip(variants, thresholds, strict=True)
        ]
    for change, deadline, planted in plantings(readings, variable):
        cells = []
        for name, variants in methods.items():
            offline = name == "ruptures"
            found, delay, error = max(
                outcome(variant, planted, deadline, _STEP_DEADLINE * offline)
                for variant in variants
            )
            times = [error] if offline else [delay, error]
            cells.append(" / ".join([f"{found:.0%}", *(f"{t:.2g}" for t in times if found)]))
        yield f"| {variable} | {change} | {' | '.join(cells)} |"


def main() -> None:
    print(f"| l | Onset | Passes at 58 | Dated at 72 | Alarms with no change |\n{'|---' * 5}|")
    for window, onset in product((15, 40), ("paper", "compare")):
        print(paper_row(Rules(window, 7, onset)))
    print(f"\n{salt_pulses()}")
    record = logan()
    for variable in LOGGED:
        print(logged_steps(record, variable))
    print(f"\n| Variable | Change | Adaptive filter | {' | '.join(PEERS)} |\n{'|---' * 6}|")
    for variable in STEPS:
        for row in planted_rows(record.loc["2018":, variable].dropna(), variable):
            print(row, flush=True)


if __name__ == "__main__":
    main()
