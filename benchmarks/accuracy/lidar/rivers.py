"""The rivers that lidar has flown, each as a study of the pillows within 20 km."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
from rasterio.transform import from_origin
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

from hydro_est.config.document import read_document
from hydro_est.config.snow import SnowStudy
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.areas import even_sample
from hydro_est.core.snow.field import Interpolated
from hydro_est.core.snow.ground import SNOWPACK, ground_field
from hydro_est.estimate.snow import mapped_model_of
from hydro_est.estimate.snow.mapped_model import MappedModel
from hydro_est.pipeline.execute import run_step
from hydro_est.store.job import Job
from hydro_est.store.layout import Layout

DATA = Path("../shared/data/snow")
COLORADO = {"conejos", "dolores", "east", "grand_mesa", "rio_grande"}
_PIXEL_DEGREES = 0.0075
_BAND_EDGES_M = 0.3048 * np.arange(7000, 12000, 1000)
_BANDS = ["<7000", *(f"{feet}-{feet + 1000}" for feet in range(7000, 12000, 1000))]


@dataclass(frozen=True)
class Flight:
    """One date over one area: its cells' SWE, or else the basin's mean and its bands'."""

    area: "Area"
    time: pd.Timestamp
    places: np.ndarray
    mean: float
    cells: np.ndarray | None = None
    bands: np.ndarray | None = None

    @property
    def river(self):
        return self.area.name.removesuffix("_lower")

    @cached_property
    def band_shares(self):
        """(bands, places)."""
        elevation = self.area.mapped.area.heights.elevation_of(self.places)
        return np.eye(len(_BANDS))[np.searchsorted(_BAND_EDGES_M, elevation)].T / len(elevation)


@dataclass(frozen=True, eq=False)
class Area:
    name: str
    mapped: MappedModel

    @cached_property
    def sites(self):
        winters = self.mapped.winters
        return self.mapped.model.fill(winters.values, self.mapped.whole_winter)

    def snow(self, times, snowpack=SNOWPACK):
        """The product's map on some dates of one year, with other constants."""
        days, mapped = self.mapped.area.day_numbers(times), self.mapped
        year = np.searchsorted(mapped.days[:, 0], days[0]) - 1
        position = (days - mapped.days[year, 0]) / 7
        weeks = np.union1d(np.floor(position), np.ceil(position)).astype(int)
        sites = Prediction(self.sites.mean[[year]], self.sites.variance[[year]])
        field = ground_field(
            sites, mapped.winters.since_solstice, weeks, mapped.area.heights, snowpack
        )
        return Interpolated(field, np.interp(position, weeks, np.arange(len(weeks))))


def load_flights(folder):
    cells = pd.read_parquet(DATA / "lidar/cells.parquet")
    means = pd.read_csv(DATA / "lidar/basin_means.csv", parse_dates=["time"])
    bands = pd.read_csv(DATA / "lidar/band_means.csv", parse_dates=["time"])
    bands = bands.pivot(index=["basin", "time"], columns="band_ft", values="value")[_BANDS]
    flights = []
    for name, own in cells.groupby("basin"):
        area = Area(name, _study(name, own, folder / name))
        surveys = area.mapped.area.gather(area.mapped.surveys)[0]
        for number, day in enumerate(area.mapped.area.dates_of(surveys.days)):
            spots, swe = (
                surveys.spots[surveys.spot[surveys.survey == number]],
                surveys.swe[surveys.survey == number],
            )
            flights.append(Flight(area, pd.Timestamp(day), spots, swe.mean(), swe))
        places = area.mapped.area.places[even_sample(area.mapped.domain.cover_km2, 0, 400)]
        for time, mean in means.loc[means["basin"] == name, ["time", "value"]].to_numpy():
            flights.append(Flight(area, time, places, mean, bands=bands.loc[name, time].to_numpy()))
    return flights


def _study(name, cells, folder):
    studies = read_document("../shared/studies/lidar.yaml").content["studies"]
    folder.mkdir(parents=True, exist_ok=True)
    cells.to_parquet(folder / "cells.parquet")
    settings = studies.get(name) or studies["tuolumne"] | _ground_of(cells, folder)
    surveys = {"path": str(folder / "cells.parquet"), "units": "mm"}
    study, paths = SnowStudy.model_validate(settings | {"surveys": surveys}), Layout(folder)
    for step in ("read", "domain", "standardize", "surveys"):
        run_step(step, study, paths)
    run_step("fit", study, paths, "auto")
    return mapped_model_of(Job(name, study, paths, "auto"))


def _ground_of(cells, folder):
    """Where there is no outline or terrain, the cells' own hull and elevations stand in."""
    points = cells.drop_duplicates("cell")[["lon", "lat", "elevation"]].to_numpy()
    hull = gpd.GeoSeries.from_xy(*points.T[:2]).union_all().convex_hull.buffer(_PIXEL_DEGREES)
    gpd.GeoSeries([hull], crs=4326).to_file(folder / "outline.geojson")
    west, south, east, north = hull.buffer(3 * _PIXEL_DEGREES).bounds
    lon, lat = np.meshgrid(
        np.arange(west, east, _PIXEL_DEGREES), np.arange(north, south, -_PIXEL_DEGREES)
    )
    between, nearest = (
        method(points[:, :2], points[:, 2])(lon, lat)
        for method in (LinearNDInterpolator, NearestNDInterpolator)
    )
    half = _PIXEL_DEGREES / 2
    transform = from_origin(west - half, north + half, _PIXEL_DEGREES, _PIXEL_DEGREES)
    with rasterio.open(
        folder / "terrain.tif", "w", "GTiff", *lon.shape[::-1], 1, "EPSG:4326", transform, "float64"
    ) as raster:
        raster.write(np.where(np.isnan(between), nearest, between), 1)
    return {
        "basins": {"path": str(folder / "outline.geojson")},
        "terrain": {"path": str(folder / "terrain.tif")},
    }
