"""A study's observations, once read: the same shape whatever file they came from."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from hydro_est.store.faults import fault_table
from hydro_est.store.tables import read_about, read_parquet, write_parquet

_SITE_ATTRIBUTES = {
    "name": {"long_name": "site name"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "elevation": {"standard_name": "surface_altitude", "units": "m"},
    "x_km": {"long_name": "easting in the study's coordinate system", "units": "km"},
    "y_km": {"long_name": "northing in the study's coordinate system", "units": "km"},
}


@dataclass(frozen=True)
class Readings:
    table: pd.DataFrame
    """One row a reading, sorted by and unique in `site`, `variable` (both categories) and `time`.

    `time` is UTC without a zone; for a total it is the interval's end. `value` is a float, NaN
    when missing. `flag` holds `Flag` bits. Only precipitation tables have `start`: the interval's
    beginning where the source states it, else NaT. Counters have already become amounts.
    """
    sites: pd.DataFrame
    """Indexed by site: `name`, `lat`, `lon`, `elevation` (m), `x_km`, `y_km`; NaN if unknown.

    Where several blocks gave readings, `source` names each site's, as in 'observations[0]'.
    """
    units: dict[str, str]
    """Of each variable."""
    crs: str | None
    """WKT of the projected system, in metres, behind `x_km` and `y_km`."""
    daily: bool
    """The times are dates, at midnight, and no zone applies. A total belongs to its date."""
    notes: list[str]
    """Sentences for the report: what was dropped, merged or doubted."""
    faults: pd.DataFrame = field(default_factory=fault_table)
    """Those that only the files themselves show, as a `fault_table`."""

    def site_coordinates(self) -> dict[str, Any]:
        """The sites as the coordinates of an xarray dataset."""
        described = {
            column: ("site", self.sites[column].to_numpy(), attributes)
            for column, attributes in _SITE_ATTRIBUTES.items()
        }
        names = self.sites.index.to_numpy(dtype=object)
        return {"site": ("site", names, {"cf_role": "timeseries_id"}), **described}


def write_readings(readings: Readings, path: Path) -> None:
    about = {key: getattr(readings, key) for key in ("units", "crs", "daily", "notes")}
    sites = readings.sites.rename_axis("site").reset_index().to_dict("list")
    faults = readings.faults.astype({"start": str, "end": str}).to_numpy().tolist()
    write_parquet(readings.table, path, {**about, "sites": sites, "faults": faults})


def read_readings(path: Path) -> Readings:
    about = read_about(path)
    sites = pd.DataFrame(about["sites"]).set_index("site")
    units, crs, daily, notes = (about[key] for key in ("units", "crs", "daily", "notes"))
    faults = fault_table(about.get("faults", ()))
    return Readings(read_parquet(path), sites, units, crs, daily, notes, faults)
