"""A fault in a sentence."""

import numpy as np

from hydro_est.core.arrays import Array

_MEANING = {
    "rejected": "Rejected by screening.periods",
    "out_of_range": "Outside the variable's range",
    "rare": "Possible, but very rare",
    "beyond_limits": "Outside screening.limits",
    "repeated_code": "Looks like a code for a missing reading",
    "stray_date": "Dated far from the rest of the record",
    "spike": "A sudden jump",
    "drop_out": "Falls to nothing and comes back, as a probe does out of the water",
    "flat_line": "The sensor seems stuck",
    "counter": "Looks like a running total, which needs 'cumulative: true' in a block of its own",
    "twin": "Disagrees with a gauge at the same place, which those around bear out",
    "false_rain": "Rain that the gauges around do not support",
    "false_zero": "Reads nothing",
    "drift": "Creeps away from the sites around",
    "factor": "Off by a factor",
    "clock": "The clock is off",
}


def describe(
    kind: str, variable: str, units: str, values: Array, expected: Array | None, size: float | None
) -> str:
    """`size` is the factor, or the hours by which a clock is late."""
    meaning, units = _MEANING[kind], "" if units == "1" else f" {units}".rstrip()
    if size and kind == "factor":
        meaning = f"Reads about {size:.3g} times what it should"
    elif size and kind == "clock":
        meaning = f"The clock is about {abs(size):.3g} h {'late' if size > 0 else 'early'}"
    adds_up = variable == "precipitation" and kind != "flat_line"
    sentence = f"{meaning}. Read {_amount(values, adds_up)}{units}"
    if expected is not None and np.isfinite(expected).any():
        implied = _amount(expected[np.isfinite(expected)].round(1), variable == "precipitation")
        sentence += f"; the other sites imply {implied}{units}"
    return f"{sentence}."


def _amount(values: Array, adds_up: bool) -> str:
    if adds_up and len(values) > 1:
        return f"a total of {_plain(values.sum())}"
    return " to ".join(dict.fromkeys(map(_plain, (values.min(), values.max()))))


def _plain(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.5g}"
