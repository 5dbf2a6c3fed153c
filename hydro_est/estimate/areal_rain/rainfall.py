"""Each catchment's rain at each step, and maps of the largest storms."""

from typing import Any

import numpy as np
import xarray as xr

from hydro_est.core.areal.blocks import Areas
from hydro_est.estimate.areal_rain.catchments import Catchments, mapped_cells
from hydro_est.estimate.areal_rain.runs import Run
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


def estimate_rainfall(run: Run, series: xr.Dataset, domain: Domain) -> xr.Dataset:
    catchments, cells = Catchments.of(domain, GaugeRecord.of(series).gauges), mapped_cells(domain)
    rain = run.over(catchments.areas, slice(0, series.sizes["time"]))
    storms = largest_storms(rain.mean @ catchments.sizes_km2, series.attrs["step_seconds"])
    totals = np.array([run.total(cells, storm) for storm in storms], np.float32)
    maps = domain.to_grid(totals.reshape(len(storms), len(cells)))

    variables: dict[str, tuple[Any, Any, Any]] = {
        name: (("basin", "time"), getattr(rain, name).T, {"long_name": text, "units": "mm"})
        for name, text in _LONG_NAMES.items()
    }
    variables["clipped"] = (
        "basin",
        rain.clipped.sum(axis=0),
        {"long_name": "negative estimates raised to zero"},
    )
    variables["storm_total"] = (("storm", "y", "x"), maps, {"units": "mm"})
    later = {"long_name": "the estimate uses readings from after its step"}
    variables["uses_later_readings"] = ("time", run.uses_later_readings(), later)
    times = series["time"].to_numpy()
    first, last = ([storm.start for storm in storms], [storm.stop - 1 for storm in storms])
    doubts = _doubts(run, catchments.areas, series, storms[0]) if storms else []
    return with_notes(grid_dataset(domain, variables), doubts).assign_coords(
        time=series["time"],
        basin=np.array(catchments.names, dtype=object),
        area=("basin", catchments.sizes_km2, {"units": "km2"}),
        storm=np.arange(1, len(storms) + 1),
        storm_first=("storm", times[first], {"long_name": "the storm's first step"}),
        storm_last=("storm", times[last], {"long_name": "the storm's last step"}),
    )


def _doubts(run: Run, areas: Areas, series: xr.Dataset, storm: slice) -> list[str]:
    """On the report's answer: the largest storm's total in its wettest basin."""
    doubted = series["flag"].to_numpy() & Flag.DOUBTED.value > 0
    sites = series["site"].to_numpy()[doubted[:, storm].any(axis=1)]
    if not len(sites):
        return []
    answer, without = (
        np.nansum(one.over(areas, storm).mean, axis=0) for one in (run, run.without(doubted))
    )
    return doubt_notes(answer.max(), without[answer.argmax()], sites)
