"""A simulated mountain basin: terrain, an outline, and 24 winters of daily SWE at 14 sites.

The snow comes from storms and degree-day melt, so no model here is true to it.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio.io import MemoryFile
from rasterio.transform import from_bounds
from scipy.ndimage import gaussian_filter

from hydro_est.core.arrays import Array
from hydro_est.core.covariance import Covariance
from hydro_est.store.atomic import atomic, write_text
from hydro_est.store.tables import write_csv

_WEST, _SOUTH, _EAST, _NORTH = -110.4, 44.75, -109.7, 45.25
_SIDE_KM, _PIXELS, _SITES = 55.0, 160, 14
_YEARS, _DAYS = range(2001, 2025), 273  # from 1 October


def write(folder: Path) -> None:
    random = np.random.default_rng(1996)
    terrain = _terrain(random)
    places, elevation = _sites(terrain, random)
    names = [f"SIM{number:02d}" for number in range(1, _SITES + 1)]
    lon, lat = _degrees(places).round(4).T
    sites = {"site": names, "name": [f"Simulated site {name[3:]}" for name in names]}
    write_csv(
        pd.DataFrame({**sites, "lat": lat, "lon": lon, "elevation": elevation.round()}),
        folder / "sites.csv",
    )
    write_csv(_record(names, places, elevation, random), folder / "swe.csv")
    _write_terrain(terrain, folder / "terrain.tif")
    _write_outline(folder / "basin.geojson")


def _degrees(places: Array) -> Array:
    """Places are fractions of the square, from its south-west corner."""
    return np.array([_WEST, _SOUTH]) + places * [_EAST - _WEST, _NORTH - _SOUTH]


def _terrain(random: np.random.Generator) -> Array:
    """A winding valley that opens to the south, between rough ridges; north up."""
    north, east = np.mgrid[1 : 0 : _PIXELS * 1j, 0 : 1 : _PIXELS * 1j]
    from_river = np.abs(east - 0.5 - 0.07 * np.sin(9 * north))
    ridges = np.zeros_like(north)
    for width, height in ((12, 260), (5, 130), (2, 45)):
        noise = gaussian_filter(random.normal(size=north.shape), width)
        ridges += height * (0.8 - np.abs(noise) / noise.std())
    slopes = np.tanh(6 * from_river)
    return 1650 + 650 * north + slopes * (750 + ridges)


def _sites(terrain: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """Spread out, and like real snow pillows in a narrow, snowy band."""
    band = np.argwhere((terrain > 2300) & (terrain < 3000))
    band = band[((band > 12) & (band < _PIXELS - 12)).all(axis=1)]
    chosen = band[[random.integers(len(band))]]
    while len(chosen) < _SITES:
        options = random.choice(band, 12)
        gaps = np.linalg.norm(options[:, None] - chosen, axis=2).min(axis=1)
        chosen = np.vstack([chosen, options[gaps.argmax()]])
    rows, columns = chosen.T
    return np.column_stack([columns + 0.5, _PIXELS - rows - 0.5]) / _PIXELS, terrain[rows, columns]


def _record(
    names: list[str], places: Array, elevation: Array, random: np.random.Generator
) -> pd.DataFrame:
    shape = (len(_YEARS), _DAYS)
    root = np.linalg.cholesky(Covariance(range=40.0, nugget=0.1).among(places * _SIDE_KM))

    def patchy(spread: float, *size: int) -> Array:
        return np.exp(spread * random.normal(size=(*size, _SITES)) @ root.T)

    storms = random.gamma(0.8, 9.0, shape) * (random.random(shape) < 0.35)
    storms *= random.lognormal(0.0, 0.25, (shape[0], 1))
    catch = np.exp((elevation - 2600) / 1400) * patchy(0.12) * patchy(0.08, shape[0], 1)
    falls = storms[..., None] * catch * patchy(0.35, *shape)
    weather = gaussian_filter(random.normal(0.0, 10.0, shape), (0, 2.0))
    seasons = 1.0 - 10.0 * np.cos(2 * np.pi * (np.arange(_DAYS) - 110) / 365)
    celsius = (
        (seasons + weather)[..., None] - 0.0065 * (elevation - 2600) + random.normal(0, 0.7, _SITES)
    )
    change = falls * (celsius < 1) - 2.5 * np.maximum(celsius, 0)
    total = change.cumsum(axis=1)
    swe = (total - np.minimum(np.minimum.accumulate(total, axis=1), 0)).round()  # never below zero
    swe[:12, :, -1] = np.nan  # a younger site
    for year, day, site in random.integers((*shape, _SITES), size=(40, 3)):
        swe[year, day : day + random.integers(3, 40), site] = np.nan
    days = np.concatenate([pd.date_range(f"{year - 1}-10-01", periods=_DAYS) for year in _YEARS])
    wide = pd.DataFrame(swe.reshape(-1, _SITES), pd.Index(days, name="time"), names)
    return (
        wide.melt(ignore_index=False, var_name="site")
        .dropna()
        .reset_index()[["site", "time", "value"]]
    )


def _write_terrain(terrain: Array, path: Path) -> None:
    transform = from_bounds(_WEST, _SOUTH, _EAST, _NORTH, _PIXELS, _PIXELS)
    with MemoryFile() as memory, atomic(path) as partial:
        with memory.open("GTiff", _PIXELS, _PIXELS, 1, "EPSG:4326", transform, "float32") as raster:
            raster.write(terrain.astype(np.float32), 1)
            raster.update_tags(title="Simulated terrain")
        partial.write_bytes(memory.read())


def _write_outline(path: Path) -> None:
    angle = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    radius = 0.39 + 0.04 * np.sin(3 * angle) + 0.02 * np.cos(7 * angle) + 0.01 * np.sin(13 * angle)
    ring = _degrees(0.5 + radius[:, None] * np.column_stack([0.95 * np.cos(angle), np.sin(angle)]))
    corners = ring.round(5).tolist()
    feature = {
        "type": "Feature",
        "properties": {"name": "Simulated basin"},
        "geometry": {"type": "Polygon", "coordinates": [[*corners, corners[0]]]},
    }
    write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}), path)
