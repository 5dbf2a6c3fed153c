"""What the USGS's formats share: parameter codes and qualifiers."""

import re
from collections.abc import Callable

import pandas as pd

from hydro_est.read.contents import Channel, Rows, flags_where
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.times import Stamps

PARAMETERS = {
    "00010": ("water_temperature", "degC"),
    "00020": ("temperature", "degC"),
    "00045": ("precipitation", "in"),
    "00060": ("discharge", "ft3/s"),
    "00065": ("gage_height", "ft"),
    "00095": ("specific_conductance", "uS/cm"),
    "00300": ("dissolved_oxygen", "mg/L"),
    "00400": ("ph", "1"),
    "00480": ("salinity", "ppt"),
    "63680": ("turbidity", "FNU"),
    "99133": ("nitrate", "mg/L"),
}
_REASONS = "ice|eqp|ssn|dis|mnt|fld|dry|rat|bkw|zfl|pr|tst|pmp"
"""Written in place of a value, or beside a doubtful one."""
_WORDS = (
    "equip|maint|seasonal|discontinued|flood|ratingdev|backwater|zeroflow|test|debris|unavail"
    "|lessthan|greaterthan|blwmin"
)
"""The Water Data service's words for such reasons, and for a value that is only a bound."""


def channel(
    site: str, label: str, code: str, units: str | None, load: Callable[[], Rows]
) -> Channel:
    """One series of a site. `units` are the file's words, used for the less common parameters."""
    variable, usual = PARAMETERS.get(code, (code, units))
    return Channel((label, code), load, variable, usual, site)


def rows(
    grid: Grid, site: str | pd.Categorical, stamps: Stamps, value: int, qualifier: int | None
) -> Rows:
    values = read_numbers(grid, value, lambda cell: re.sub(f"(?i)^({_REASONS})$", "", cell))
    if qualifier is None:
        return Rows(site, stamps, values, grid.lines)
    # hydrofunctions fills the gaps that it finds, and says so.
    values[grid.matches(qualifier, r"hf\.(missing|upsampled)")] = float("nan")
    flag = flags_where(
        estimated=grid.matches(qualifier, r"\be\b|~|(?i:estimated)"),
        suspect=grid.matches(qualifier, rf"(?i)\b({_REASONS}|{_WORDS})\b|[<>]|_than"),
    )
    return Rows(site, stamps, values, grid.lines, flag)
