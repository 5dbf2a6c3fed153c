"""What an agency's manual states of its tables, applied as if the table had stated it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from hydro_est.config.observations import TIME_ROLES
from hydro_est.read.contents import Channel, Request, Rows
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import Positioned, best_matches
from hydro_est.read.tables.times import DAY, HOUR, Times


@dataclass(frozen=True)
class Column:
    units: str | None = None
    variable: str | None = None
    """Of columns with the same one, the first that a file has is read."""
    hours: int | None = None
    """That each total covers, however far apart the rows are."""
    read_by_hand: bool = False
    """At no exact time, so that a total begins at the reading of the day before."""
    label: str = ""
    """For a table without a header."""


@dataclass(frozen=True)
class Preset:
    name: str
    signature: str
    """A pattern that the beginning of such a file matches."""
    columns: Mapping[str, Column]
    """By name or position."""
    times: Mapping[str, str] = field(default_factory=dict)
    """As under `observations.columns`."""
    site: str | None = None
    site_in_name: str | None = None
    """A pattern for the site's id in the file's name."""
    site_in_title: str | None = None
    """A pattern for a line above the header, with groups named for a site's roles."""
    keys: Mapping[str, Any] = field(default_factory=dict)
    """Of `observations`, where the study leaves them open."""
    clock: Literal["utc", "local", "standard"] | None = None
    day_ends: str | None = None
    """On that clock."""
    flags: Mapping[str, str] = field(default_factory=dict)
    """Its quality codes, in words that `quality` knows."""

    def applied_to(self, request: Request) -> Request:
        """The request, as if the study had given the keys that this table needs."""
        source, keys = request.source, dict(self.keys)
        own_times = TIME_ROLES & source.columns.keys()
        roles = {} if own_times else dict(self.times)
        roles |= {"site": self.site} if self.site else {}
        keys["trace"] = [code for code in keys.get("trace", ()) if code not in source.missing]
        # Without a timezone, dates stay dates if they are local, right as they stand, or asked for.
        timed = self.clock == "utc" and self.day_ends != "24:00" and not own_times
        if self.day_ends and (source.timezone or timed):
            keys["day_ends"] = self.day_ends
        request.file.source = source = source.with_defaults(keys | {"columns": roles})
        in_name = self.site_in_name and re.search(self.site_in_name, Path(request.file.path).name)
        site = in_name[0] if in_name and not request.named_site else request.default_site
        return replace(request, source=source, default_site=site)

    def by_place(self, grid: Grid) -> dict[int, Column]:
        found, variables = {}, set()
        for name, column in self.columns.items():
            for place in [int(name) - 1] if name.isdigit() else best_matches(name, grid.names):
                spare = column.variable in variables
                found[place] = replace(column, variable=None) if spare else column
                variables.add(column.variable)
        return found

    def described(
        self, request: Request, grid: Grid, channels: Mapping[int, Channel]
    ) -> list[Channel]:
        """The channels, given by their columns' places, with what the manual says of each."""
        known = self.by_place(grid)
        return [
            self._described(request, grid, place, channel, known.get(place, Column()))
            for place, channel in channels.items()
        ]

    def sites_in(self, titles: list[str]) -> pd.DataFrame | None:
        found = (re.fullmatch(self.site_in_title or "(?!)", line) for line in titles)
        if not (rows := {match["site"]: match.groupdict() for match in found if match}):
            return None
        sites = pd.DataFrame(rows.values()).set_index("site").rename_axis(None)
        return sites.astype({role: float for role in sites if role != "name"})

    def _described(
        self, request: Request, grid: Grid, place: int, channel: Channel, column: Column
    ) -> Channel:
        units = column.units
        if units and units.startswith("0.1 ") and grid.matches(place, r"\d[.,]\d*[1-9]").any():
            units = None  # tenths are whole numbers, so someone has converted these
        if column.label:
            channel = replace(channel, names=(Positioned.at(column.label, place + 1),))
        if units and not (grid.units(place) and channel.units):  # the table's own word comes first
            channel = replace(channel, names=channel.names[:1], units=units)
        return replace(
            channel,
            variable=column.variable if request.wanted else None,
            load=partial(self._rows, request, channel, column),
        )

    def _rows(self, request: Request, channel: Channel, column: Column) -> Rows:
        rows, source = channel.load(), request.source
        stamps, own_day = rows.stamps, source.day_starts or source.day_ends
        if self.clock == "utc" and (stamps.has_clock or own_day in (None, self.day_ends)):
            rows = replace(rows, stamps=replace(stamps, in_utc=True))
        if self.clock == "local" and stamps.has_clock and not (source.timezone or stamps.in_utc):
            note = "The times are local, but are taken as UTC: set observations.timezone."
            request.file.notes.append(note)
        if self.day_ends not in (None, "24:00") and not (own_day or stamps.has_clock):
            request.file.notes.append(
                f"Each day's rain ends at {self.day_ends} on its date. To line it up with other "
                "records, set observations.timezone."
            )
        if not column.hours or not stamps.has_clock or rows.start is not None or source.covers:
            return rows
        start = stamps.times - column.hours * HOUR
        return replace(rows, start=_from_day_before(rows, start) if column.read_by_hand else start)


def _from_day_before(rows: Rows, otherwise: Times) -> Times:
    """Each total's start. On a file's first date it is left open, as the file before may tell."""
    times = rows.stamps.times
    if not len(times):
        return otherwise
    read = pd.DataFrame({"site": rows.site, "time": times})[np.isfinite(rows.value)]
    before = read.drop_duplicates().sort_values("time").groupby("site", observed=True)["time"]
    previous = before.shift().reindex(range(len(times))).to_numpy()
    dates = times.astype("datetime64[D]")
    start = np.where(previous >= dates - DAY, previous, otherwise)
    return np.where(dates == dates.min(), previous, start)
