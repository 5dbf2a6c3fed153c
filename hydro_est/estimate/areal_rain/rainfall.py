"""Each catchment's rain at each step, and maps of the largest storms."""

from typing import Any

import numpy as np
import xarray as xr

from hydro_est.core.areal.blocks import Points
from hydro_est.core.areal.gauge_filter import fixes_drift
from hydro_est.core.areal.rain_model import RainEstimator, RainModel
from hydro_est.core.arrays import Array, Indices
from hydro_est.errors import InputError
from hydro_est.estimate.areal_rain.catchments import Catchments
from hydro_est.estimate.areal_rain.storms import largest_storms
from hydro_est.estimate.doubts import doubt_notes
from hydro_est.standardize.areal_rain.record import GaugeRecord
from hydro_est.store.domain import Domain, grid_dataset
from hydro_est.store.flags import Flag
from hydro_est.store.netcdf import with_notes

_LONG_NAMES = {
    "mean": "mean areal precipitation",
    "sd": "standard deviation of its error",
    "lower": "lower end of its 90% interval",
    "upper": "upper end of its 90% interval",
}
_PIECE_ENTRIES = 4_000_000
_WARM_UP_STEPS = 48


def estimate_rainfall(
    model: RainModel, series: xr.Dataset, domain: Domain, elevation_drift: bool = False
) -> xr.Dataset:
    record = GaugeRecord.of(series, elevation_drift)
    if not fixes_drift(record.gauges):
        raise InputError("an elevation drift needs two gauges at different elevations.")
    catchments = Catchments.of(domain, record.gauges)
    estimator = RainEstimator(model, record.gauges, catchments.areas, screen=False)
    rain, clipped = _in_pieces(estimator, record.readings, len(catchments.names))
    storms = largest_storms(catchments.sizes_km2 @ rain["mean"], series.attrs["step_seconds"])
    maps = _storm_maps(estimator, record.readings, storms, domain)

    variables: dict[str, tuple[Any, Any, Any]] = {
        name: (("basin", "time"), rain[name], {"long_name": text, "units": "mm"})
        for name, text in _LONG_NAMES.items()
    }
    variables["clipped"] = ("basin", clipped, {"long_name": "negative estimates raised to zero"})
    variables["storm_total"] = (("storm", "y", "x"), maps, {"units": "mm"})
    times = series["time"].to_numpy()
    first, last = ([storm.start for storm in storms], [storm.stop - 1 for storm in storms])
    doubts = _doubts(estimator, record, series, storms[0]) if storms else []
    return with_notes(grid_dataset(domain, variables), doubts).assign_coords(
        time=series["time"],
        basin=np.array(catchments.names, dtype=object),
        area=("basin", catchments.sizes_km2, {"units": "km2"}),
        storm=np.arange(1, len(storms) + 1),
        storm_first=("storm", times[first], {"long_name": "the storm's first step"}),
        storm_last=("storm", times[last], {"long_name": "the storm's last step"}),
    )


def _doubts(
    estimator: RainEstimator, record: GaugeRecord, series: xr.Dataset, storm: slice
) -> list[str]:
    """On the report's answer: the largest storm's total in its wettest basin."""
    steps = slice(max(storm.start - _WARM_UP_STEPS, 0), storm.stop)
    flags = series["flag"].isel(time=steps).sel(site=record.names).to_numpy().T
    doubted, lead = flags & Flag.DOUBTED.value > 0, storm.start - steps.start
    if not doubted[lead:].any():
        return []
    answer, without = (
        np.nansum(estimator.run(readings).mean[lead:], axis=0)
        for readings in (record.readings[steps], np.where(doubted, np.nan, record.readings[steps]))
    )
    return doubt_notes(
        answer.max(), without[answer.argmax()], record.names[doubted[lead:].any(axis=0)]
    )


def _in_pieces(
    estimator: RainEstimator, readings: Array, basins: int
) -> tuple[dict[str, Array], Indices]:
    """(basins, steps) results, with working memory that does not grow with the record."""
    rain: dict[str, Array] = {name: np.empty((basins, len(readings))) for name in _LONG_NAMES}
    clipped, state = np.zeros(basins, dtype=int), None
    size = max(_PIECE_ENTRIES // max(basins, readings.shape[1]), 1)
    for start in range(0, len(readings), size):
        piece = estimator.run(readings[start : start + size], state)
        for name, values in rain.items():
            values[:, start : start + size] = getattr(piece, name).T
        clipped, state = clipped + piece.clipped.sum(axis=0), piece.state
    return rain, clipped


def _storm_maps(
    estimator: RainEstimator, readings: Array, storms: list[slice], domain: Domain
) -> Array:
    elevation = None if domain.elevation is None else domain.elevation[domain.mapped]
    cells = Points(domain.cells, elevation)
    totals = np.empty((len(storms), len(cells)), dtype=np.float32)
    for row, storm in enumerate(storms):
        lead = min(storm.start, _WARM_UP_STEPS)
        totals[row] = estimator.total(readings[storm.start - lead : storm.stop], lead, cells)
    return domain.to_grid(totals)
