"""A study's radar files to work/radar.nc."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.config.base import as_duration
from hydro_est.core.areal.frames import overlaps
from hydro_est.core.covers.steps import DAY
from hydro_est.errors import InputError
from hydro_est.read.radar import describe_files
from hydro_est.read.radar.contents import RadarFile
from hydro_est.read.radar.frames import list_frames
from hydro_est.standardize.radar.cells import MARGIN_KM, Cells, Overlay, cells_round, overlay
from hydro_est.standardize.radar.coverage import notes_on_coverage
from hydro_est.standardize.radar.regrid import in_spans, on_cells
from hydro_est.standardize.radar.times import frames_in_use, kept_spans
from hydro_est.store.atomic import atomic
from hydro_est.store.domain import Domain, read_domain
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.radar import add_notes, open_radar, step_ends, write_radar
from hydro_est.store.readings import read_readings


def run(job: Job[ArealRainStudy]) -> None:
    source, notes, gaps = job.study.radar, list[str](), Counter[str]()
    assert source
    series = read_dataset(job.paths.series, ["precipitation"])
    domain, files = read_domain(job.paths.domain), describe_files(source)
    ends, step = step_ends(series), int(series.attrs["step_seconds"])
    frames = list_frames(files, source, _last_moment(job), notes)
    frames = frames_in_use(frames, ends, step, source.path, notes)
    cells = _cells([files[n] for n in frames["file"].unique()], series, domain, source.path)
    seconds, origin = kept_spans(frames, ends[0], step)
    pieces = on_cells(files, frames, _Overlays(cells), source.missing, gaps)
    with atomic(job.paths.radar) as partial:
        spans = in_spans(pieces, seconds, origin)
        write_radar(partial, cells.x_km, cells.y_km, cells.crs, seconds, spans)
        notes += [
            f"Of the radar, {n:,} {cause}, and count as gaps." for cause, n in (+gaps).items()
        ]
        shared = overlaps(ends - step, ends, frames["start"].to_numpy(), frames["end"].to_numpy())
        steps = np.flatnonzero(shared.sum(axis=1))
        with open_radar(partial, series) as radar:
            covered = notes_on_coverage(radar, series, steps, domain, source.path)
        add_notes(partial, covered + notes + _notes_on_timing(series, seconds, origin))


def _last_moment(job: Job[ArealRainStudy]) -> float:
    """`as_of` is on the gauges' clock, which need not be the radar's: their last reading tells."""
    if not job.study.as_of:
        return np.inf
    readings = read_readings(job.paths.readings)
    return pd.Timestamp(readings.table["time"].max()).timestamp() + DAY * readings.daily


def _cells(files: Sequence[RadarFile], series: xr.Dataset, domain: Domain, path: str) -> Cells:
    gauges = np.column_stack([series["x_km"], series["y_km"]])
    corners = [np.reshape(basin.bounds, (2, 2)) for basin in domain.basins.values()]
    for file in {file.grid_key: file for file in files}.values():
        if cells := cells_round(np.vstack([gauges, *corners]), domain.crs, file.grid()):
            return cells
    lon, lat = float(series["lon"].median()), float(series["lat"].median())
    raise InputError(
        f"{path}: has no pixel within {MARGIN_KM:g} km of the gauges and basins, near latitude "
        f"{lat:.2f} and longitude {lon:.2f}. Check that they belong together, the radar's "
        "coordinate system, and the units of its x and y."
    )


class _Overlays:
    """Keeps the latest, since a product seldom changes its grid."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._latest: dict[Hashable, Overlay | None] = {}

    def __call__(self, file: RadarFile) -> Overlay | None:
        if file.grid_key not in self._latest:
            self._latest = {file.grid_key: overlay(self._cells, file.grid())}
        return self._latest[file.grid_key]


def _notes_on_timing(series: xr.Dataset, seconds: float, origin: float) -> list[str]:
    notes, step = [], series.attrs["step_seconds"]
    late = (origin - step_ends(series)[0]) % seconds
    if (off := round(min(late, seconds - late))) > step / 10:
        notes.append(
            f"The radar's frames end {as_duration(off)} from the steps' ends, so their rain is "
            "shared between steps by time."
        )
    if series.attrs["daily"]:
        notes.append(
            "The gauges' days are matched with the radar from midnight to midnight UTC. If they "
            "are read at another time, set observations.day_ends and observations.timezone."
        )
    return notes
