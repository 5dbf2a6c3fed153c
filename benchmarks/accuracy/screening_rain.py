"""Plant each kind of fault in the Upper Main's hourly gauges, and see what screening finds.

Each trial takes two years of the record and spoils two of its gauges. A fault counts as found if
more than half of the error that it made, in mm, is set aside. False alarms are wet readings of the
other gauges that are set aside. Basin rain is the inverse-distance mean over the gauges' extent.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.screening.rain import screen_rain
from hydro_est.core.screening.verdicts import set_aside

HOURS, TRIALS, SPOILT = 2 * 8760, 6, 2
Fault = Callable[[Array], Array]


def slip_decimal(rain: Array) -> Array:
    return np.where(np.arange(len(rain)) == np.nan_to_num(rain).argmax(), 100 * rain, rain)


def burst(rain: Array) -> Array:
    return np.r_[np.full(len(rain) - 1, np.nan), np.nansum(rain)]


def count_up(rain: Array, reset_hours: int) -> Array:
    return pd.Series(rain).groupby(np.arange(len(rain)) // reset_hours).cumsum().to_numpy()


FAULTS: dict[str, tuple[int, Fault]] = {
    "one hour of 80 mm": (1, lambda rain: rain + 80),
    "one hour of 30 mm": (1, lambda rain: rain + 30),
    "about 5 mm an hour for 12 hours": (12, lambda rain: rain + np.linspace(3, 7, 12)[::-1]),
    "decimal slipped two places": (72, slip_decimal),
    "burst after 14 days' outage": (14 * 24, burst),
    "zeros for 30 days": (30 * 24, lambda rain: 0 * rain),
    "x10 for 30 days": (30 * 24, lambda rain: 10 * rain),
    "x25.4 throughout": (HOURS, lambda rain: 25.4 * rain),
    "/10 for 90 days": (90 * 24, lambda rain: (rain / 10).round(2)),
    "/25.4 throughout": (HOURS, lambda rain: (rain / 25.4).round(2)),
    "counter for 30 days": (30 * 24, partial(count_up, reset_hours=HOURS)),
    "counter reset daily, 90 days": (90 * 24, partial(count_up, reset_hours=24)),
    "clock 6 hours late, 90 days": (90 * 24, lambda rain: np.roll(rain, 6)),
    "clock 2 hours early throughout": (HOURS, lambda rain: np.roll(rain, -2)),
    "1.2 mm on and on, 2 days": (48, lambda rain: np.full(len(rain), 1.2)),
    "code 9.99 every 50 hours": (
        30 * 24,
        lambda rain: np.where(np.arange(len(rain)) % 50, rain, 9.99),
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default="../shared/data/rain/upper_main")
    rain, xy = read_gauges(parser.parse_args().folder)
    wrong = set_aside(screen_rain(rain, xy, 3600), rain.shape)
    for name, among in {"readings": rain >= 0, "hours over 10 mm": rain > 10}.items():
        print(f"With nothing planted, {wrong[among].sum()} of {among.sum():,} {name} are set aside")
    rng = np.random.default_rng(0)
    rows = {
        name: summary(pd.DataFrame(trial(rain, xy, *fault, rng) for _ in range(TRIALS)))
        for name, fault in FAULTS.items()
    }
    print(pd.DataFrame(rows).T.to_string(float_format="{:.2f}".format))


def read_gauges(folder: Path) -> tuple[Array, Array]:
    sites = pd.read_csv(folder / "gauge_metadata.csv")
    gauges = [
        pd.read_csv(folder / f"gauges/{name}.csv.gz", index_col="DateTime")["Value"]
        for name in sites["Name"]
    ]
    table = pd.concat(gauges, axis=1)
    table.index = pd.to_datetime(table.index, dayfirst=True)
    rain = table.where(table >= 0).sort_index().asfreq("h").to_numpy().T
    return rain, sites[["Easting", "Northing"]].to_numpy() / 1000


def trial(
    record: Array, xy: Array, hours: int, fault: Fault, rng: np.random.Generator
) -> dict[str, float]:
    first = rng.integers(record.shape[1] - HOURS)
    clean = record[:, first : first + HOURS]
    spoilt = rng.choice(np.flatnonzero(np.isfinite(clean).mean(axis=1) > 0.95), SPOILT, False)
    rain = clean.copy()
    for gauge in spoilt:
        span = slice(start := rng.integers(HOURS - hours + 1), start + hours)
        rain[gauge, span] = fault(clean[gauge, span])
    findings = screen_rain(rain, xy, 3600)
    wrong = set_aside(findings, rain.shape)
    error = np.nan_to_num(np.abs(rain - clean))[spoilt]
    named = (error * (sum(finding.verdicts[spoilt] for finding in findings) > 0)).sum(axis=1)
    caught, made = (error * wrong[spoilt]).sum(axis=1), error.sum(axis=1)
    sound_and_wet: Mask = (clean > 0) & ~np.isin(np.arange(len(xy)), spoilt)[:, None]
    truth = daily_basin_rain(clean, xy)
    return {
        "planted": (made > 0).sum(),
        "found": (caught > made / 2).sum(),
        "named": (named > made / 2).sum(),
        "wet": sound_and_wet.sum(),
        "alarms": wrong[sound_and_wet].sum(),
        "before": np.mean((daily_basin_rain(rain, xy) - truth) ** 2),
        "after": np.mean((daily_basin_rain(np.where(wrong, np.nan, rain), xy) - truth) ** 2),
    }


def daily_basin_rain(rain: Array, xy: Array) -> Array:
    axes = np.linspace(xy.min(axis=0), xy.max(axis=0), 6).T
    weights = (cdist(np.dstack(np.meshgrid(*axes)).reshape(-1, 2), xy) + 0.1) ** -2.0
    at_points = weights @ np.nan_to_num(rain) / (weights @ np.isfinite(rain) + 1e-12)
    return at_points.mean(axis=0).reshape(-1, 24).sum(axis=1)


def summary(trials: pd.DataFrame) -> dict[str, float]:
    total = trials.sum()
    return {
        "found %": 100 * total["found"] / total["planted"],
        "or doubted %": 100 * total["named"] / total["planted"],
        "false alarms per 10,000": 1e4 * total["alarms"] / total["wet"],
        "daily RMS mm, unscreened": np.sqrt(trials["before"].mean()),
        "screened": np.sqrt(trials["after"].mean()),
    }


if __name__ == "__main__":
    main()
