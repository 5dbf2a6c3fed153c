"""The values that a variable of water quality can take, by its name and units."""

import re
import unicodedata
from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Range:
    """A reading outside `low` to `high` is wrong, and one outside the usual range is doubtful."""

    low: float
    high: float
    usual_low: float = -inf
    usual_high: float = inf
    resting: tuple[float, float] | None = None
    """The values at which the variable may rightly stay for long."""

    def converted(self, scale: float, offset: float = 0.0) -> "Range":
        low, high, usual_low, usual_high = (
            bound * scale + offset
            for bound in (self.low, self.high, self.usual_low, self.usual_high)
        )
        rest = self.resting and (self.resting[0] * scale + offset, self.resting[1] * scale + offset)
        return Range(low, high, usual_low, usual_high, rest)


# Whole names, without separators, and USGS parameter codes.
_NAMES = {
    "ph": "ph|00400|00403",
    "oxygen": "(o|l|r|h)?do(sat|pct|percent|conc)?|(dissolved|diss)?(oxygen|o2)(sat|saturation)?"
    "|sauerstoff|00300|00301",
    "temperature": "temp|temperature|wtemp|wt|tw|(wasser)?temperatur|00010|00011",
    "conductance": "(sp|spec|specific|electrical)?(cond|conductance|conductivity)|spc|sc|ec|leit"
    "|leitfahigkeit|00094|00095",
    "turbidity": "turb|turbidity|turbmed|trueb|trubung|00076|63680",
    "salinity": "sal|salinity|00480|00096",
    "nitrate": "(nitrate|no3|nox|no23|no3no2)n?|00618|00631|99133",
    "chlorophyll": "f?(chl|chlorophyll)a?|32209|32315|32316|62361",
    "chlorine": "(free|total|residual)?chlorine(residual)?|cl2|50060",
    "redox": "redox(potential)?|orp|eh|00090",
}
_FILLERS = {"water", "stream", "river", "raw", "value", "mean", "avg", "field", "sonde"}
_UNIT_WORDS = re.compile(r"[mu]gl?|[um]s(cm)?|l|cm|(deg)?[cf]|[fn][nt]u|mv|psu|ppt|su")

_WATER = Range(-5, 100, -2.5, 45, (-2, 0.5))
_CONDUCTANCE = Range(-5, 300_000, 0, 100_000, (-5, 5))
_CHLOROPHYLL = Range(-5, 5000, -1, 500, (-5, 0.1))
_REDOX = Range(-2000, 2000, -1000, 1200)
_PER_MG_L = {"mg/l": 1.0, "ppm": 1.0, "g/m3": 1.0, "ug/l": 1e3, "ppb": 1e3, "mg/m3": 1e3}

# By a pattern of the units. Where none are stated, the range holds in any of the usual ones.
_RANGES = {
    "ph": {"|1|ph|ph ?units?|su|std ?units?|standard ?units?|-": Range(0, 14, 2, 12)},
    "oxygen": {
        "mg/l|ppm|g/m3": Range(-0.5, 50, -0.1, 25, (-0.5, 0.5)),
        "(%|percent|pct) ?(sat|saturation)?|": Range(-5, 600, -1, 300, (-5, 5)),
    },
    "temperature": {
        "(deg(rees?)?|°)?[ _]?(c|celsius)": _WATER,
        "(deg(rees?)?|°)?[ _]?(f|fahrenheit)": _WATER.converted(1.8, 32),
        "k|kelvin": _WATER.converted(1, 273.15),
        "": Range(-100, 373.15),
    },
    "conductance": {
        "(us|umhos?)/cm.*|": _CONDUCTANCE,
        "(ms|mmhos?)/cm.*|ds/m": _CONDUCTANCE.converted(1e-3),
        "ms/m": _CONDUCTANCE.converted(0.1),
    },
    "turbidity": {"[fn][ntba]r?u|": Range(-5, 100_000, -2, 10_000, (-5, 1))},
    "salinity": {"psu|pss|ppt|ppth|g/kg|g/l|1|": Range(-0.5, 400, 0, 70, (-0.5, 1))},
    "nitrate": {"(mg/l|ppm).*": Range(-1, 5000, -0.2, 250, (-1, 0.1))},
    "chlorophyll": {"ug/l|ppb|mg/m3|rfu|": _CHLOROPHYLL, "mg/l": _CHLOROPHYLL.converted(1e-3)},
    "chlorine": {"mg/l|ppm": Range(-0.2, inf, -0.05, 10, (-0.2, 0.05))},
    "redox": {"mv|": _REDOX, "v": _REDOX.converted(1e-3)},
}


def range_of(variable: str, units: str) -> Range | None:
    """The range in these units, or None if neither the name nor the units tell."""
    units = _plain(units).strip()
    for pattern, found in _RANGES.get(_quantity(variable) or "", {}).items():
        if re.fullmatch(pattern, units):
            return found
    if scale := _PER_MG_L.get(units.split(" as ")[0]):
        # A sensor's noise round zero is a little below it, in whichever of these units it reads.
        return Range(-1 if scale == 1 else -10, inf, resting=(-1, 0))
    return None


def _quantity(variable: str) -> str | None:
    name = re.sub(r"[(\[].*", "", _plain(variable))
    if code := re.fullmatch(r"(?:\d+_|p)?(\d{5})(?:_0000[1238])?", name):
        name = code[1]
    words = [word for word in re.findall("[a-z0-9]+", name) if word not in _FILLERS]
    while len(words) > 1 and _UNIT_WORDS.fullmatch(words[-1]):
        words.pop()
    name = "".join(words).removeprefix("water")
    return next((key for key, names in _NAMES.items() if re.fullmatch(names, name)), None)


def _plain(text: str) -> str:
    """In lower case, without accents or superscripts, and with u for micro."""
    letters = unicodedata.normalize("NFKD", text).lower().replace("\N{GREEK SMALL LETTER MU}", "u")
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
