"""A study's observation and site files to `Readings`."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

from hydro_est.config.study import Study
from hydro_est.store.flags import FLAG_DTYPE, Flag
from hydro_est.store.job import Job, checksums_of
from hydro_est.store.json_file import write_json
from hydro_est.store.readings import INTERNAL_UNITS, Readings, write_readings

_LINEAR = {"cm": (10, 0), "m": (1000, 0), "in": (25.4, 0), "degC": (1, 273.15), "hPa": (100, 0)}
_LINEAR |= {"degF": (5 / 9, 459.67 * 5 / 9), "inHg": (3386.389, 0)}
_LCD = {
    "precipitation": ("HOURLYPrecip", "in"),
    "temperature": ("HOURLYDRYBULBTEMPF", "degF"),
    "dew_point": ("HOURLYDewPointTempF", "degF"),
    "pressure": ("HOURLYStationPressure", "inHg"),
}


def run(job: Job[Study]) -> None:
    write_readings(read_study(job.study), job.paths.readings)
    write_json({"sha256": checksums_of(job.study.reading_sources())}, job.paths.checksums)


def read_study(study: Study) -> Readings:
    source, wanted = study.observations, study.wanted_variables()
    sites, units = _sites(study), {}
    table = pd.concat([_file(f, study, sites, units) for f in source.files()], ignore_index=True)
    table = table.astype({"site": "category", "variable": "category", "flag": FLAG_DTYPE})
    table["site"] = table["site"].cat.remove_unused_categories()
    daily = bool((table.time == table.time.dt.normalize()).all())
    if source.timezone and not daily:
        table["time"] = table.time.dt.tz_localize(source.timezone).dt.tz_convert(None)
    if wanted and "precipitation" in wanted:
        stated = (table.variable == "precipitation") & (source.format == "noaa_lcd")
        table["start"] = (table.time - pd.Timedelta("1h")).where(stated)
    keys = ["site", "variable", "time"]
    table = table.drop_duplicates(keys, keep="last").sort_values(keys, ignore_index=True)
    sites = sites.reindex(table.site.cat.categories).rename_axis("site")
    sites["name"] = sites["name"].fillna(sites.index.to_series())
    crs = study.sites.crs if study.sites else None
    if not crs and sites.lat.notna().all():
        crs = f"+proj=laea +lat_0={sites.lat.mean():.2f} +lon_0={sites.lon.mean():.2f} +datum=WGS84"
        sites["x"], sites["y"] = pyproj.Proj(crs)(sites.lon, sites.lat)
    elif crs:
        sites["lon"], sites["lat"] = pyproj.Proj(crs)(sites.x, sites.y, inverse=True)
    sites["x_km"], sites["y_km"] = sites.pop("x") / 1000, sites.pop("y") / 1000
    return Readings(table, sites, units, crs and pyproj.CRS(crs).to_wkt(), daily, [])


def _sites(study: Study) -> pd.DataFrame:
    columns, source = ["name", "lat", "lon", "elevation", "x", "y"], study.sites
    if source is None:
        return pd.DataFrame(columns=columns, dtype=float).astype({"name": str})
    names = {role: source.columns.get(role, role) for role in ["site", *columns]}
    frame = pd.read_csv(source.files()[0], dtype={names["site"]: str})
    sites = pd.DataFrame({role: frame.get(name, np.nan) for role, name in names.items()})
    sites = sites.astype({"name": str}).set_index("site")
    if source.bbox:
        west, south, east, north = source.bbox
        sites = sites[sites.lon.between(west, east) & sites.lat.between(south, north)]
    return sites.loc[source.include] if source.include else sites


def _file(file: str, study: Study, sites: pd.DataFrame, units: dict[str, str]) -> pd.DataFrame:
    source, wanted = study.observations, study.wanted_variables()
    site, time = (source.columns.get(role, role) for role in ("site", "time"))
    lcd = source.format == "noaa_lcd"
    if file.endswith(".parquet"):
        only = [(site, "in", list(sites.index))] if len(sites) else None
        frame = pd.read_parquet(file, filters=only, read_dictionary=[site])
    else:
        frame = pd.read_csv(file, dtype=str if lcd else {site: "category"}, na_values=source.missing)
    if lcd:
        frame, site, time, variables = frame[frame.REPORTTPYE == "FM-15"], "STATION", "DATE", _LCD
    elif source.variables:
        variables = {v: (source.columns.get(v, v), u) for v, u in source.variables.items()}
    else:
        column = source.columns.get("value", "value")
        variables = {next(iter(wanted or ["value"])): (column, source.units or "")}
    if lcd:
        frame = frame[frame[time].str[-2:] == frame[time].str[-2:].mode()[0]]
    if site not in frame:
        pattern = re.escape(Path(source.path).name).replace(r"\{site\}", "(.*)")
        match = re.fullmatch(pattern, Path(file).name) if "{site}" in source.path else None
        frame[site] = match[1] if match else Path(source.path).name.split(".")[0].strip("*_")
    frame = frame[frame[site].isin(sites.index)] if len(sites) else frame
    codes, stamps = pd.factorize(frame[time])
    layout = "%d/%m/%Y %H:%M" if "/" in str(stamps[0]) else None
    times = pd.to_datetime(stamps, format=layout, utc=True).tz_convert(None).as_unit("us")[codes]
    parts = []
    for name, (column, unit) in variables.items():
        values, flags = frame[column], 0
        if lcd:
            flags = values.str.startswith("T") * Flag.TRACE + values.str.endswith("s") * 2
            values = pd.to_numeric(values.str.rstrip("s").replace("T", "0"), errors="coerce")
        scale, offset = _LINEAR.get(unit, (1, 0)) if wanted else (1, 0)
        units[name] = INTERNAL_UNITS[name] if wanted else unit
        part = {"site": frame[site], "variable": pd.Categorical([name]).repeat(len(frame))}
        values = values.astype(float) * scale + offset
        parts.append(pd.DataFrame({**part, "time": times, "value": values, "flag": flags}))
    return pd.concat(parts)
