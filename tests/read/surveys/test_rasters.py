from datetime import date

import numpy as np
import pyproj
import pytest
import rasterio
from affine import Affine

from hydro_est.errors import InputError
from hydro_est.present.geotiff import write_geotiff
from hydro_est.read.surveys import overlay
from hydro_est.read.surveys.names import dates_in
from tests.rasters import UTM
from tests.read.surveys.area import DOMAIN, MAPPED, read

ALIGNED = Affine(50, 0, 300e3, 0, -50, 4210e3)
METRES = np.random.default_rng(0).gamma(2.0, 0.3, (120, 160)).round(3)
MEANS = 1000 * METRES.reshape(6, 20, 8, 20).mean(axis=(1, 3))
NAME = "swe_20190417.tif"


def write(path, pixels=METRES, transform=ALIGNED, crs=UTM, dtype="float32", nodata=None, **about):
    bands = np.array(pixels, ndmin=3).astype(dtype)
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, transform, dtype, nodata
    ) as file:
        file.write(bands)
        for name, value in about.items():
            setattr(file, name, value)
    return path


def sampled(pixels, transform, crs):
    """Each mapped cell's mean and covered share, by looking up 10,000 points of it."""
    steps = np.array(np.meshgrid(*[np.linspace(-0.495, 0.495, 100)] * 2)).reshape(2, 1, -1)
    points = 1000 * (DOMAIN.cells.T[..., None] + steps)
    projected = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform(*points)
    columns, rows = np.floor(~transform @ projected).astype(int)
    padded = np.pad(pixels, 1, constant_values=np.nan)
    values = padded[np.clip(rows, -1, len(pixels)) + 1, np.clip(columns, -1, len(pixels.T)) + 1]
    return np.ma.masked_invalid(values).mean(axis=1), np.isfinite(values).mean(axis=1)


def around_the_area(crs, pixel, size, turn=0):
    """Pixels of (width, height), centred a little to the west of the area's middle."""
    middle = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform(302_930, 4_207_110)
    to_middle = Affine.translation(*middle) @ Affine.rotation(turn) @ Affine.scale(*pixel)
    return to_middle @ Affine.translation(-size / 2, -size / 2)


@pytest.mark.parametrize(
    ("crs", "pixel", "size", "turn"),
    [
        (UTM, (50, -50), 150, 0),
        (UTM, (50, 50), 150, 0),
        (UTM, (50, -50), 150, 45),
        (UTM, (6, -6), 1250, 0),
        (UTM, (2700, -2700), 3, 0),
        ("EPSG:32612", (50, -50), 150, 0),
        ("EPSG:5070", (500, -500), 15, 0),
        ("EPSG:2232", (200, -200), 120, 0),
        ("EPSG:4326", (0.001, -0.001), 80, 0),
    ],
    ids=["plain", "south up", "turned", "fine", "coarse", "next zone", "Albers", "feet", "degrees"],
)
def test_cells_are_the_means_of_their_ground(tmp_path, monkeypatch, crs, pixel, size, turn):
    monkeypatch.setattr(overlay, "_PIXELS_ACROSS_A_PIECE", size // 2)
    down, along = np.indices((size, size)) / size
    mm = 900 + 500 * np.sin(11 * along) + 300 * np.cos(17 * down * along)
    mm[np.hypot(down - 0.4, along - 0.6) < 0.17] = np.nan
    transform = around_the_area(crs, pixel, size, turn)
    found, _ = read(write(tmp_path / NAME, mm, transform, crs), units="mm")

    mean, cover = sampled(mm, transform, crs)
    at = [np.hypot(*(DOMAIN.cells - xy).T).argmin() for xy in found[["x_km", "y_km"]].to_numpy()]
    assert set(np.flatnonzero(cover > 0.52)) <= set(at) <= set(np.flatnonzero(cover > 0.48))
    assert 15 < len(at) < MAPPED.sum()
    np.testing.assert_allclose(found["value"], mean[at], rtol=0.01)


@pytest.mark.parametrize(
    ("fill", "nodata", "keys"),
    [(np.nan, None, {}), (-9999, None, {}), (99, 99, {}), (-99.9, None, {"missing": [-99.9]})],
)
def test_a_cell_needs_half_of_its_pixels(tmp_path, fill, nodata, keys):
    pixels = METRES.copy()
    pixels[:10, :40] = pixels[10, 20] = fill
    found, notes = read(write(tmp_path / NAME, pixels, nodata=nodata), units="m", **keys)
    expected = [1000 * METRES[10:20, :20].mean(), *MEANS[MAPPED][2:]]
    np.testing.assert_allclose(found["value"], expected, rtol=1e-6)
    assert notes[-1].endswith(f"less than half were left out: 1 of {MAPPED.sum()}.")


def test_packed_integers_with_their_units_stated(tmp_path):
    stored = (1000 * METRES).round() - 500
    path = write(tmp_path / NAME, stored, dtype="int16", scales=[0.1], offsets=[50], units=["cm"])
    np.testing.assert_allclose(read(path)[0]["value"], MEANS[MAPPED])


def test_tiles_of_one_date_are_one_survey(tmp_path):
    for n, start in enumerate((0, 47, 54)):  # one cell lies in all three, and is under half in each
        tile = METRES[:, start : (47, 54, 160)[n]]
        write(tmp_path / f"{n}_2019Apr17.tif", tile, ALIGNED @ Affine.translation(start, 0))
    write(tmp_path / "9_2018-05-01.tif", 2 * METRES)
    write(tmp_path / "9_2020-05-01.tif", transform=ALIGNED @ Affine.translation(9000, 0))
    (tmp_path / "9_2018-05-01.tif.aux.xml").write_text("<PAMDataset/>")
    found, notes = read(tmp_path / "*", units="m")
    np.testing.assert_allclose(found["value"], np.r_[2 * MEANS[MAPPED], MEANS[MAPPED]], rtol=1e-6)
    assert list(found["time"].unique().date) == [date(2018, 5, 1), date(2019, 4, 17)]
    assert notes == ["Surveys that cover no mapped cell were left out: 2020-05-01."]


def test_a_studys_own_maps_read_back(tmp_path):
    days = ["2019-07-15", "2019-04-01"]
    write_geotiff(
        DOMAIN, [MEANS / 1000, MEANS], tmp_path / "auto_swe.tif", units="mm", descriptions=days
    )
    found, notes = read(tmp_path / "auto_swe.tif")
    np.testing.assert_allclose(
        found["value"], np.r_[MEANS[MAPPED], MEANS[MAPPED] / 1000], rtol=1e-6
    )
    assert not notes


def test_a_melted_area_of_a_snowy_survey_is_no_slip_of_units(tmp_path):
    pixels = np.hstack([np.full((120, 200), 0.4), 1000 * METRES])
    pixels[:20, :20] = -0.2
    found, notes = read(write(tmp_path / "a.tif", pixels), units="mm", date="2019-04-17")
    np.testing.assert_allclose(found["value"], [0] + [0.4] * (len(found) - 1), rtol=1e-6)
    assert notes[0].endswith("taken as zero: 400.")


def test_a_survey_of_another_basin_is_a_caution(tmp_path):
    found, notes = read(write(tmp_path / NAME, crs="EPSG:32611"), units="m")
    assert found.empty and notes[-1].startswith("Caution:")


@pytest.mark.parametrize(
    ("name", "about", "keys", "message"),
    [
        ("ASO_50M_SWE_USCATB_20190417.tif", {}, {}, "states no units"),
        (NAME, {}, {"units": "mm"}, "look like metres"),
        (NAME, {"pixels": 1000 * METRES}, {"units": "m"}, "row 0, column 0 .*m of water"),
        (NAME, {"pixels": METRES - 1}, {"units": "m"}, "negative.*surveys.missing"),
        (NAME, {"units": ["mm"]}, {"units": "m"}, "in mm, but surveys.units is m"),
        (NAME, {"pixels": [METRES] * 2}, {"units": "m"}, "has 2 bands"),
        (NAME, {"crs": None}, {"units": "m"}, "where on Earth"),
        (NAME, {}, {"units": "m", "date": "2020-04-17"}, "named for 2019-04-17"),
        ("swe.tif", {}, {"units": "m"}, "carries no date.*surveys.date"),
        ("swe_20190417_20210101.tif", {}, {"units": "m"}, "named for both"),
        ("ASO_3M_SD_USCATB_20190417.tif", {}, {"units": "m"}, "snow depth"),
    ],
)
def test_a_bad_raster_is_refused(tmp_path, name, about, keys, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(write(tmp_path / name, **about), **keys)


def test_a_raster_that_is_cut_short_is_refused(tmp_path):
    path = write(tmp_path / NAME)
    path.write_bytes(path.read_bytes()[:30_000])
    with pytest.raises(InputError, match="cut short"):
        read(path, units="m")


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("ASO_50M_SWE_USCATB_20190417.tif", "2019-04-17"),
        ("ASO_Tuolumne_2023Apr26-27_swe_50m.tif", "2023-04-26"),
        ("ASO_BlueRiver_Mosaic_2019June24-28_swe_50m.tif", "2019-06-24"),
        ("basin_2022Apr29-May1_swe_3m.tif", "2022-04-29"),
        ("basin_2019_04_17.tif", "2019-04-17"),
        ("7 Sept 2019.tif", "2019-09-07"),
        ("model2019041705.tif", "2019-04-17"),
        ("swe_2019_April_3m.tif", None),
        ("swe_2019_swe_10.tif", None),
        ("swe_04-05-2019.tif", None),
        ("tile_20194000.tif", None),
    ],
)
def test_dates_in_names(name, day):
    assert [str(found) for found in dates_in(name)] == ([day] if day else [])
