"""Basin rain as SWMM's user-prepared rain file, with the lines of a project that read it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Array
from hydro_est.present.areal_rain.results import Results
from hydro_est.standardize.areal_rain.calendar import Calendar

_RAIN_FILE = "swmm_rain.dat"
_LONGEST_ID, _LONGEST_COMMENT = 40, 200
_DECIMALS = 5


def write_swmm(results: Results, steps: slice, folder: Path) -> None:
    names, rain = results.estimate["basin"].to_numpy(), results.ensemble.mean[:, steps]
    stations = station_ids(names)
    edges = Calendar.of(results.series).edges(steps)
    starts = edges[:-1].strftime("%Y %m %d %H %M").to_numpy()
    label = "Simulated rain" if results.job.study.simulated else "Rain"
    clock = "dates as in the source" if results.series.attrs["daily"] else "UTC"
    with (folder / _RAIN_FILE).open("w", encoding="ascii") as file:
        # SWMM gives up on a file whose first five lines hold no reading.
        file.write(f";{label} in mm a step, stamped at the step's start ({clock}).\n")
        file.write(f";{_gap_warning(rain)}\n")
        for station, own in zip(stations, rain, strict=True):
            file.writelines(_lines(station, starts, own))
            file.writelines(_gap_lines(station, edges, own))
    hours, minutes = divmod(results.step // pd.Timedelta(minutes=1), 60)
    lines = ["[RAINGAGES]", ";;Name Format Interval SCF Source File Station Units"]
    for name, station in zip(names, stations, strict=True):
        lines += [
            f";{' '.join(name.split())[:_LONGEST_COMMENT]}",
            f'{station} VOLUME {hours}:{minutes:02} 1.0 FILE "{_RAIN_FILE}" {station} MM',
        ]
    (folder / "swmm_raingages.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")


def station_ids(names: Iterable[str]) -> list[str]:
    """One word of ASCII for each name. SWMM ignores case, so they differ in more than that."""
    ids: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^\w.-]+", "_", plain).strip("_")[:_LONGEST_ID] or "basin"
        station, count = stem, 1
        while station.upper() in ids:
            count += 1
            station = f"{stem}_{count}"
        ids[station.upper()] = station
    return list(ids.values())


def _lines(station: str, starts: np.ndarray, rain: Array) -> Iterator[str]:
    """Dry steps are left out, but for the first: SWMM refuses a station without a line."""
    amounts = np.nan_to_num(rain).round(_DECIMALS)
    for step in np.union1d([0], np.flatnonzero(amounts)):
        yield f"{station} {starts[step]} {amounts[step]:.{_DECIMALS}f}\n"


def _gap_warning(rain: Array) -> str:
    if not (gaps := np.isnan(rain).any(axis=0).sum()):
        return "Every step has an estimate."
    return f"Steps without an estimate, which SWMM takes as dry: {gaps}. Comments below list them."


def _gap_lines(station: str, edges: pd.DatetimeIndex, rain: Array) -> Iterator[str]:
    changes = np.flatnonzero(np.diff(np.isnan(rain), prepend=False, append=False))
    for start, end in edges[changes].strftime("%Y-%m-%d %H:%M").to_numpy().reshape(-1, 2):
        yield f";No estimate for {station} from {start} to {end}\n"
