"""Lists of `observations` and `sites` blocks, and `sites.within_km`."""

import pyproj
import pytest
import shapely

from hydro_est.errors import InputError
from hydro_est.standardize.snow import daily_series
from hydro_est.standardize.totals import step_totals
from tests.read.reading import read_blocks, series, values

BASIN = shapely.box(10.0, 46.0, 11.0, 46.5)


@pytest.fixture
def swe(write):
    """A block with one reading at each site."""

    def block(name, readings, **keys):
        rows = "".join(f"{site},2020-03-01,{value}\n" for site, value in readings.items())
        return {"path": write(f"site,time,swe\n{rows}", f"{name}.csv"), "units": "mm", **keys}

    return block


@pytest.fixture
def places(write):
    """A block of sites on the meridian through the basin, by their km north of it."""

    def block(name, north_km, **keys):
        earth = pyproj.Geod(ellps="WGS84")
        lats = {site: earth.fwd(10.5, 46.5, 0, 1000 * km)[1] for site, km in north_km.items()}
        rows = "".join(f"{site},{lat},10.5\n" for site, lat in lats.items())
        return {"path": write(f"site,lat,lon\n{rows}", f"{name}_sites.csv"), **keys}

    return block


@pytest.fixture
def basins(write):
    return {"path": write(shapely.to_geojson(BASIN), "basin.geojson")}


def by_site(readings):
    return readings.table.set_index("site")["value"].to_dict()


@pytest.mark.parametrize("layout", ["one file", "in order", "reversed", "across"])
def test_two_networks_in_their_own_units(swe, places, layout):
    first, second = {"A": 0, "B": 5}, {"C": 10, "D": 15}
    sites = {
        "one file": places("all", first | second),
        "in order": [places("a", first), places("b", second)],
        "reversed": [places("b", second), places("a", first)],
        "across": [places("c", {"A": 0, "C": 10}), places("d", {"B": 5, "D": 15})],
    }[layout]
    blocks = [swe("a", {"A": 1, "B": 2}), swe("b", {"C": 3, "D": 4}, units="cm")]
    readings = read_blocks(blocks, sites)
    assert by_site(readings) == {"A": 1, "B": 2, "C": 30, "D": 40}
    assert list(readings.sites["y_km"].diff()[1:].round(1)) == [5, 5, 5]
    assert list(readings.sites["source"].str[-2]) == list("0011")
    assert readings.notes == []


def test_one_block_of_readings_with_sites_in_two_systems(swe, places, write):
    x, y = pyproj.Transformer.from_crs(4326, 32632).transform(46.2, 10.4)
    metres = {"path": write(f"site,x,y\nB,{x},{y}\n", "utm.csv"), "crs": "EPSG:32632"}
    readings = read_blocks(swe("a", {"A": 1, "B": 2}), [places("a", {"A": 0}), metres])
    assert list(readings.sites.loc["B", ["lat", "lon"]]) == pytest.approx([46.2, 10.4])


def test_a_list_of_one_block_reads_as_that_block(swe, places):
    block, sites = swe("a", {"A": 1, "B": 2}), places("a", {"A": 0, "B": 3, "C": 9})
    alone, listed = read_blocks(block, sites), read_blocks([block], [sites])
    assert alone.table.equals(listed.table)
    assert alone.sites.equals(listed.sites)
    assert alone.notes == listed.notes == ["Left out for having no readings: C."]


@pytest.mark.parametrize("together", [True, False])
def test_include_chooses_among_its_own_blocks_sites_only(swe, places, together):
    first, second = {"A": 1, "B": 2}, {"C": 3, "D": 4}
    blocks = swe("all", first | second) if together else [swe("a", first), swe("b", second)]
    sites = [places("a", {"A": 0, "B": 5}, include="A"), places("b", {"C": 10, "D": 15})]
    assert list(by_site(read_blocks(blocks, sites))) == ["A", "C", "D"]


def test_a_network_that_places_its_own_sites_needs_no_sites_block(swe, places, write, basins):
    own = write("site,time,swe_mm,lat,lon\nN,2020-03-01,7,46.2,10.2\nF,2020-03-01,8,48,10.2\n")
    blocks, near = [{"path": own}, swe("a", {"A": 1, "B": 2})], {"A": 0, "B": 30}
    for keys, used in (({"include": "A"}, "AFN"), ({"within_km": 20}, "AN")):
        readings = read_blocks(blocks, places("a", near, **keys), basins=basins)
        assert list(by_site(readings)) == list(used)


def test_within_km_is_the_distance_to_the_outline(swe, places, basins):
    north_km = {"inside": -20, "near": 19.95, "far": 20.05}
    block = swe("a", {"inside": 1, "near": 2, "far": "never parsed"})
    for km, used in ((20, ["inside", "near"]), (0, ["inside"])):
        readings = read_blocks(block, places("a", north_km, within_km=km), basins=basins)
        assert list(readings.sites.index) == used


def test_no_site_in_range_is_an_error_only_if_no_block_has_one(swe, places, basins):
    blocks = [swe("a", {"A": 1}), swe("b", {"B": 2})]
    sites = [places("a", {"A": 40}, within_km=20), places("b", {"B": 10}, within_km=20)]
    readings = read_blocks(blocks, sites, basins=basins)
    assert by_site(readings) == {"B": 2}
    assert readings.notes[0].startswith("sites[0].within_km: no site lies within 20 km")
    with pytest.raises(InputError, match=r"sites.within_km: .* The nearest, A, is 40.0 km away"):
        read_blocks(blocks[0], sites[0], basins=basins)


def test_within_km_does_not_lose_a_network_without_positions(swe, places, basins):
    blocks = [swe("a", {"A": 1}), swe("b", {"B": 2})]
    with pytest.raises(InputError, match="no coordinates for site B"):
        read_blocks(blocks, places("a", {"A": 0}, within_km=20), basins=basins)


def test_one_id_for_two_places_gives_two_sites(swe, places, basins):
    blocks = [swe("a", {"7": 1}), swe("b", {"7": 2})]
    sites = [places("a", {"7": 0}), places("b", {"7": 30})]
    readings = read_blocks(blocks, sites)
    assert by_site(readings) == {"7": 1, "7 (2)": 2}
    assert "7 is now '7 (2)'" in readings.notes[0]
    near = [block | {"within_km": 20} for block in reversed(sites)]
    assert by_site(read_blocks(blocks[::-1], near, basins=basins)) == {"7": 1}
    with pytest.raises(InputError, match=r"both sites\[0\] and sites\[1\], 30 km apart"):
        read_blocks(blocks[0], sites)


def test_a_networks_own_position_tells_it_from_a_listed_namesake(swe, places, write):
    own = {"path": write("site,time,swe_mm,lat,lon\n7,2020-03-01,2,46.2,10.2\n")}
    readings = read_blocks([swe("a", {"7": 1}), own], places("a", {"7": 0}))
    assert readings.sites["lon"].to_dict() == {"7": 10.5, "7 (2)": 10.2}


def test_advice_names_the_entry(swe, places):
    blocks, sites = [swe("a", {"A": 1}), swe("b", {"B": 2})], places("a", {"A": 0, "B": 5})
    with pytest.raises(InputError, match=r"b.csv: .* Set observations\[1\].units"):
        read_blocks([blocks[0], blocks[1] | {"units": None}], sites)
    with pytest.raises(InputError, match=r"sites\[1\].include: no file has a site 'Z'"):
        read_blocks(blocks, [sites, sites | {"include": ["B", "Z"]}])
    with pytest.raises(InputError, match=r"sites\[1\].crs: 'nowhere' is not"):
        read_blocks(blocks, [sites, sites | {"crs": "nowhere"}])


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo", "America/Los_Angeles"])
def test_daily_snow_keeps_its_dates_beside_hourly(swe, places, write, zone):
    hourly = {"path": write("site,time,swe_mm\nB,2020-03-01 09:00,5\n"), "timezone": "+01:00"}
    readings = read_blocks(
        [swe("a", {"A": 1}, timezone=zone), hourly], places("a", {"A": 0, "B": 5})
    )
    assert values(readings, site="B") == {"2020-03-01 08:00": 5}
    assert list(daily_series(readings)["swe"].sel(time="2020-03-01")) == [1, 5]


@pytest.mark.parametrize("date", ["2020-03-01", "2020-03-01 00:00"])
def test_a_daily_total_beside_hourly_ones_covers_its_local_day(write, date):
    daily = {"path": write(f"site,time,rain_mm\nD,{date},24\n", "d.csv"), "timezone": "+09:00"}
    hourly = {"path": write("site,time,rain_mm\nH,2020-03-01 09:00,5\n")}
    row = series(read_blocks([daily, hourly], kind="rain", network=False), site="D")
    assert (str(row["start"].iloc[0]), str(row.index[0])) == (
        "2020-02-29 15:00:00",
        "2020-03-01 15:00:00",
    )


def test_a_gauges_daily_totals_fill_only_the_days_without_hourly_ones(write):
    hours = "".join(f"G,2020-03-02 {hour:02}:00,1\n" for hour in range(1, 25))
    days = "G,2020-03-01,5\nG,2020-03-02,24\nG,2020-03-03,7\n"
    blocks = [
        {"path": write(f"site,time,rain_mm\n{rows}", name)}
        for name, rows in (("h.csv", hours), ("d.csv", days))
    ]
    totals = step_totals(read_blocks(blocks, kind="rain", network=False), seconds=86_400)
    assert totals.values.tolist() == [[5, 24, 7]]


def test_a_stations_weather_may_be_in_another_block(write):
    rain = {"path": write("time,rain_mm\n2020-03-01 01:00,2\n", "rain.csv")}
    weather = {
        "path": write("time,temperature\n2020-03-01 01:00,10\n", "air.csv"),
        "variables": {"temperature": "degC"},
    }
    readings = read_blocks([weather, rain], {"include": "roof"}, "rain", network=False)
    assert list(readings.sites.index) == ["roof"]
    assert list(values(readings, "temperature").values()) == [283.15]
    assert list(values(readings, "precipitation").values()) == [2]
    with pytest.raises(InputError, match="no site in use has precipitation"):
        read_blocks([weather, weather], kind="rain", network=False)


def test_free_variables_take_the_first_blocks_units(write):
    def block(site, units):
        path = write(f"site,time,level\n{site},2020-03-01 01:00,2\n", f"{site}.csv")
        return {"path": path, "variables": {"level": units}}

    readings = read_blocks([block("A", "cm"), block("B", "m")], kind="any", network=False)
    assert (by_site(readings), readings.units) == ({"A": 2, "B": 200}, {"level": "cm"})
    with pytest.raises(InputError, match=r"observations\[1\].variables"):
        read_blocks([block("A", "cm"), block("B", "degC")], kind="any", network=False)
