import gzip
import zipfile

import geopandas as gpd
import pytest
import shapely

from hydro_est.config.geography import Basins
from hydro_est.errors import InputError
from hydro_est.read.outlines import read_outlines

UTM = "EPSG:32613"


def square(number):
    return shapely.box(3e5 + 2e3 * number, 42e5, 3.01e5 + 2e3 * number, 42.01e5)


def save(path, shapes=None, crs=UTM, layer=None, **columns):
    count = len(next(iter(columns.values()), [0]))
    frame = gpd.GeoDataFrame(columns, geometry=shapes or list(map(square, range(count))), crs=UTM)
    frame.to_crs(crs).to_file(path, layer=layer)
    return path


def read(path, **keys):
    return read_outlines(Basins(path=str(path), **keys), UTM)


@pytest.mark.parametrize("suffix", [".geojson", ".shp", ".gpkg"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:5070", "EPSG:2233"])
def test_any_format_and_system_gives_the_same_shapes(tmp_path, suffix, crs):
    outlines = read(save(tmp_path / f"my basins{suffix}", crs=crs, Name=["Río Añil", "=1+1"]))
    assert list(outlines.shapes) == ["Río Añil", "=1+1"]
    assert outlines.shapes["=1+1"].hausdorff_distance(square(1)) < 2  # m; datums differ a little
    assert outlines.notes == []


def test_a_shapefile_in_a_folder_of_an_archive(tmp_path):
    save(tmp_path / "a.shp", name=["x"])
    with zipfile.ZipFile(tmp_path / "basins.zip", "w") as archive:
        for part in tmp_path.glob("a.*"):
            archive.write(part, f"export/{part.name}")
        archive.writestr("__MACOSX/export/._a.shp", "not a shapefile")
    assert read(tmp_path / "basins.zip").shapes["x"].equals(square(0))


def test_one_letter_from_an_old_editor_spoils_no_other(tmp_path):
    path = save(tmp_path / "a.geojson", name=["Río Doña"])
    path.write_bytes(path.read_bytes().replace("ñ".encode(), "ñ".encode("cp1252")))
    assert list(read(path).shapes) == ["Río Doña"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("packed", [False, True])
def test_geojson_as_other_programs_save_it(tmp_path, encoding, packed):
    raw = save(tmp_path / "a.geojson", name=["Río"]).read_text("utf-8").encode(encoding)
    path = tmp_path / ("b.geojson.gz" if packed else "b.json")
    path.write_bytes(gzip.compress(raw) if packed else raw)
    assert read(path).shapes["Río"].equals(square(0))


def test_another_code_page_is_refused_not_garbled(tmp_path):
    path = save(tmp_path / "a.geojson", name=["Волга"])
    path.write_bytes(path.read_text("utf-8").encode("cp1251"))
    with pytest.raises(InputError, match="UTF-8"):
        read(path)


def test_sidecars_are_inputs_and_a_pattern_reads_the_shapefile_once(tmp_path):
    basins = Basins(path=str(save(tmp_path / "a.shp", name=["x"])))
    assert sorted(basins.files()) == sorted(map(str, tmp_path.iterdir()))
    assert list(read(tmp_path / "a.*").shapes) == ["x"]


def test_a_bow_tie_keeps_both_halves(tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    outlines = read(save(tmp_path / "a.gpkg", [bow_tie], name=["x"]))
    assert outlines.shapes["x"].area == pytest.approx(2)
    assert "repaired: x" in outlines.notes[0]


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({}, ["file"]),
        ({"OBJECTID": [7]}, ["file"]),
        ({"area": [1.0, 2.0]}, ["file 1", "file 2"]),
        ({"BASINNAME": ["Rhine"] * 2, "SUB_NAME": ["a", "b"]}, ["a", "b"]),
        ({"huc8": ["01010002", "01010003"]}, ["01010002", "01010003"]),
        ({"name": ["a", None, "c"]}, ["a", "file 2", "c"]),
        ({"name": ["Mill", "Mill", "Elk"], "gauge_id": [4, 9, 2]}, ["Mill (4)", "Mill (9)", "Elk"]),
        ({"name": ["Mill", "Mill"], "area": [1.0, 2.0]}, ["Mill (1)", "Mill (2)"]),
        ({"name": ["Mill", "Mill"]}, ["Mill"]),
    ],
)
def test_names(tmp_path, columns, names):
    shapes = read(save(tmp_path / "file.gpkg", **columns)).shapes
    assert list(shapes) == names
    features = len(next(iter(columns.values()), [0]))
    assert sum(shape.area for shape in shapes.values()) == pytest.approx(1e6 * features)


def test_include_and_layer_choose(tmp_path):
    path = save(tmp_path / "a.gpkg", layer="coarse", name=["all"])
    save(path, layer="fine", name=["a", "b"], code=[10, 20])
    assert list(read(path, layer="fine", name="code", include=[20]).shapes) == ["20"]
    for keys, message in [
        ({}, r"several layers.*coarse, fine"),
        ({"layer": "fin"}, "Did you mean 'fine'"),
        ({"layer": "fine", "name": "Name"}, "Did you mean 'name'"),
        ({"layer": "fine", "include": ["c"]}, "has no basin 'c'"),
        ({"layer": "fine", "crs": "EPSG:0"}, "is not known"),
        ({"layer": "fine", "crs": "EPSG:4326"}, "not a longitude and a latitude"),
    ]:
        with pytest.raises(InputError, match=message):
            read(path, **keys)


def test_a_shapefile_without_a_system_needs_one_declared(tmp_path):
    path = save(tmp_path / "a.shp", name=["Río"])
    path.with_suffix(".prj").unlink()
    path.with_suffix(".cpg").unlink()
    with pytest.raises(InputError, match=r"Set basins\.crs"):
        read(path)
    assert read(path, crs=UTM).shapes["Río"].equals(square(0))


def test_points_are_left_out_and_refused_alone(tmp_path):
    outlet = shapely.Point(3e5, 42e5)
    outlines = read(save(tmp_path / "a.geojson", [outlet, square(0)], name=["outlet", "basin"]))
    assert list(outlines.shapes) == ["basin"]
    with pytest.raises(InputError, match="holds no polygons"):
        read(save(tmp_path / "b.geojson", [outlet]))


@pytest.mark.parametrize("name", ["a.geojson", "a.zip", "a.shp", "a.gpkg", "a.geojson.gz"])
@pytest.mark.parametrize("content", [b"", b'{"type": "Feat'])
def test_a_broken_file_is_one_message(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match="cannot be read as outlines"):
        read(tmp_path / name)


def test_the_colorado_basins_all_survive_with_their_stated_areas(shared):
    path = shared / "data/snow/basins/colorado_forecast_basins.zip"
    shapes = list(read(path).shapes.values())
    stated = gpd.read_file(path, ignore_geometry=True)["AREA_SQKM"]
    assert len(shapes) == 332
    assert shapely.is_valid(shapes).all()
    assert shapely.area(shapes).sum() / 1e6 == pytest.approx(stated.sum(), rel=0.005)


@pytest.mark.parametrize("kind", ['"type": "feature",', '"type": "Feture",', ""])
@pytest.mark.parametrize("packed", [False, True])
def test_a_feature_whose_type_is_misspelt_is_not_lost(tmp_path, kind, packed):
    path = save(tmp_path / "a.geojson", crs="EPSG:4326", name=["x", "y"])
    path.write_text(path.read_text().replace('"type": "Feature",', kind, 1))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, path.name)
    assert list(read(tmp_path / "a.zip" if packed else path).shapes) == ["x", "y"]


def test_what_is_no_feature_is_named(tmp_path):
    path = save(tmp_path / "a.geojson", crs="EPSG:4326", name=["x"])
    path.write_text(path.read_text().replace('"features": [', '"features": [[1, 2],'))
    with pytest.raises(InputError, match="feature 1 has no 'geometry'"):
        read(path)
