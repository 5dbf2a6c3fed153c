"""The NRCS Report Generator, whose column names hold the site, the element and the units."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hydro_est.read.contents import Channel, Contents, Request, Rows
from hydro_est.read.cutoff import table_in_time
from hydro_est.read.nrcs import METRES_PER_FOOT, quality_flags
from hydro_est.read.nrcs_months import by_date, collection_dates
from hydro_est.read.site_table import SITE_NAMES, sites_in
from hydro_est.read.tables.containers import head_of, read_grid
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import line_with
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.times import DAY, Stamps, last_days, read_times

_VARIABLES = {
    "snow water equivalent": "swe",
    "precipitation increment": "precipitation",
    "precipitation accumulation": "precipitation",
    "air temperature average": "temperature",
    "air temperature observed": "temperature",
}
"""Of two elements for one variable, the first is preferred."""
_ELEMENT = rf"({'|'.join(_VARIABLES)}) \(\w+"
SIGNATURE = rf"{line_with('Date', _ELEMENT)}|(?m:^\W*Water Year\b.*\n.*{_ELEMENT})"

_COLUMN = re.compile(
    r"(?:(?P<name>.+) \((?P<site>[\w:]+)\) (?=.+ \())?"
    r"(?P<element>[^()]+) \((?P<units>[^()]+)\)(?P<rest>.*)"
)
_READING = re.compile(r"( ?(Start|End) of (Day|Month) Values)?", re.IGNORECASE)
_LISTED = re.compile(r"(?m)^\W*#\s+(SNOTEL|SNOLITE|SCAN|[A-Z /]+) (\w+): (.+), ([A-Z]{2})\W*$")
_TITLE = re.compile(r"(?m)^\W*# (.+) \((\w+)\)\W*\n\W*# .* Site - (\d+) ft")
_NETWORKS = {"SNOTEL": "SNTL", "SNOLITE": "SNTLT", "SCAN": "SCAN"}


def read(request: Request) -> Contents:
    grid, head = read_grid(request.file, ["Date", "Water Year", *SITE_NAMES]), head_of(request.file)
    grid = by_date(grid) if grid.find("Date") is None else grid
    grid = table_in_time(grid, lambda rows: read_times(rows, rows.require("Date"), months=True))
    described, ids = _sites_in_comments(head)
    site_column = grid.role("site", request.source.columns, SITE_NAMES)
    grid, sites = request.by_site(grid, site_column)
    if site_column is not None:
        described = sites_in(grid, sites, {})
    elif len(described) == 1 and not request.named_site:
        sites = described.index[0]
    stamps = read_times(grid, grid.require("Date"), months=True)
    if re.search("Frequency: Monthly|of Month Values", head, re.IGNORECASE):
        stamps = _as_months(grid, stamps)
    found = {
        column: match
        for column, name in enumerate(grid.names)
        if (match := _COLUMN.fullmatch(name)) and _READING.fullmatch(match["rest"])
    }
    present = {(match["site"], match["element"].lower()) for match in found.values()}
    channels = []
    for column, match in found.items():
        site, element = ids.get(match["site"], match["site"]), match["element"].lower()
        counter = element == "precipitation accumulation"
        own = stamps if "increment" in element else _dated(stamps, match["rest"].lower(), counter)
        variable = _variable(element, {other for at, other in present if at == match["site"]})
        load = partial(_rows, grid, column, site or sites, own)
        names = (match["element"], grid.names[column])
        channels.append(Channel(names, load, variable, match["units"], site, counter))
    return Contents(channels, described)


def _as_months(grid: Grid, stamps: Stamps) -> Stamps:
    """A spreadsheet turns 'Jan 2019' into its first day, and 'Jan-19' into the 19th of January."""
    if (other := stamps.times != stamps.times.astype("datetime64[M]")).any():
        problem = "is not a month, but the report is monthly. Download it again."
        raise grid.error(other, grid.require("Date"), problem)
    return replace(stamps, monthly=True, has_clock=False)


def _dated(stamps: Stamps, when: str, counter: bool) -> Stamps:
    """The dates of a column that has the values at the start or the end of a day or month."""
    if stamps.monthly and (when or counter):
        times = last_days(stamps.times) if "end" in when else stamps.times
        stamps = replace(stamps, times=times, monthly=False)
    # What a counter shows at the start of a day, it had gathered by the end of the day before.
    early = counter and not stamps.has_clock and "end" not in when
    return replace(stamps, times=stamps.times - DAY) if early else stamps


def _variable(element: str, present: set[str]) -> str | None:
    variable = _VARIABLES.get(element)
    rivals = (other for other, same in _VARIABLES.items() if same == variable and other in present)
    return variable if next(rivals, None) == element else None


def _sites_in_comments(head: str) -> tuple[pd.DataFrame, dict[str, str]]:
    """The sites' descriptions, and the full id of each number."""
    if title := _TITLE.search(head):
        about = {"name": title[1], "elevation": int(title[3]) * METRES_PER_FOOT}
        return pd.DataFrame(about, index=[title[2]]), {}
    ids, names = {}, {}
    for network, number, name, state in _LISTED.findall(head):
        ids[number] = f"{number}:{state}:{_NETWORKS[network]}" if network in _NETWORKS else number
        names[ids[number]] = name
    return pd.DataFrame({"name": names}), ids


def _rows(grid: Grid, column: int, site: pd.Categorical | str, stamps: Stamps) -> Rows:
    beside = (c for c in range(column + 1, column + 3) if c < len(grid.names))
    prefix = grid.names[column].rsplit(" (", 1)[0]
    checks = [c for c in beside if grid.names[c].startswith(prefix) and "QC Flag" in grid.names[c]]
    flag = quality_flags(np.asarray(grid.texts(checks[0]))) if checks else None
    surveyed = grid.find(f"{prefix} Collection Date{grid.names[column].rsplit(')', 1)[1]}")
    if surveyed is not None:
        stamps = replace(stamps, times=collection_dates(grid, surveyed, stamps.times))
    return Rows(site, stamps, read_numbers(grid, column), grid.lines, flag)
