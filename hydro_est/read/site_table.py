"""Sites' names and positions, from the columns of any table."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from hydro_est.config.observations import Sites
from hydro_est.config.units import conversion
from hydro_est.errors import InputError
from hydro_est.read.files import InputFile
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.numbers import read_numbers

SITE_NAMES = (
    *("site", "site_id", "site_no", "site_code", "station", "station_id", "station_code"),
    *("station_triplet", "gauge", "gauge_id", "gage"),
)
USUAL_NAMES = {
    "name": ("site_name", "station_name", "station_nm"),
    "lat": ("latitude", "dec_lat_va"),
    "lon": ("longitude", "long", "lng", "dec_long_va"),
    "x": ("easting",),
    "y": ("northing",),
    "elevation": ("elev", "altitude", "alt"),
}
_NO_ELEVATION = -999
_MAP_SUFFIXES = (".geojson", ".json", ".shp", ".gpkg")
_ANGLE = re.compile(
    r"([-NSEW])? ?(\d+(?:[.,]\d+)?)(?:[°º:d ] ?(?:(\d+(?:[.,]\d+)?)['′’: ]? ?"  # noqa: RUF001
    r"(?:(\d+(?:[.,]\d+)?)(?:[\"″”]|'')?)?)?)? ?([NSEW])?"
)


def read_site_table(file: InputFile, source: Sites) -> pd.DataFrame:
    ids = (*SITE_NAMES, "id", "code", "name")
    if file.path.lower().endswith(_MAP_SUFFIXES):
        grid = _points(file)
    else:
        usual = (name for role, names in USUAL_NAMES.items() for name in (role, *names))
        grid = read_grid(file, [*source.columns.values(), *ids, *usual])
    column = grid.require(
        *([source.columns["site"]] if "site" in source.columns else ids), role="site"
    )
    sites = grid.texts(column)
    if not len(grid):
        raise file.error("lists no site.")
    if "" in sites.categories:
        raise grid.error(np.asarray(sites == ""), column, "names no site. Fill it in.")
    columns = {role: name for role, name in source.columns.items() if role != "site"}
    return _described(grid, columns, source.elevation_units).set_axis(sites.astype(str))


def sites_in(grid: Grid, sites: pd.Categorical | str, columns: Mapping[str, str]) -> pd.DataFrame:
    """What a table of readings says of its sites, on each one's last row."""
    ids = pd.Series(sites, index=pd.RangeIndex(len(grid)))
    last = ~ids.duplicated(keep="last").to_numpy()
    return _described(grid.where(last), columns, None).set_axis(pd.Index(ids[last].astype(str)))


def places_in(
    grid: Grid, sites: pd.Categorical | str, columns: Mapping[str, str]
) -> pd.DataFrame | None:
    """Each `site`'s first position, and every change of it, with its `line`."""
    try:
        places = _described(grid, columns, None, named=False)
    except InputError:  # only a site's last row has to be legible
        return None
    if places.empty:
        return None
    ids = pd.Series(sites, index=places.index)
    filled = places.fillna(np.inf)
    new = (filled != filled.groupby(ids, observed=True).shift()).any(axis=1).to_numpy()
    return places[new].assign(site=ids[new].astype(str), line=grid.lines[new])


def _described(
    grid: Grid, columns: Mapping[str, str], elevation_units: str | None, named: bool = True
) -> pd.DataFrame:
    sites = pd.DataFrame(index=pd.RangeIndex(len(grid)))
    for role, usual in USUAL_NAMES.items():
        column = grid.role(role, columns, usual)
        if column is None or (role == "name" and not named):
            continue
        if role == "name":
            sites[role] = pd.Series(grid.texts(column)).astype(str).replace("", None)
        elif role == "elevation":
            to_metres = conversion(elevation_units or grid.units(column) or "m", "m")
            values = read_numbers(grid, column)
            sites[role] = np.where(values > _NO_ELEVATION, values, np.nan) * (to_metres or (1,))[0]
        else:
            sites[role] = read_numbers(
                grid, column, _decimal_degrees if role in ("lat", "lon") else str
            )
    return sites


def _decimal_degrees(text: str) -> str | float:
    """107°30'W as -107.5. An angle has no thousands, so either decimal mark will do."""
    match = _ANGLE.fullmatch(text.replace("−", "-"))
    if not match:
        return text
    degrees, minutes, seconds = (
        float((part or "0").replace(",", ".")) for part in match.group(2, 3, 4)
    )
    if max(minutes, seconds) >= 60:
        return text
    sign = -1 if {match[1], match[5]} & {"-", "S", "W"} else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)


def _points(file: InputFile) -> Grid:
    """A map layer's attributes, with `lat` and `lon` from its points."""
    import geopandas

    try:
        layer = geopandas.read_file(file.path)
    except (RuntimeError, ValueError) as error:
        raise file.error(f"cannot be read as a map layer ({error}).") from None
    if not isinstance(layer, geopandas.GeoDataFrame) or set(layer.geom_type.dropna()) != {"Point"}:
        raise file.error("must hold one point for each site.")
    names = ("x", "y") if layer.crs is None else ("lon", "lat")
    points = layer.geometry if layer.crs is None else layer.geometry.to_crs(4326)
    attributes = pd.DataFrame(layer.drop(columns=layer.geometry.name)).astype("str")
    table = pa.Table.from_pandas(
        attributes.assign(**dict(zip(names, (points.x, points.y), strict=True)))
    )
    return Grid(
        file, table.column_names, table.column, np.arange(1, len(table) + 1, dtype=np.int32)
    )
