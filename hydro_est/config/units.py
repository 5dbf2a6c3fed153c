"""Units, as people and agencies spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

INTERNAL_UNITS = {
    "swe": "mm",
    "precipitation": "mm",
    "temperature": "K",
    "dew_point": "K",
    "pressure": "Pa",
    "f": "mm/h",
    "h": "1/h",
    "phi": "1/h",
}
"""The units of the variables that a kind of study asks for by name."""


class Conversion(NamedTuple):
    """`value * scale + offset`."""

    scale: float = 1.0
    offset: float = 0.0


class Rate(NamedTuple):
    """A depth in so many hours."""

    depth: str
    hours: float


# Looked up before pint, which takes a second to load and reads C as coulomb and mb as millibarn.
_COMMON = {
    "mm": {
        "mm millimeter millimeters millimetre millimetres kg/m2 kgm-2 l/m2": Conversion(1),
        "cm centimeter centimeters centimetre centimetres": Conversion(10),
        "m meter meters metre metres": Conversion(1000),
        "in inch inches": Conversion(25.4),
        "ft foot feet": Conversion(304.8),
    },
    "K": {
        "k kelvin degk": Conversion(1),
        "c degc celsius degcelsius": Conversion(1, 273.15),
        "f degf fahrenheit degfahrenheit": Conversion(5 / 9, 459.67 * 5 / 9),
    },
    "Pa": {
        "pa": Conversion(1),
        "hpa mb mbar millibar millibars": Conversion(100),
        "kpa": Conversion(1000),
        "inhg": Conversion(3386.389),
    },
    "mm/h": {"mm/h mm/hr mmh-1": Conversion(1)},
    "1/h": {"1/h 1/hr h-1 /h": Conversion(1)},
    "uS/cm": {
        "us/cm uscm umho/cm umhos/cm us/cm@25c us/cm@25degc": Conversion(1),
        "ms/cm mscm mmho/cm mmhos/cm": Conversion(1000),
    },
    "mg/L": {"mg/l mgl": Conversion(1), "ug/l ugl": Conversion(0.001)},
}
_SPELLINGS = {
    spelling: (base, conversion)
    for base, units in _COMMON.items()
    for spellings, conversion in units.items()
    for spelling in spellings.split()
}
_HOURS = {"s sec second": 1 / 3600, "min minute": 1 / 60, "h hr hour": 1, "d day": 24}
# Of units that instruments write. Those of one quantity need not convert: NTU and FNU do not.
_QUANTITIES = {
    "concentration": r"[mun]?g/(l|m3|cm3)(as\w+)?|[mu]g-?[np]/l|[mu]?mol/l|pp[mbt]|psu|pss",
    "share": r"%(sat(uration|n)?|local|cb|eu|rh)?|pct|percent",
    "turbidity": r"[nf][tn]r?u|fau",
    "fluorescence": r"rfu|qsu",
    "pH": r"ph(units?)?|s\.?u\.?|(std|standard)units?",
    "voltage": r"mv|v|volts?",
    "Pa": r"(psi|d?bar)[ag]?|mmhg|torr",
    "resistivity": r"k?(ohm|ω)[-.⋅·]?cm",
    "flow": r"cfs|cms|(m3|ft3|l)/s(ec)?",
    "count": r"(cells|cfu|mpn)/(100)?ml",
}


def conversion(units: str, to: str) -> Conversion | None:
    """How to convert, or None if it cannot be done. Units may carry a factor, as in '0.2 mm'."""
    source, target = _common(units), _common(to)
    if source is None or target is None:
        return Conversion() if _plain(units) == _plain(to) else _by_pint(units, to)
    (base, first), (other_base, second) = source, target
    if base != other_base:
        return None
    return Conversion(first.scale / second.scale, (first.offset - second.offset) / second.scale)


def differ(units: str, other: str) -> bool:
    """Whether both measure one quantity, on different scales."""
    found = conversion(units, other)
    return found is not None and not (math.isclose(found.scale, 1) and abs(found.offset) < 1e-9)


def clash(units: str, other: str) -> bool:
    """Whether they plainly cannot be the same. A lone capital may be a mere label."""
    if _plain(units) == _plain(other) or any(re.fullmatch("[A-Z]", u) for u in (units, other)):
        return False
    kinds = {quantity_of(units), quantity_of(other)}
    if kinds == {"concentration"}:
        (first, basis), (second, other_basis) = _concentration(units), _concentration(other)
        if basis and other_basis and basis != other_basis:
            return True
        return conversion(first, second) is None or differ(first, second)
    by_height = kinds == {"mm", "Pa"} and "hg" in _plain(units + other)  # a barometer's inches
    return len(kinds) == 2 and None not in kinds and not by_height


def _concentration(units: str) -> tuple[str, str]:
    """Its size, with a litre of water taken for a kilogram, and the 'n' of 'mg/L as N'."""
    size, _, basis = re.sub(r"^(.g)-?([np])(/l)$", r"\1\3as\2", _plain(units)).partition("as")
    parts = {"ppb": "ug/l", "ppm": "mg/l", "ppt": "g/l", "psu": "g/l", "pss": "g/l"}
    return parts.get(size, size), basis


def family_in(several: Iterable[str]) -> dict[str, str]:
    """For each of some units, the first among them to which it converts."""
    families: dict[str, str] = {}
    for units in several:
        heads = dict.fromkeys(families.values())
        families[units] = next((head for head in heads if conversion(units, head)), units)
    return families


def quantity_of(units: str) -> str | None:
    """A name for what one of the usual units measures."""
    if rate_of(units):
        return "mm/h"
    if common := _common(units):
        return "concentration" if common[0] == "mg/L" else common[0]
    plain = _plain(units)
    return next((name for name, known in _QUANTITIES.items() if re.fullmatch(known, plain)), None)


def rate_of(units: str) -> Rate | None:
    """The parts of 'in/hr', 'mm per 10 min' or 'kg m-2 s-1', if it is a depth in a time."""
    for spellings, hours in _HOURS.items():
        time = f"(?:{spellings.replace(' ', '|')})s?"
        match = re.fullmatch(rf"(.+?)(?:(?:/|per)([1-9]\d*)?{time}|[.*]?{time}-1)", _plain(units))
        if match and (depth := _common(match[1])) and depth[0] == "mm":
            return Rate(match[1], hours * int(match[2] or 1))
    return None


def is_unit(text: str) -> bool:
    return bool(quantity_of(text) or _quantity(text) is not None)


def _plain(units: str) -> str:
    text = re.sub(
        r"degrees?|°", "deg", unicodedata.normalize("NFKC", units.replace("º", "°")).lower()
    )
    return re.sub(r"[\s_]|(?<=[a-z])(\^|\*\*)", "", text).replace("μ", "u").replace("−", "-")


def _common(units: str) -> tuple[str, Conversion] | None:
    multiple = re.fullmatch(r"(\d*\.?\d+)([a-z].*)", _plain(units))
    factor, name = (float(multiple[1]), multiple[2]) if multiple else (1.0, _plain(units))
    if name not in _SPELLINGS or factor == 0:
        return None
    base, (scale, offset) = _SPELLINGS[name]
    return base, Conversion(factor * scale, offset)


def _by_pint(units: str, to: str) -> Conversion | None:
    source, target = _quantity(units), _quantity(to)
    if source is None or target is None or not source.is_compatible_with(target):
        return None
    zero, one = (
        _registry().Quantity(size, source.units).m_as(target.units) / target.magnitude
        for size in (0.0, source.magnitude)
    )
    return Conversion(one - zero, zero)


@cache
def _quantity(units: str) -> Any:
    # Only a factor and a product of small powers: pint would evaluate any arithmetic.
    term = r"(?:[^\W\d]|[%°])+(?:(?:\^|\*\*)?-?\d)?"
    match = re.fullmatch(rf"(\d*\.?\d+ *)?(/?{term}(?:(?: ?[/*] ?| ){term})*)", units.strip())
    if not match or float(match[1] or 1) == 0:
        return None
    product = re.sub(r"(?<=[a-zA-Z])(-?\d)", r"^\1", match[2])
    try:
        return _registry().Quantity(float(match[1] or 1), re.sub("^/", "1/", product))
    except (AttributeError, AssertionError, TypeError, ValueError):
        return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
