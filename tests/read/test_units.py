import pint
import pytest

from hydro_est.config.units import conversion

REGISTRY = pint.UnitRegistry()


@pytest.mark.parametrize(
    ("spelling", "meaning", "to"),
    [
        ("Inches", "inch", "mm"),
        ("ft", "foot", "mm"),
        ("kg m-2", "mm", "mm"),
        ("°F", "degF", "K"),
        ("Deg C", "degC", "K"),
        ("degrees_Celsius", "degC", "degF"),
        ("mb", "millibar", "Pa"),
        ("inHg", "inHg", "Pa"),
        ("mmHg", "mmHg", "Pa"),
        ("in/h", "inch/hour", "mm/h"),
        ("mm s-1", "mm/s", "mm/h"),
        ("1/day", "1/day", "1/h"),
        ("mS/cm", "mS/cm", "uS/cm"),
    ],
)
def test_spellings_agree_with_pint(spelling, meaning, to):
    scale, offset = conversion(spelling, to)
    assert 7 * scale + offset == pytest.approx(REGISTRY.Quantity(7, meaning).m_as(to), rel=1e-6)


def test_a_factor():
    assert conversion("0.01 in", "mm").scale == pytest.approx(0.254)
    assert conversion("0.1 degC", "K") == pytest.approx((0.1, 273.15))


@pytest.mark.parametrize("units", ["mm/h", "degC", "buckets", "", "0 mm", "9**9**9 mm", "mm)"])
def test_what_is_no_depth(units):
    assert conversion(units, "mm") is None
