"""A study's radar, on its own cells: written and read a few frames at a time."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr
from netCDF4 import Dataset

from hydro_est.core.areal.frames import PIECE_VALUES, overlaps
from hydro_est.core.areal.radar import Radar
from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.covers.steps import DAY
from hydro_est.store.version import check_version, version_stamp

LEAST_COVERED = 0.8
"""A total is scaled up from this share of its span, and is unknown with less."""
_WHOLE = 240
"""Shares are stored in these parts, which the usual counts of frames divide."""
_CHUNK_VALUES = 1 << 17

Frames = tuple[Array, Array, Array]
"""Their ends in seconds; and as (frames, cells) the mm seen, and the share of the time seen."""


def step_ends(series: xr.Dataset) -> Array:
    """In seconds of UTC."""
    stamps = series["time"].to_numpy().astype("M8[s]").astype(float)
    return np.atleast_1d(stamps) + DAY * series.attrs["daily"]


def write_radar(
    path: Path, x_km: Array, y_km: Array, crs: str, seconds: float, pieces: Iterable[Frames]
) -> None:
    """`pieces` come in order of time, and may skip frames."""
    shape = (len(y_km), len(x_km))
    with Dataset(path, "w") as data:
        data.setncatts({**version_stamp(), "sites_crs": crs, "frame_seconds": seconds})
        data.createDimension("time", None)
        time = data.createVariable("time", "f8", ("time",))
        time.setncatts({"units": "seconds since 1970-01-01", "long_name": "the frame's end, UTC"})
        for name, axis in (("y", y_km), ("x", x_km)):
            data.createDimension(name, len(axis))
            data.createVariable(name, "f8", (name,))[:] = axis
            data[name].units = "km"
        chunks = (max(_CHUNK_VALUES // (shape[0] * shape[1]), 1), *shape)
        for name, kind, about in (
            ("rain", "f4", {"units": "mm", "long_name": "rain in the part that was seen"}),
            ("seen", "u1", {"long_name": f"parts of the frame that were seen, of {_WHOLE}"}),
        ):
            grid = data.createVariable(
                name, kind, ("time", "y", "x"), "zlib", complevel=1, chunksizes=chunks
            )
            grid.setncatts(about)
        for ends, rain, seen in pieces:
            rows = slice(len(time), len(time) + len(ends))
            time[rows] = ends
            data["rain"][rows] = rain.reshape(-1, *shape)
            data["seen"][rows] = np.rint(_WHOLE * seen.clip(0, 1)).reshape(-1, *shape)


def add_notes(path: Path, notes: list[str]) -> None:
    """For `notes_of`."""
    with Dataset(path, "a") as data:
        data.notes = json.dumps(notes)


@contextmanager
def open_radar(path: Path, series: xr.Dataset) -> Iterator[Radar]:
    """Steps are numbered as in `series`, which may be any selection of the study's times."""
    with Dataset(path) as data:
        check_version(getattr(data, "format_version", None), path)
        data.set_auto_mask(False)
        yield _StoredRadar(data, step_ends(series), float(series.attrs["step_seconds"]))


class _StoredRadar:
    def __init__(self, data: Dataset, ends: Array, step_seconds: float) -> None:
        self.x_km, self.y_km = data["x"][:], data["y"][:]
        self.frame_seconds = float(data.frame_seconds)
        self._data, self._frame_ends = data, data["time"][:]
        self._step_ends, self._step_seconds = ends, step_seconds
        since_a_frame = np.rint(ends[:, None] - self._frame_ends[:1]) % self.frame_seconds
        self.delay_seconds = float(since_a_frame.max(initial=0.0))

    def covers(self, steps: Indices) -> Mask:
        ends, frames = self._step_ends[steps], self._frame_ends
        shared = overlaps(ends - self._step_seconds, ends, frames - self.frame_seconds, frames)
        return np.asarray(shared.sum(axis=1) > 0)

    def totals(self, steps: Indices, lead_seconds: float = 0.0) -> Array:
        ends, frames = self._step_ends[steps] - lead_seconds, self._frame_ends
        shared = overlaps(ends - self._step_seconds, ends, frames - self.frame_seconds, frames)
        cells = len(self.y_km) * len(self.x_km)
        rain, seen = np.zeros((2, len(ends), cells))
        for piece in _runs(np.unique(shared.indices), max(PIECE_VALUES // cells, 1)):
            weights = shared[:, piece]
            rows = np.flatnonzero(np.diff(weights.indptr))
            rain[rows] += weights[rows] @ self._data["rain"][piece].reshape(-1, cells)
            seen[rows] += weights[rows] @ self._data["seen"][piece].reshape(-1, cells)
        seen /= _WHOLE * self._step_seconds
        seen[seen < LEAST_COVERED - 1e-9] = np.nan
        return (rain / self.frame_seconds / seen).reshape(-1, len(self.y_km), len(self.x_km))


def _runs(rising: Indices, longest: int) -> Iterator[slice]:
    for run in np.split(rising, np.flatnonzero(np.diff(rising) > 1) + 1):
        for first in run[::longest]:
            yield slice(first, min(first + longest, run[-1] + 1))
