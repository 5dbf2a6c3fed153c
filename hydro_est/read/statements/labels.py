"""The variable and units that a column's name, or the cell under it, gives."""

import re
from typing import NamedTuple

from hydro_est.config.units import is_unit, quantity_of
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import split_units

_SERIAL = re.compile(r"(?<=[)\]]) ?\(\d{4,}\)$")
_LAST_BRACKETS = re.compile(r"(.+?) ?[(\[]([^()\[\]]+)[)\]]")
_ONLY_AFTER = {"[CFK]": "temp", "ppt": "sal|tds", "cms": "flow|disch|q$"}
"""Units that are also other words, such as PPT for precipitation, and the names they may follow."""
_TENTHS = re.compile(r"0\.\d+[ _]?(?!m$)\D", re.IGNORECASE)
_FACTOR = re.compile(r"(?i)[ _](?:(tenth|hundredth)s?(?:[ _]of(?:[ _]an?)?)?|x10+)$")
_NOT_WATER = r"temp(erature)?|discharge|(stream)?flow|stage|humidity|wind|pressure|battery"
_SNOW_DEPTH = r"snow ?(depth|height)|depth of snow|snwd"
_OTHER_QUANTITIES = {
    "swe": rf"{_NOT_WATER}|{_SNOW_DEPTH}|snowfall|density|precip(itation)?|prcp|rain(fall)?",
    "precipitation": rf"{_NOT_WATER}|{_SNOW_DEPTH}|swe|wteq|snow water",
}


class Label(NamedTuple):
    variable: str
    units: str | None


def label_of(grid: Grid, column: int) -> Label:
    name = grid.names[column]
    # A spreadsheet that takes UTF-8 for its own code page puts Â before ° and µ.
    label = _in_name(re.sub("Â(?=[°µ])", "", _SERIAL.sub("", name)))
    if grid.under_header and (below := grid.units(column)) and is_unit(below):
        return Label(label.variable, below)
    return Label(label.variable, label.units or implied_units(label.variable))


def implied_units(variable: str) -> str | None:
    """pH is a scale of its own, so that files give it no units."""
    return "pH" if re.fullmatch(r"(?i)(\w+[ _])?ph([ _]?\d| ?\(.*\))?", variable) else None


def names_another(text: str, variable: str) -> bool:
    """Whether some words plainly speak of something other than a study's main variable."""
    pattern = _OTHER_QUANTITIES.get(variable)
    return bool(pattern and re.search(rf"\b({pattern})\b", text.lower().replace("_", " ")))


def _in_name(name: str) -> Label:
    if (match := _LAST_BRACKETS.fullmatch(name)) and is_unit(match[2].strip()):
        return Label(match[1], match[2].strip())
    for gap in re.finditer(r"(?<=[^\s,_]),?[ _]", name):
        label = Label(name[: gap.start()], units := _respelt(name[gap.end() :]))
        if _needs_no_brackets(units, label.variable):
            return _with_factor(label, name)
    bare, written = split_units(name)
    return Label(bare, written) if written and is_unit(written) else Label(name, None)


def _with_factor(label: Label, name: str) -> Label:
    """As in 'rain_tenths_of_mm'. A factor such as x10 may be meant either way, and is no unit."""
    if not (word := _FACTOR.search(label.variable)):
        return label
    factor = {"tenth": "0.1", "hundredth": "0.01"}.get((word[1] or "").lower())
    return (
        Label(label.variable[: word.start()], f"{factor} {label.units}")
        if factor
        else Label(name, None)
    )


def _needs_no_brackets(units: str, variable: str) -> bool:
    """Only the usual units count: to Pint, the A of 'Probe A' is an ampere."""
    for word, after in _ONLY_AFTER.items():
        if re.fullmatch(word, units, re.IGNORECASE):
            return bool(re.search(after, variable, re.IGNORECASE))
    # The 2 of 'rain_2_mm' or 'temp_2m' is a gauge's number or its height, and no factor.
    numbered = re.match(r"[\d.]", units) and not _TENTHS.match(units)
    return len(units) > 1 and not numbered and quantity_of(units) not in (None, "pH")


def _respelt(units: str) -> str:
    """'mg_l' and 'mm_per_h' with their slash."""
    return re.sub(r"(?i)^([mu]g|[mu]s|mm|in)(?:_per_|_)(l|cm|hr?|hour|day)$", r"\1/\2", units)
