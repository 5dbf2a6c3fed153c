"""Rain at each step as CF NetCDF with time bounds, written in pieces."""

from collections.abc import Callable
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import shapely
import xarray as xr

from hydro_est.core.arrays import Array
from hydro_est.estimate.areal_rain.catchments import Catchments
from hydro_est.estimate.areal_rain.grids import rain_in_cells
from hydro_est.present.areal_rain.forcing.cells import ForcingCells
from hydro_est.present.areal_rain.results import Results
from hydro_est.standardize.areal_rain.calendar import Calendar
from hydro_est.standardize.areal_rain.record import GaugeRecord
from hydro_est.store.domain import grid_dataset
from hydro_est.store.netcdf import write_dataset

_RAIN = {
    "standard_name": "lwe_thickness_of_precipitation_amount",
    "long_name": "precipitation",
    "units": "mm",
    "cell_methods": "time: sum",
}
_NO_DATA = -9999.0
_PIECE_ENTRIES, _CHUNK_STEPS = 16_000_000, 1024


def write_grid(results: Results, steps: slice, path: Path) -> None:
    cells = ForcingCells.around(results.domain)
    grid = cells.grid
    _write_frame(grid_dataset(grid, {}).reset_coords("crs"), results, steps, path)
    with rain_in_cells(results.lead_job, results.series, cells.centres) as rain:
        _append_rain(
            path,
            steps,
            {"time": 1, "y": len(grid.y_km), "x": len(grid.x_km)},
            {"grid_mapping": "crs"},
            lambda piece: grid.to_grid(rain(piece)),
        )


def write_basins(results: Results, steps: slice, path: Path) -> None:
    ensemble, places = results.ensemble, "basin_name lat lon"
    about = {"long_name": "mean areal precipitation, the members' mean", "coordinates": places}
    members = np.arange(ensemble.members, dtype=np.int32)
    frame = _basins(results).assign(
        mean=(("basin", "time"), ensemble.mean[:, steps], _RAIN | about),
        realization=("realization", members, {"standard_name": "realization", "units": "1"}),
    )
    _write_frame(frame.assign_attrs(featureType="timeSeries"), results, steps, path)
    chunk = {"realization": 1, "basin": len(ensemble.mean), "time": _CHUNK_STEPS}
    _append_rain(path, steps, chunk, {"coordinates": places}, ensemble.draw)


def _basins(results: Results) -> xr.Dataset:
    catchments = Catchments.of(results.domain, GaugeRecord.of(results.series).gauges)
    centres = 1000 * shapely.get_coordinates(shapely.centroid(catchments.areas.shapes))
    to_degrees = pyproj.Transformer.from_crs(results.domain.crs, "EPSG:4326", always_xy=True)
    lon, lat = np.array(to_degrees.transform(*centres.T.tolist()))
    columns = {
        "basin_name": (np.array(catchments.names, dtype=object), {"cf_role": "timeseries_id"}),
        "lat": (lat, {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": (lon, {"standard_name": "longitude", "units": "degrees_east"}),
        "area": (catchments.sizes_km2, {"long_name": "area of the basin", "units": "km2"}),
    }
    return xr.Dataset({name: ("basin", *column) for name, column in columns.items()})


def _write_frame(frame: xr.Dataset, results: Results, steps: slice, path: Path) -> None:
    """All but the rain. Without `time_bnds`, HEC-HMS takes each total for an instant's value."""
    edges = Calendar.of(results.series).edges(steps)
    seconds = ((edges - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy()
    time = {
        "standard_name": "time",
        "long_name": "the step's end",
        "units": "seconds since 1970-01-01 00:00:00",
        "calendar": "standard",
        "axis": "T",
        "bounds": "time_bnds",
    }
    frame = frame.assign_coords(time=("time", seconds[1:], time))
    write_dataset(frame, path, results.job.provenance() | {"model": results.lead})
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("nv", 2)
        bounds = file.createVariable("time_bnds", "f8", ("time", "nv"))
        bounds[:] = np.column_stack([seconds[:-1], seconds[1:]])


def _append_rain(
    path: Path,
    steps: slice,
    chunk: dict[str, int],
    attributes: dict[str, str],
    rain_in: Callable[[slice], Array],
) -> None:
    """`chunk` names the dimensions, each with the length that is stored together."""
    with netCDF4.Dataset(path, "a") as file:
        sizes = {name: len(file.dimensions[name]) for name in chunk}
        size = max(_PIECE_ENTRIES * sizes["time"] // int(np.prod(list(sizes.values()))), 1)
        chunk = chunk | {"time": min(chunk["time"], size, sizes["time"])}
        size -= size % chunk["time"]  # a chunk that two pieces share would be packed twice
        variable = file.createVariable(
            "precipitation",
            "f4",
            tuple(chunk),
            zlib=True,
            complevel=1,
            chunksizes=tuple(chunk.values()),
            fill_value=_NO_DATA,
        )
        variable.setncatts(_RAIN | attributes)
        for start in range(steps.start, steps.stop, size):
            stop = min(start + size, steps.stop)
            stored = slice(start - steps.start, stop - steps.start)
            where = tuple(stored if name == "time" else slice(None) for name in chunk)
            rain = rain_in(slice(start, stop))
            variable[where] = np.where(np.isnan(rain), np.float32(_NO_DATA), rain)
