"""USGS tab-separated (RDB) files of instantaneous or daily values."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from hydro_est.config.zones import fixed_offset
from hydro_est.read import usgs
from hydro_est.read.contents import Channel, Contents, Request
from hydro_est.read.cutoff import rows_in_time
from hydro_est.read.files import InputFile
from hydro_est.read.tables.containers import head_of, read_grid
from hydro_est.read.tables.delimited import read_delimited
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import line_with
from hydro_est.read.tables.times import Stamps, read_times

SIGNATURE = line_with("agency_cd", "site_no", "datetime")

_KEYS = ("agency_cd", "site_no", "datetime")
_SERIES = re.compile(r"(?:\w+?_)??(\d{5})(?:_\d{5})?")
_SITE = re.compile(r"(?m)^#\s+USGS (\d+) (.+?)\s*$")
_DESCRIPTION = re.compile(
    r"(?m)^#\s+\d+\s+(\d{5})\s.*, ([^,\n]+?)(?: \((?:Mean|Sum|M..imum)\))?\s*$"
)


def read(request: Request) -> Contents:
    head = head_of(request.file)
    units = dict(_DESCRIPTION.findall(head))
    channels = [found for grid in _tables(request.file) for found in _channels(grid, units)]
    return Contents(channels, pd.DataFrame({"name": dict(_SITE.findall(head))}))


def _tables(file: InputFile) -> Iterator[Grid]:
    """Each site has a header of its own, with its own columns."""
    if file.container != "text":
        yield read_grid(file, _KEYS)
        return
    text = re.sub(rb"(?m)^#.*", b"", file.utf8)
    starts = [found.start() for found in re.finditer(rb"(?im)^.*agency.cd", text)] or [0]
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        yield read_delimited(file, _KEYS, text[start:end], text.count(b"\n", 0, start) + 1)


def _channels(grid: Grid, units: dict[str, str]) -> Iterator[Channel]:
    grid = grid.where(~grid.matches(grid.require("datetime"), r"^\d+[ds]$"))  # the row of widths
    grid = rows_in_time(grid, _times)
    stamps, sites = _times(grid), grid.texts(grid.require("site_no"))
    for site in sites.categories:
        own = np.asarray(sites == site)
        for column, label in enumerate(grid.names):
            if series := _SERIES.fullmatch(label):
                qualifier = grid.find(f"{label}_cd")
                load = partial(usgs.rows, grid.where(own), site, stamps[own], column, qualifier)
                yield usgs.channel(site, label, series[1], units.get(series[1]), load)


def _times(grid: Grid) -> Stamps:
    stamps, column = read_times(grid, grid.require("datetime")), grid.find("tz_cd")
    if column is None or not stamps.has_clock:
        return stamps
    zones = grid.texts(column)
    offsets = np.array([fixed_offset(zone) for zone in zones.categories], "timedelta64[s]")[
        zones.codes
    ]
    if np.isnat(offsets).any():
        raise grid.error(
            np.isnat(offsets), column, "is not a known zone. Write its offset: +10:00."
        )
    return stamps.moved_to_utc(stamps.times - offsets)
