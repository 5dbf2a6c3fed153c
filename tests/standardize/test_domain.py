import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from shapely import box

from hydro_est.config.geography import Basins, Grid, Terrain
from hydro_est.errors import InputError
from hydro_est.standardize.domain import SiteOrigins, build_domain
from tests.rasters import UTM, slope, write_terrain

SITES = np.array([[300.0, 4200.0], [310.0, 4210.0], [304.0, 4206.0]])
ROUND = {"round": shapely.Point(305, 4205).buffer(5)}


def terrain(tmp_path, alter=lambda z: z, **keys):
    return Terrain(path=write_terrain(tmp_path / "a.tif", alter=alter), **keys)


def without(rows, columns):
    def punch(z):
        z[rows, columns] = np.nan
        return z

    return punch


def test_cover_holds_each_basins_area_and_centroid_even_when_nested():
    basins = {**ROUND, "inner": box(303.03, 4203.01, 304.52, 4206)}
    domain = build_domain(SITES, UTM, basins)
    for shape, cover in zip(basins.values(), domain.cover_km2.toarray(), strict=True):
        assert cover.sum() == pytest.approx(shape.area, rel=1e-10)
        centre = cover @ domain.cells / shape.area
        np.testing.assert_allclose(centre, shape.centroid.coords[0], atol=2e-3)
    assert domain.cover_km2.sum(axis=0).min() > 0
    assert domain.elevation is None
    assert domain.notes == ["No terrain was given, so the maps take no account of elevation."]


@pytest.mark.parametrize("side", [0.3, 1, 7, 43, 250])
def test_default_cells_suit_the_basin(side):
    domain = build_domain(SITES, UTM, {"a": box(300, 4200, 300 + side, 4200 + side)})
    assert 5000 <= domain.mapped.sum() <= 20_500
    assert domain.cover_km2.sum() == pytest.approx(side**2)


def test_default_cells_are_no_finer_than_the_terrain(tmp_path):
    domain = build_domain(SITES, UTM, {"a": box(303, 4203, 306, 4206)}, terrain(tmp_path))
    assert domain.cell_km == 0.1
    np.testing.assert_allclose(domain.elevation[domain.mapped], slope(*domain.cells.T), atol=0.01)


def test_without_basins_the_map_keeps_within_reach():
    domain = build_domain(SITES, UTM, grid=Grid(cell_km=0.5, reach_km=3))
    centres = np.stack(np.meshgrid(domain.x_km, domain.y_km), axis=-1)
    nearest = np.linalg.norm(centres[:, :, None] - SITES, axis=-1).min(axis=-1)
    assert domain.bounds_km == (299, 4199, 311, 4211)
    np.testing.assert_array_equal(domain.mapped, nearest < 3)
    assert domain.cover_km2.shape == (0, domain.mapped.sum())
    assert "No outline" in domain.notes[0]


def test_one_site_has_a_map():
    assert build_domain(SITES[:1], UTM).bounds_km == pytest.approx((290, 4190, 310, 4210))


def test_far_basins_are_refused_only_when_all_are():
    far, beyond_reach = box(600, 4205, 610, 4215), box(410, 4205, 420, 4215)
    with pytest.raises(InputError, match="basin 'far' lies 290 km from the nearest site"):
        build_domain(SITES, UTM, {"far": far})
    assert build_domain(SITES, UTM, {"a": beyond_reach}).notes[0].startswith("Caution: no site")
    domain = build_domain(SITES, UTM, {**ROUND, "far": far})
    assert list(domain.basins) == ["round", "far"]
    assert "far (290 km)" in domain.notes[0]


def test_a_small_hole_is_filled_from_its_edge(tmp_path):
    domain = build_domain(
        SITES, UTM, ROUND, terrain(tmp_path, without(slice(95, 105), slice(95, 105)))
    )
    np.testing.assert_allclose(domain.elevation[domain.mapped], slope(*domain.cells.T), atol=20)
    assert "The terrain misses" in domain.notes[0]


@pytest.mark.parametrize(("columns", "message"), [(100, "for 50% of"), (200, "no elevations in")])
def test_terrain_that_misses_the_basin_is_refused(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        build_domain(SITES, UTM, ROUND, terrain(tmp_path, without(slice(None), slice(columns))))


def test_without_basins_only_cells_with_terrain_are_mapped(tmp_path):
    domain = build_domain(SITES, UTM, None, terrain(tmp_path, without(slice(None), slice(100))))
    assert domain.cells[:, 0].min() == pytest.approx(305.05)
    assert np.isfinite(domain.elevation[domain.mapped]).all()


def test_the_sites_show_up_terrain_in_feet(tmp_path):
    in_feet, heights = terrain(tmp_path, lambda z: z / 0.3048), slope(*SITES.T)
    with pytest.raises(InputError, match="seems to be in feet"):
        build_domain(SITES, UTM, ROUND, in_feet, site_elevations=heights)


def cautions(tmp_path, heights, sites=SITES, networks=None, stated=(), **keys):
    origins = SiteOrigins(list("ABCDEF")[: len(sites)], networks or [""] * len(sites), stated)
    domain = build_domain(sites, UTM, ROUND, terrain(tmp_path, **keys), None, heights, origins)
    return " ".join(note for note in domain.notes if note.startswith("Caution"))


def test_sites_in_feet_are_refused_until_their_unit_is_stated(tmp_path):
    heights = slope(*SITES.T)
    assert not cautions(tmp_path, heights)
    with pytest.raises(InputError, match=r"3\.3 times.*sites\.elevation_units"):
        cautions(tmp_path, heights / 0.3048)
    assert "0.30 times as high" in cautions(tmp_path, heights / 0.3048, stated=[""])
    assert "metres were taken for feet" in cautions(tmp_path, heights * 0.3048, units="m")


def test_sites_in_feet_show_without_ground_under_them(tmp_path):
    heights, outside = slope(*SITES.T), SITES + np.array([25, 0])
    assert not cautions(tmp_path, heights, outside)
    with pytest.raises(InputError, match="seem to be in feet"):
        cautions(tmp_path, heights / 0.3048, outside)
    with pytest.raises(InputError, match="higher than any mountain"):
        build_domain(SITES, UTM, ROUND, site_elevations=[7000, 9500, np.nan])


def test_one_site_in_feet_is_named_and_one_network_refused(tmp_path):
    sites = np.linspace([302, 4202], [308, 4208], 6)
    heights = slope(*sites.T)
    assert "of C is too high" in cautions(tmp_path, heights * [1, 1, 3.28, 1, 1, 1], sites)
    with pytest.raises(InputError, match="the sites of b are"):
        cautions(tmp_path, heights * np.repeat([1, 3.28], 3), sites, list("aaabbb"))


def test_a_million_cells_work_and_a_billion_are_refused():
    square = {"a": box(300, 4200, 310, 4210)}
    assert build_domain(SITES, UTM, square, grid=Grid(cell_km=0.01)).mapped.sum() == 1_000_000
    with pytest.raises(InputError, match="over the limit of 6,000,000 cells"):
        build_domain(SITES, UTM, square, grid=Grid(cell_km=0.0003))


@pytest.mark.parametrize("name", ["animas", "boise"], ids=["north up", "south up"])
def test_real_terrain_keeps_its_place(shared, name):
    path = shared / f"data/snow/terrain/{name}.tif"
    with rasterio.open(path) as raster:
        to_utm = pyproj.Transformer.from_crs(raster.crs, UTM, always_xy=True)
        middle = np.array([to_utm.transform(*raster.lnglat())]) / 1000
        basins = Basins(path=str(shared / f"data/snow/basins/{name}.geojson"))
        domain = build_domain(middle, UTM, basins, Terrain(path=str(path)))
        degrees = to_utm.transform(*(1000 * domain.cells[::20].T), direction="INVERSE")
        sampled = np.ravel(list(raster.sample(np.transpose(degrees), masked=False)))
    assert (
        np.nanmedian(abs(sampled - domain.elevation[domain.mapped][::20])) < 50
    )  # a cell is not a pixel
