import pytest

from hydro_est.read.statements.labels import _in_name


@pytest.mark.parametrize(
    "name, units",
    [
        ("rain_tenth_mm", "0.1 mm"),
        ("Rain hundredths of an inch", "0.01 inch"),
        ("rain_x10_mm", None),
        ("rain_mm", "mm"),
    ],
)
def test_a_factor_in_words_is_part_of_the_units(name, units):
    assert _in_name(name).units == units
