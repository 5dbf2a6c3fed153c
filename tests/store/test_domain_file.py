import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray  # noqa: F401  (adds .rio)
import xarray as xr
from shapely import box

from hydro_est.config.geography import Grid, Terrain
from hydro_est.present.geotiff import write_geotiff
from hydro_est.standardize.domain import build_domain
from hydro_est.store.domain import grid_dataset, read_domain, write_domain
from hydro_est.store.netcdf import write_dataset
from tests.rasters import UTM, slope, write_terrain

BASINS = {"Río <b>": box(300, 4200, 303, 4202), "../x": box(304, 4203, 305, 4205)}
LOCAL = pyproj.CRS(proj="laea", lat_0=37, lon_0=-107, datum="WGS84").to_wkt()


@pytest.mark.parametrize("whole", [True, False])
def test_a_domain_comes_back_as_it_went(tmp_path, whole):
    parts = (BASINS, Terrain(path=write_terrain(tmp_path / "a.tif"))) if whole else ()
    domain = build_domain([[302, 4202]], UTM, *parts)
    write_domain(domain, tmp_path / "domain.nc", {})
    back = read_domain(tmp_path / "domain.nc")
    for key, value in vars(domain).items():
        if key == "cover_km2":
            np.testing.assert_array_equal(back.cover_km2.toarray(), value.toarray())
        else:
            np.testing.assert_equal(getattr(back, key), value)


@pytest.mark.parametrize("crs", [UTM, LOCAL], ids=["UTM", "local"])
@pytest.mark.parametrize("form", ["NetCDF", "GeoTIFF"])
def test_gdal_finds_each_value_at_its_place(tmp_path, crs, form):
    domain = build_domain([[302, 4202]], crs, BASINS, grid=Grid(cell_km=0.5))
    values, path = slope(*domain.cells.T), tmp_path / "map"
    grids = domain.to_grid(np.array([values, -values]))
    if form == "NetCDF":
        write_dataset(grid_dataset(domain, {"z": (("time", "y", "x"), grids, {})}), path, {})
        with xr.open_dataset(path, engine="netcdf4") as dataset:
            assert pyproj.CRS(dataset["z"].rio.crs).equals(crs)
    else:
        write_geotiff(domain, grids, path, units="mm", descriptions=["up", "down"], tags={"a": 1})
    with rasterio.open(f"netcdf:{path}:z" if form == "NetCDF" else path) as raster:
        shift = pyproj.Transformer.from_crs(crs, raster.crs, always_xy=True)
        places = np.transpose(shift.transform(*(1000 * domain.cells.T)))
        np.testing.assert_allclose(list(raster.sample(places)), np.transpose([values, -values]))
        np.testing.assert_array_equal(raster.read(1, masked=True).mask, ~domain.mapped)
        if form == "GeoTIFF":
            assert (raster.units, raster.descriptions) == (("mm", "mm"), ("up", "down"))
            assert raster.tags()["format_version"] == "1"
