import pytest

from hydro_est.screen.ranges import range_of


@pytest.mark.parametrize(
    ("name", "units", "real", "impossible"),
    [
        ("pH", "1", 9.5, 15),
        ("69928_00400", "std units", 4, -1),
        ("Dissolved oxygen (mg/L)", "mg/L", 18, 109),
        ("DO_sat", "%", 109, 999),
        ("water_temp_f", "degF", 101, 0),
        ("00010", "°C", -1, 101),
        ("WaterTemperature", "K", 280, 20),
        ("SpCond", "µS/cm", 55_000, -99),
        ("Leitfähigkeit", "mS/cm", 55, 999),
        ("turbidity", "FNU", 4000, -99),
        ("ORP", "mV", -300, 9999),
        ("phosphate", "mg/L", 20, -9),
        ("doc", "mg/L", 109, -9),
    ],
)
def test_ranges_are_in_the_series_own_units(name, units, real, impossible):
    found = range_of(name, units)
    assert found.low <= real <= found.high
    assert not found.low <= impossible <= found.high


@pytest.mark.parametrize(
    ("name", "units"),
    [("phosphate", ""), ("doc", "1"), ("air_temp", "degC"), ("ph", "mV"), ("ph_change", "1")],
)
def test_no_name_is_matched_loosely(name, units):
    assert range_of(name, units) is None
