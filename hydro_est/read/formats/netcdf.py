"""Station time series in NetCDF, in any of CF's layouts, and hydro_est's own series.nc."""

import re
import warnings
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hydro_est.config.units import conversion
from hydro_est.errors import listing
from hydro_est.read.cf_missing import mark_missing
from hydro_est.read.contents import Channel, Contents, Request, Rows
from hydro_est.read.files import InputFile
from hydro_est.read.limits import check_readings
from hydro_est.read.site_table import SITE_NAMES, USUAL_NAMES
from hydro_est.read.tables.names import tidy
from hydro_est.read.tables.numbers import as_written
from hydro_est.read.tables.times import HOUR, TIME, Stamps
from hydro_est.store.flags import FLAG_DTYPE

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

SIGNATURE = r"\A(\x89HDF|CDF[\x01\x02\x05])"

_VARIABLES = {
    "precipitation": "(lwe_)?(thickness_of_)?(precipitation|rainfall|rain|precip|prcp)(_amount)?",
    "swe": "swe|wteq|(lwe_thickness_of_)?surface_snow_amount",
    "temperature": "air_temperature",
    "dew_point": "dew_point_temperature",
    "pressure": "surface_air_pressure",
}
"""By standard name, or else by name."""
STATES_ZONE = re.compile(r"\d:\d\d(\.\d+)? ?(Z|UTC|[-+]\d[\d:]*)$")


def read(request: Request) -> Contents:
    data = _open(request.file)
    time = _time(request.file, data)
    ids = _ids(data, time, request.default_site)
    site_of = _site_of_each_sample(request.file, data, ids)
    if (site_of < 0).any() and (orphans := int((time.notnull() & (site_of < 0)).sum())):
        request.file.notes.append(f"Samples that belong to no site are left out ({orphans:,}).")
    channels = list(_channels(data, time, ids, site_of))
    if not channels:
        raise request.file.error(
            f"has no variable over sites and time alone; its dimensions are {listing(data.dims)}. "
            "Gridded data cannot be read as stations."
        )
    about = _described(data, ids)
    return Contents(channels, about[about.index != ""])  # a place kept spare for a later site


def _open(file: InputFile) -> "Dataset":
    import netCDF4
    import xarray as xr

    try:
        store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("input", memory=file.content))
        with (
            warnings.catch_warnings(action="ignore"),
            xr.open_dataset(store, decode_cf=False) as data,
        ):
            check_readings(file.path, max((v.size for v in data.variables.values()), default=0))
            return _decoded(file, data)
    except (OSError, RuntimeError, OverflowError) as error:
        raise file.error(f"is damaged NetCDF ({error}). Copy or write it again.") from None


def _decoded(file: InputFile, stored: "Dataset") -> "Dataset":
    import xarray as xr

    variables = {name: v.to_base_variable().load() for name, v in stored.variables.items()}
    for name, variable in variables.items():
        if count := mark_missing(variable):
            file.notes.append(
                f"Values of '{name}' outside its valid range are missing ({count:,})."
            )
    marked = xr.Dataset(variables, attrs=stored.attrs)
    return xr.decode_cf(marked, decode_timedelta=False).load().reset_coords()


def _time(file: InputFile, data: "Dataset") -> "DataArray":
    times = [data[name] for name, v in data.variables.items() if v.dtype.kind == "M" and v.ndim]
    named = [time for time in times if "time" in (time.name, time.attrs.get("standard_name"))]
    if not times:
        raise file.error(
            "has no time variable in the standard calendar, with units such as 'hours since "
            "2000-01-01'."
        )
    return min(named or times, key=lambda time: time.ndim)


def _ids(data: "Dataset", time: "DataArray", default: str) -> "DataArray":
    """The sites' ids, along their dimension; a single one if the file is of one site."""
    import xarray as xr

    marked = [n for n, v in data.variables.items() if v.attrs.get("cf_role") == "timeseries_id"]
    usual = [
        n for n in (*SITE_NAMES, "id", "stations", "station_name", "name") if n in data.variables
    ]
    for name in (*marked, *usual):
        if data[name].ndim <= 1 and not (time.ndim == 1 and data[name].dims == time.dims):
            return xr.DataArray(_texts(data[name].to_numpy()), dims=data[name].dims)
    along = [dim for dim in data.dims if re.fullmatch("(?i)(site|station|gauge|id)s?", str(dim))]
    if along:
        return xr.DataArray(_texts(np.arange(data.sizes[along[0]])), dims=along[:1])
    return xr.DataArray(np.array(default, dtype=object))


def _texts(values: np.ndarray) -> np.ndarray:
    def text(value: Any) -> str:
        return tidy(value.decode(errors="replace") if isinstance(value, bytes) else str(value))

    return np.array([text(value) for value in values.ravel()], dtype=object).reshape(values.shape)


def _site_of_each_sample(file: InputFile, data: "Dataset", ids: "DataArray") -> "DataArray":
    """Places in `ids`: along the sites' own dimension, or along a ragged array's samples.

    Samples that are kept spare for later readings have -1.
    """
    import xarray as xr

    places = np.arange(ids.size).reshape(ids.shape)
    for name, variable in data.data_vars.items():
        if samples := variable.attrs.get("sample_dimension"):
            counts = variable.fillna(0).to_numpy().astype(int).ravel()
            spare = data.sizes.get(samples, 0) - counts.sum()
            if spare < 0 or (counts < 0).any() or counts.size != ids.size:
                raise file.error(
                    f"the counts in '{name}' do not fit its sites and the dimension '{samples}'. "
                    "Write the file again."
                )
            return xr.DataArray(np.repeat([*places.ravel(), -1], [*counts, spare]), dims=samples)
        if "instance_dimension" in variable.attrs:
            index = variable.fillna(-1).to_numpy().astype(int)
            if ((index < -1) | (index >= ids.size)).any():
                raise file.error(
                    f"'{name}' points beyond the file's {ids.size} sites. Number them from 0."
                )
            return xr.DataArray(index, dims=variable.dims)
    return xr.DataArray(places, dims=ids.dims)


def _described(data: "Dataset", ids: "DataArray") -> pd.DataFrame:
    about = pd.DataFrame(index=pd.Index(ids.to_numpy().ravel(), dtype=str))
    for role, usual in USUAL_NAMES.items():
        for name, variable in data.variables.items():
            names = {str(name).lower(), variable.attrs.get("standard_name")}
            if variable.dims == ids.dims and names & {role, *usual} and role not in about:
                values = variable.to_numpy().ravel()
                to_metres = role == "elevation" and conversion(
                    variable.attrs.get("units", "m"), "m"
                )
                scale = to_metres.scale if to_metres else 1
                about[role] = _texts(values) if role == "name" else as_written(values) * scale
    return about


def _channels(
    data: "Dataset", time: "DataArray", ids: "DataArray", site_of: "DataArray"
) -> Iterator[Channel]:
    if "format_version" in data.attrs and "variable" in data.dims:  # a water-quality series.nc
        parts = [data.sel(variable=name, drop=True) for name in data["variable"].to_numpy()]
        for name, part in zip(data["variable"].to_numpy(), parts, strict=True):
            load = partial(_rows, part, "value", time, ids, site_of)
            yield Channel((str(name),), load, units=str(part["unit"].item()))
        return
    for name, variable in data.data_vars.items():
        is_series = set(variable.dims) == {*time.dims, *site_of.dims}
        is_key = name == time.name or {"flag_meanings", "instance_dimension"} & set(variable.attrs)
        if is_series and variable.dtype.kind in "fiu" and not is_key:
            load = partial(_rows, data, str(name), time, ids, site_of)
            units = variable.attrs.get("units")
            yield Channel((str(name),), load, _variable(variable), units and str(units))


def _variable(variable: "DataArray") -> str | None:
    names = (str(variable.attrs.get("standard_name", "")), str(variable.name).lower())
    found = (
        ours for ours, theirs in _VARIABLES.items() for name in names if re.fullmatch(theirs, name)
    )
    return next(found, None)


def _rows(
    data: "Dataset", name: str, time: "DataArray", ids: "DataArray", site_of: "DataArray"
) -> Rows:
    variable, own = data[name], "format_version" in data.attrs

    def flat(array: "DataArray") -> np.ndarray:
        return array.variable.set_dims(variable.sizes).to_numpy().ravel()

    ends, start = flat(time).astype(TIME), None
    bounds = time.attrs.get("bounds") or time.encoding.get("bounds")
    if bounds in data and _variable(variable) == "precipitation":
        (side,) = set(data[bounds].dims) - set(time.dims)
        start, ends = (flat(data[bounds].isel({side: end})).astype(TIME) for end in (0, 1))
    if own and "hours" in data and name == "precipitation":
        start = ends - np.maximum(flat(data["hours"]), 1) * HOUR
    flagged = own and "flag" in data and name in ("value", "precipitation", "swe")
    flag = flat(data["flag"]).astype(FLAG_DTYPE) if flagged else None
    kept = ~np.isnat(ends) & (flat(site_of) >= 0)
    sites = pd.Categorical(ids.to_numpy().ravel()).take(flat(site_of)[kept])
    at_midnight = (ends == ends.astype("datetime64[D]"))[kept].all()
    dated = bool(data.attrs.get("daily", at_midnight and start is None))
    in_utc = not dated and (own or bool(STATES_ZONE.search(time.encoding.get("units", ""))))
    return Rows(
        sites,
        Stamps(ends[kept], in_utc, has_clock=not dated),
        as_written(flat(variable)[kept]),
        flag=None if flag is None else flag[kept],
        start=None if start is None else start[kept],
    )
