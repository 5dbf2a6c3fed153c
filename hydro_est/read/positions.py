"""Where sites are, in degrees and on a map in km."""

import numpy as np
import pandas as pd
import pyproj
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from hydro_est.errors import InputError, listing

TRUE_TO_SCALE = 0.005
TOGETHER_KM = 0.05
SAME_SITE_KM = 2.0
"""Two networks may list one site this far apart: some round to the minute of arc."""
FAR_KM, FAR_SPREADS = 500.0, 10.0
"""A site is far from the others if beyond both this distance and so many of their spreads."""
TOO_FAR_KM = 2000.0
_EARTH_RADIUS_KM = 6371.0
_STRAIGHT_DEGREES = 0.05  # an edge this short is straight on any map
_BEYOND_AREA_OF_USE_DEGREES = 10.0

Array = NDArray[np.float64]


def crs_of(text: str | None) -> pyproj.CRS | None:
    try:
        return pyproj.CRS.from_user_input(text) if text else None
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"sites.crs: '{text}' is not a coordinate system. Write it like EPSG:32632."
        ) from None


def in_degrees(sites: pd.DataFrame, crs: pyproj.CRS | None, path: str) -> pd.DataFrame:
    """The sites with `name`, `elevation`, and `lat` and `lon` in WGS 84."""
    sites = sites.reindex(columns=["name", "lat", "lon", "elevation", "x", "y"])
    lon, lat, x, y = (sites[name].to_numpy(float) for name in ("lon", "lat", "x", "y"))
    mapped = np.isfinite(x + y)
    if crs is None and mapped.any() and not np.isfinite(lon + lat).any():
        raise InputError(
            f"{path}: has x and y, but no coordinate system. Set sites.crs, such as EPSG:32632, "
            "or EPSG:4326 if they are longitude and latitude."
        )
    if crs is not None:
        if crs.is_geographic:
            x, y, mapped = np.where(mapped, x, lon), np.where(mapped, y, lat), np.ones(len(x), bool)
            _check_degrees(sites.index, x, y, path)
        east, north = _transformer(crs, pyproj.CRS(4326)).transform(list(x), list(y))
        lon, lat = np.where(mapped, east, lon), np.where(mapped, north, lat)
        if crs.is_projected and mapped.any():
            _check_within(crs, sites[mapped].assign(lon=lon[mapped], lat=lat[mapped]), path)
    _check_degrees(sites.index, lon, lat, path)
    placed = {"lat": lat, "lon": np.where(lon > 180, lon - 360, lon)}
    return sites[["name"]].assign(**placed, elevation=sites["elevation"].astype(float))


def on_map(sites: pd.DataFrame, crs: pyproj.CRS | None) -> tuple[pd.DataFrame, str | None]:
    """The sites with `x_km` and `y_km`, and the WKT of the system that these are in."""
    placed = sites.dropna(subset=["lat", "lon"])
    if placed.empty:
        return sites.assign(x_km=np.nan, y_km=np.nan), None
    lon, lat = placed["lon"].to_numpy(), placed["lat"].to_numpy()
    if crs is None or not _measures_true(crs, lon, lat):
        x, y, z = _directions(lon, lat).mean(axis=0)
        middle = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(2)
        crs = pyproj.CRS(proj="laea", lon_0=middle[0], lat_0=middle[1], datum="WGS84", units="m")
    x, y = _transformer(pyproj.CRS(4326), crs).transform(list(lon), list(lat))
    km = pd.DataFrame({"x_km": x, "y_km": y}, index=placed.index).round(3) / 1000
    return sites.join(km), crs.to_wkt()


def km_between(sites: pd.DataFrame, others: pd.DataFrame) -> Array:
    """From each site to the other in the same row, or to the only other. NaN if unplaced."""
    here, there = (_directions(*s[["lon", "lat"]].to_numpy(float).T) for s in (sites, others))
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.linalg.norm(here - there, axis=-1) / 2)


def km_from(outline: BaseGeometry, sites: pd.DataFrame) -> pd.Series:
    """From an outline in degrees, on a map that is true to scale round it: 0 inside it."""
    middle = outline.centroid
    to_km = pyproj.Proj(proj="aeqd", lon_0=middle.x, lat_0=middle.y, datum="WGS84", units="km")
    shape = shapely.transform(outline.segmentize(_STRAIGHT_DEGREES), to_km, interleaved=False)
    placed = sites[["lon", "lat"]].dropna()
    points = shapely.points(*to_km(list(placed["lon"]), list(placed["lat"])))
    return pd.Series(shapely.distance(shape, points), placed.index, float).reindex(sites.index)


def check_together(sites: pd.DataFrame, path: str) -> list[str]:
    """Refuse a site whose distance from a network must be a slip, and note other far ones."""
    lon, lat = sites["lon"].to_numpy(), sites["lat"].to_numpy()
    directions = _directions(lon, lat)
    middle = directions[np.argmax(directions @ np.median(directions, axis=0))]
    distances = _km_apart(directions, middle)
    reach = max(FAR_KM, FAR_SPREADS * np.quantile(distances, 0.75, method="lower"))
    far = np.flatnonzero(distances > reach)
    for site in far:
        slip = _slip(lon[site], lat[site], middle, min(reach, distances[site] / 5))
        if slip or distances[site] > TOO_FAR_KM:
            raise InputError(
                f"{path}: site {sites.index[site]} (latitude {lat[site]:g}, longitude "
                f"{lon[site]:g}) lies {distances[site]:,.0f} km from the other sites{slip}. "
                "Correct it, or leave it out with sites.include or sites.bbox."
            )
    named = [f"{sites.index[site]} ({distances[site]:,.0f} km)" for site in far]
    return (
        [f"Far from the other sites, so check the position of {listing(named)}."] if named else []
    )


def _slip(lon: float, lat: float, middle: Array, within_km: float) -> str:
    """The mistake that, once undone, would put a site among the others."""
    slips = {
        ": its latitude and longitude look swapped": (lat, lon),
        ": its longitude seems to have the wrong sign": (-lon, lat),
        ": its latitude seems to have the wrong sign": (lon, -lat),
    }
    near = _km_apart(_directions(*np.array(list(slips.values())).T), middle) < within_km
    return list(slips)[near.argmax()] if near.any() else ""


def notes_on_neighbours(sites: pd.DataFrame) -> list[str]:
    """Name the sites that are at one place, or metres apart."""
    placed = sites.dropna(subset=["x_km"]).sort_values("x_km", kind="stable")
    x, y = placed["x_km"].to_numpy(), placed["y_km"].to_numpy()
    pairs = []
    for one, end in enumerate(np.searchsorted(x, x + TOGETHER_KM)):
        apart = np.hypot(x[one + 1 : end] - x[one], y[one + 1 : end] - y[one])
        for other in np.flatnonzero(apart < TOGETHER_KM)[:1]:
            names = " and ".join(sorted(placed.index[[one, one + 1 + other]]))
            pairs.append(f"{names} ({1000 * apart[other]:.0f} m apart)")
    return [f"Some sites are at or near one place: {listing(pairs, most=10)}."] if pairs else []


def _transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"sites.crs: '{source.name}' does not place points on the Earth."
        ) from None


def _check_degrees(ids: pd.Index, lon: Array, lat: Array, path: str) -> None:
    wrong = (np.abs(lat) > 90) | (lon < -180) | (lon > 360)
    if wrong.any():
        east, north = lon[wrong][0], lat[wrong][0]
        fix = (
            "They look swapped: exchange them, in the file or under sites.columns."
            if abs(east) <= 90 and abs(north) <= 360
            else "If they are metres, name them x and y under sites.columns, and set sites.crs."
        )
        raise InputError(
            f"{path}: site {ids[wrong][0]} has latitude {north:g} and longitude {east:g}. {fix}"
        )


def _check_within(crs: pyproj.CRS, sites: pd.DataFrame, path: str) -> None:
    if (sites["x"].abs() <= 360).all() and (sites["y"].abs() <= 90).all():
        raise InputError(
            f"{path}: x and y look like degrees, but sites.crs is {crs.name}. Set it to EPSG:4326."
        )
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    margin = _BEYOND_AREA_OF_USE_DEGREES
    inside = sites["lat"].between(south - margin, north + margin)
    inside &= (sites["lon"] - west + margin) % 360 <= ((east - west) % 360 or 360) + 2 * margin
    if not inside.all():
        site = sites[~inside].iloc[0]
        raise InputError(
            f"{path}: site {site.name} (x {site['x']:.8g}, y {site['y']:.8g}) lies outside the "
            f"area of {crs.name}. Check that x and y are not swapped, and check sites.crs."
        )


def _measures_true(crs: pyproj.CRS, lon: Array, lat: Array) -> bool:
    """Whether a kilometre on the ground is 1,000 units of the map, in every direction."""
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        return False
    project, earth = _transformer(pyproj.CRS(4326), crs).transform, pyproj.Geod(ellps="WGS84")
    here = np.array(project(list(lon), list(lat)))
    for bearing in (0, 45, 90, 135):
        east, north, _ = earth.fwd(list(lon), list(lat), [bearing] * len(lon), [1000] * len(lon))
        with np.errstate(invalid="ignore"):
            scale = np.hypot(*(np.array(project(east, north)) - here)) / 1000
        if not (np.abs(scale - 1) <= TRUE_TO_SCALE).all():
            return False
    return True


def _directions(lon: Array, lat: Array) -> Array:
    """Unit vectors from the Earth's centre, which know no date line."""
    east, north = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def _km_apart(directions: Array, other: Array) -> Array:
    return _EARTH_RADIUS_KM * np.arccos(np.clip(directions @ other, -1, 1))
