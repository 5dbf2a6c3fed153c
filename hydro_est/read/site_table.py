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
from hydro_est.read.geojson import with_every_feature
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.numbers import read_numbers

SITE_NAMES = (
    *("site", "site_id", "site_no", "site_code", "station", "station_id", "station_code"),
    *("station_number", "station_triplet", "gauge", "gauge_id", "gage"),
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
    blank = np.asarray(grid.texts(column) == "")
    if blank.all():
        raise file.error(f"lists no site in its column '{grid.names[column]}'.")
    # Agencies keep retired sensors in their lists. At the top, one passes for a row of units.
    at_top = [row for row in grid.under_header if not row[column] and not any(map(_is_units, row))]
    if count := blank.sum() + len(at_top):
        file.notes.append(f"Rows with no id in '{grid.names[column]}' were skipped ({count:,}).")
    grid = grid.where(~blank)
    sites = grid.texts(column)
    columns = {role: name for role, name in source.columns.items() if role != "site"}
    return _described(grid, columns, source.elevation_units).set_axis(sites.astype(str))


def _is_units(cell: str) -> bool:
    return bool(re.fullmatch(r"(?i)\W*(m|ft|feet|met(er|re)s|(decimal )?deg\w*|°\w?)\W*", cell))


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

    is_json = file.path.lower().endswith("json")
    source = with_every_feature(file.utf8, file.path) if is_json else file.path
    try:
        layer = geopandas.read_file(source)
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
