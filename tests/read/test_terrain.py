import numpy as np
import pytest
import rasterio
from affine import Affine

from hydro_est.config.geography import Terrain
from hydro_est.errors import InputError
from hydro_est.read import terrain as module
from hydro_est.read.terrain import pixel_km, read_terrain
from tests.rasters import UTM, slope, write_terrain

TRUTH = slope(*np.meshgrid(300.5 + np.arange(8), 4209.5 - np.arange(8)))


def read(path, **keys):
    grid = Affine(1000, 0, 300e3, 0, -1000, 4210e3)
    return read_terrain(Terrain(path=str(path), **keys), UTM, grid, TRUTH.shape)


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"transform": Affine(100, 0, 295e3, 0, 100, 4195e3)},
        {"transform": Affine(0.002, 0, -107.4, 0, -0.002, 38.2), "crs": "EPSG:4326"},
        {"transform": Affine(0.002, 0, -107.4, 0, 0.002, 37.8), "crs": "EPSG:4326"},
        {"transform": Affine(0.002, 0, 252.6, 0, -0.002, 38.2), "crs": "EPSG:4326"},
        {"transform": Affine(140, 40, 285e3, 40, -140, 4215e3)},
        {"transform": Affine(4000, 0, 280e3, 0, -4000, 4230e3), "size": 12},
        {"dtype": "int16", "alter": np.round},
    ],
    ids=["plain", "south up", "degrees", "both", "0 to 360", "rotated", "coarse", "integers"],
)
def test_any_layout_gives_the_same_cells(tmp_path, layout):
    np.testing.assert_allclose(read(write_terrain(tmp_path / "a.tif", **layout)), TRUTH, atol=1.5)


@pytest.mark.parametrize(
    ("fill", "nodata"), [(np.nan, None), (-9999, None), (32767, None), (0, 0), (np.nan, -9999)]
)
def test_fill_values_are_never_averaged_in(tmp_path, fill, nodata):
    def spoil(z):
        z[::7, ::7] = z[:, :66] = fill
        return z

    cells = read(write_terrain(tmp_path / "a.tif", alter=spoil, nodata=nodata))
    assert np.isnan(cells[:, 0]).all()
    np.testing.assert_allclose(cells[:, 2:], TRUTH[:, 2:], atol=1.5)


def test_fine_terrain_is_averaged_strip_by_strip(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_PIXELS_AT_ONCE", 5000)
    fine = Affine(25, 0, 298e3, 0, -25, 4212e3)
    path = write_terrain(
        tmp_path / "a.tif", fine, size=500, alter=lambda z: z + np.tile([-300, 300], 250)
    )
    np.testing.assert_allclose(read(path), TRUTH, atol=6)  # sampling would be off by 300


def test_feet_declared_stated_or_caught(tmp_path):
    path = write_terrain(tmp_path / "a.tif", alter=lambda z: (z + 1000) / 0.3048)
    with pytest.raises(InputError, match=r"terrain\.units: ft"):
        read(path)
    np.testing.assert_allclose(read(path, units="ft"), TRUTH + 1000, atol=1)
    with rasterio.open(path, "r+") as raster:
        raster.units = ["US survey foot"]
    np.testing.assert_allclose(read(path), TRUTH + 1000, atol=1)


def test_packed_values_are_unpacked(tmp_path):
    path = write_terrain(tmp_path / "a.tif", alter=lambda z: 10 * (z - 1000), dtype="uint16")
    with rasterio.open(path, "r+") as raster:
        raster.scales, raster.offsets = [0.1], [1000]
    np.testing.assert_allclose(read(path), TRUTH, atol=1)


def test_tiles_join(tmp_path):
    for west in (284e3, 304e3, 900e3):
        write_terrain(tmp_path / f"{west:.0f}.tif", Affine(100, 0, west, 0, -100, 4215e3))
    np.testing.assert_allclose(read(tmp_path / "*.tif"), TRUTH, atol=3)


def test_pixel_size_on_the_ground(tmp_path):
    path = write_terrain(tmp_path / "a.tif", Affine(0.01, 0, -108, 0, -0.01, 39), "EPSG:4326")
    east_west = 1.1132 * np.cos(np.radians(37.93))
    assert pixel_km(Terrain(path=path), UTM, (300, 4200)) == pytest.approx(east_west, rel=0.005)


def test_unusable_files_are_named(tmp_path):
    with pytest.raises(InputError, match="where on Earth"):
        read(write_terrain(tmp_path / "a.tif", crs=None))
    write_terrain(tmp_path / "b.tif")
    for content in (b"text", (tmp_path / "b.tif").read_bytes()[:20_000]):
        (tmp_path / "c.tif").write_bytes(content)
        with pytest.raises(InputError, match="not a GeoTIFF, or is cut short"):
            read(tmp_path / "c.tif")
