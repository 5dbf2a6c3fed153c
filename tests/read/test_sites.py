import itertools
import json

import numpy as np
import pyproj
import pytest

from hydro_est.errors import InputError
from hydro_est.store.readings import read_readings, write_readings
from tests.read.reading import read

THREE = "site,lat,lon\na,50.0,11.0\nb,50.2,11.3\nc,50.4,10.9\n"


@pytest.fixture
def network(write):
    def network(sites_text, observed="abc", name="sites.csv", **keys):
        rows = "".join(f"{site},2020-01-01,1\n" for site in observed)
        sites = {"path": write(sites_text, name), **keys}
        return read(write("site,date,value\n" + rows), "swe", sites, network=True, units="mm")

    return network


def assert_distances_are_true(sites):
    for one, other in itertools.combinations(sites.itertuples(), 2):
        metres = pyproj.Geod(ellps="WGS84").inv(one.lon, one.lat, other.lon, other.lat)[2]
        on_map = np.hypot(one.x_km - other.x_km, one.y_km - other.y_km)
        assert on_map == pytest.approx(metres / 1000, rel=0.005)


@pytest.mark.parametrize(
    "text",
    [THREE, "site,lat,lon\na,-17,179.8\nb,-17.2,-179.9\nc,-16.9,180.3\n"],
    ids=["Bavaria", "across the date line"],
)
def test_degrees_become_kilometres(network, text):
    readings = network(text)
    assert_distances_are_true(readings.sites)
    assert readings.sites["x_km"].abs().max() < 50


@pytest.mark.parametrize(
    ("code", "kept"), [(32632, True), (31468, True), (3857, False), (4326, False)]
)
def test_the_sites_own_system_is_kept_only_if_true_to_scale(network, code, kept):
    lon, lat = [11.0, 11.3, 10.9], [50.0, 50.2, 50.4]
    x, y = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(lon, lat)
    rows = "".join(f"{row[0]},{row[1]},{row[2]}\n" for row in zip("abc", x, y, strict=True))
    readings = network("site,x,y\n" + rows, crs=f"EPSG:{code}")
    assert (pyproj.CRS(readings.crs) == pyproj.CRS(code)) == kept
    np.testing.assert_allclose(readings.sites["lat"], lat)
    assert_distances_are_true(readings.sites)
    if kept:
        np.testing.assert_allclose(readings.sites["x_km"] * 1000, x, atol=0.01)


def test_a_system_in_feet_is_replaced(network):
    readings = network("site,x,y\na,3100000,1700000\nb,3200000,1700000\n", "ab", crs="EPSG:2232")
    assert np.ptp(readings.sites["x_km"]) == pytest.approx(30.48, rel=0.005)


def test_usual_names_angles_and_feet(network):
    text = "Station;Name;Latitude;Longitude;Elev (ft)\na;=1+1;37°30'36\"N;107,125 W;10000\n"
    site = network(text, "a").sites.loc["a"]
    assert site["name"] == "=1+1"
    assert list(site[["lat", "lon", "elevation"]]) == pytest.approx([37.51, -107.125, 3048])


def test_points_of_a_map_layer(network):
    point = {"type": "Point", "coordinates": [11.0, 50.0]}
    feature = {"type": "Feature", "geometry": point, "properties": {"id": "a", "elevation": 300}}
    layer = json.dumps({"type": "FeatureCollection", "features": [feature]})
    site = network(layer, "a", "sites.geojson").sites.loc["a"]
    assert list(site[["lat", "lon", "elevation"]]) == [50, 11, 300]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("site,lat,lon\na,-107,37\nb,-107,38\nc,-108,37\n", {}, "site a .* look swapped"),
        (THREE.replace("50.4,10.9", "10.9,50.4"), {}, "site c .* look swapped"),
        (THREE.replace("10.9", "-10.9"), {}, "site c .* longitude seems to have the wrong sign"),
        (THREE.replace("50.4,10.9", "0,0"), {}, "site c .* km from the other sites"),
        (THREE.replace("50.4,10.9", "5556905,659493"), {}, r"If they are metres.*sites\.crs"),
        (THREE.replace("50.4", ""), {}, "no coordinates for site c"),
        (THREE.replace("c,", "d,"), {}, "no coordinates for site c"),
        (THREE.replace("lat,lon", "north,east"), {}, r"sites\.columns"),
        (THREE + "a,51,11\n", {}, "site a is listed twice"),
        (THREE.replace("lat,lon", "y,x"), {}, r"Set sites\.crs"),
        (THREE.replace("lat,lon", "y,x"), {"crs": "EPSG:32632"}, "look like degrees"),
        ("site,x,y\na,5556905,659493\n", {"crs": "EPSG:32632"}, "x and y are not swapped"),
        (THREE, {"crs": "EPSG:0"}, "not a coordinate system"),
        (THREE + "Kronach,50,11\n", {"include": ["a", "Kronak"]}, "Did you mean 'Kronach'"),
        (THREE + "d,50,11\n", {"include": ["d"]}, "none of the sites chosen"),
        (THREE, {"bbox": [50, 10, 51, 12]}, r"They span \[10\.9, 50, 11\.3, 50\.4\]"),
    ],
)
def test_slips_are_caught(network, text, keys, message):
    with pytest.raises(InputError, match=message):
        network(text, **keys)


def test_a_network_needs_coordinates_and_may_have_them_beside_its_readings(write):
    with pytest.raises(InputError, match="Add a 'sites' file"):
        read(write("site,date,value\na,2020-01-01,1\n"), "swe", network=True, units="mm")
    path = write("site,lat,lon,date,value\na,50,11,2020-01-01,1\nb,40,11,2020-01-01,1\n")
    readings = read(path, "swe", {"bbox": [10, 45, 12, 55]}, network=True, units="mm")
    assert readings.sites["lat"].to_dict() == {"a": 50}
    assert list(readings.table["site"].cat.categories) == ["a"]


@pytest.mark.parametrize("keys", [{"include": ["a", "b", "d"]}, {"bbox": [10, 49, 12, 50.3]}])
def test_other_sites_are_not_used_and_silent_ones_are_noted(network, keys):
    readings = network(THREE + "d,50.1,11.1\n", "abcz", **keys)
    assert list(readings.sites.index) == ["a", "b"]
    assert readings.notes == ["Left out for having no readings: d."]


def test_sites_at_one_place_metres_apart_or_far_off_are_named(network):
    text = THREE + "d,50.0,11.0\ne,50.2001,11.3\nf,44,11\n"
    far, near = network(text, "abcdef").notes
    assert "a and d (0 m apart), b and e (11 m apart)" in near
    assert "Far from the other sites, so check the position of f" in far


def test_ids_match_despite_lost_zeros_unless_both_spellings_have_readings(network):
    text = "site,lat,lon\n007,50,11\n713:CO:SNTL,50.1,11\n"
    readings = network(text, ["7", "713"])
    assert list(readings.sites.index) == ["007", "713:CO:SNTL"]
    assert "7 as 007" in readings.notes[0]
    for observed, stranger in ((["7", "007"], "7"), (["713:UT:SCAN"], "713:UT:SCAN")):
        with pytest.raises(InputError, match=f"no coordinates for site {stranger}"):
            network(text, observed)


def test_readings_survive_storage(network, tmp_path):
    readings = network(THREE.replace("a,", "<script>,"), ["<script>", "b"])
    write_readings(readings, tmp_path / "readings.parquet")
    again = read_readings(tmp_path / "readings.parquet")
    assert again.table.equals(readings.table)
    assert again.sites.equals(readings.sites)


@pytest.mark.parametrize(
    ("listed", "written", "same"),
    [
        ("CO-BO-30", "CO_BO_30", True),
        ("St. Mary's", "St Marys", True),
        ("713:CO:SNTL", "713_CO_SNTL", True),
        ("725030-14732", "725030_14732", True),
        ("725030-14732", "72503014732", True),
        ("12-3456", "123-456", False),
        ("15", "1.5", False),
        ("A-1-12", "A-11-2", False),
    ],
)
def test_ids_may_differ_in_punctuation(network, listed, written, same):
    text = f"site,lat,lon\n{listed},50,11\nb,50.1,11\n"
    if not same:
        with pytest.raises(InputError, match="no coordinates for site"):
            network(text, [written, "b"])
        return
    readings = network(text, [written, "b"], include=[written])
    assert list(readings.sites.index) == [listed]
    assert f"{written} as {listed}" in readings.notes[0]


@pytest.mark.parametrize(
    ("listed", "written"), [(["A-1", "A.1"], ["A_1"]), (["A1"], ["A-1", "A.1"])]
)
def test_punctuation_is_not_overlooked_where_it_tells_sites_apart(network, listed, written):
    text = "site,lat,lon\n" + "".join(f"{site},50.{n},11\n" for n, site in enumerate(listed))
    with pytest.raises(InputError, match="no coordinates for site A"):
        network(text, written)


def test_rows_with_no_id_are_skipped_and_counted(network):
    readings = network("site,name,lat,lon\n,Old,,\na,A,50,11\n,Older,?,lost\n", "a")
    assert list(readings.sites.index) == ["a"]
    assert readings.notes == ["sites.csv: Rows with no id in 'site' were skipped (2)."]


def test_a_column_may_be_headed_by_a_sites_id_and_name(write):
    sites = {"path": write("site,name,lat,lon\n1A,Mount Ash,50,11\n12,Elm,50.1,11\n", "sites.csv")}

    def sites_of(header):
        path = write(f"date,{header}\n2020-01-01,1,2\n")
        table = read(path, "swe", sites, network=True, units="mm").table
        return dict(zip(table["site"], table["value"], strict=True))

    assert sites_of("1A Mt Ash,Elm (12)") == {"1A": 1, "12": 2}
    with pytest.raises(InputError, match="no coordinates for site 12 Mile Creek"):
        sites_of("1A Mount Ash,12 Mile Creek")


def test_a_point_whose_type_is_misspelt_is_not_lost(network):
    features = [
        {"type": kind, "geometry": {"type": "Point", "coordinates": [11, lat]}, "properties": own}
        for kind, lat, own in (("feature", 50, {"id": "a"}), ("Feature", 50.1, {"id": "b"}))
    ]
    layer = json.dumps({"type": "FeatureCollection", "features": features})
    assert network(layer, "ab", "sites.geojson").sites["lat"].to_dict() == {"a": 50, "b": 50.1}


def test_a_station_number_is_an_id(write):
    sites = write("StationNumber,Latitude,Longitude\nZZ-1, 40.5, -97.5\n", "sites.csv")
    found = read(write("site,date,rain (mm)\nZZ-1,2020-01-01,2\n"), sites={"path": sites})
    assert found.sites["lat"].to_dict() == {"ZZ-1": 40.5}
