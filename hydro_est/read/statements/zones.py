"""The zone that a column, a row of units or a title gives to a table's times."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from hydro_est.config.observations import Observations
from hydro_est.config.units import quantity_of
from hydro_est.config.zones import stated_zone, zone_in_name, zone_of
from hydro_est.errors import listing
from hydro_est.read.clock import spans_to_utc, to_utc
from hydro_est.read.period_column import When
from hydro_est.read.statements import portal
from hydro_est.read.statements.titles import stated_in
from hydro_est.read.tables.containers import holds_lists
from hydro_est.read.tables.grid import Grid, Mask
from hydro_est.read.tables.times import Stamps, Times, are_midnights, note_overruled_zone

_COLUMN_NAMES = (
    *("time_zone", "time_zone_code", "tz", "tz_cd", "utc_offset", "gmt_offset"),
    *portal.ZONE,
)
_QUARTER = r"[.,](0|25|5|75)0*$"
_IN_TITLE = (
    r"\btime ?zone(?: is)?|\b(?:utc|gmt|time) offset"
    r"|\btime(?:s|stamps?)?(?: are| is)?(?: shown| given| reported| recorded)? in"
    r"|\btime(?:s|stamps)(?: are)?(?= (?:UTC|local|(?-i:[A-Z]{2,3}T))\b)"
)


def zone_column(grid: Grid, source: Observations) -> int | None:
    if "zone" in source.columns:
        return grid.role("zone", source.columns)
    if (column := grid.find(*_COLUMN_NAMES)) is None:
        column = grid.find("zone")  # as often a map's or a forecast's
        text = "" if column is None else grid.first_text(column)
        return column if len(text) > 2 and not text.isdigit() and stated_zone(text) else None
    # 'Tz' is also a temperature at some height. Offsets come in quarters of an hour.
    if holds_lists(grid, column) or quantity_of(grid.units(column) or ""):
        return None
    measured = grid.matches(column, r"^[-+]?\d+[.,]\d+$") & ~grid.matches(column, _QUARTER)
    return column if grid.matches(column, ".").any() and not measured.any() else None


def in_stated_zone(
    grid: Grid,
    source: Observations,
    column: int | None,
    titles: list[str],
    sites: pd.Categorical | str,
    when: When,
) -> tuple[Stamps, Times | None]:
    """The rows' times and beginnings, in UTC if a `column` of zones or a heading says how."""
    stamps, start, time_columns = when
    if stamps.in_utc or not stamps.has_clock:
        return stamps, start
    if start is None and are_midnights(stamps.times):
        return stamps, start
    if column is not None:
        zones = _by_row(grid, column, source)
    elif zone := _of_all_rows(grid, source, titles, time_columns):
        zones = [(zone, np.ones(len(grid), bool))]
    else:
        return stamps, start
    codes = np.zeros(len(grid), np.int8) if isinstance(sites, str) else sites.codes

    def moved(local: Times) -> Times:
        times = local.copy()
        for zone, rows in zones:
            times[rows] = to_utc(local[rows], codes[rows], zone)
        if (skipped := np.isnat(times) & ~np.isnat(local)).any():
            problem = "is in an hour that the clocks of the file's zone skipped. Correct either."
            raise grid.error(skipped, time_columns[0], problem)
        return times

    if start is None:
        ends = moved(stamps.times)
    else:
        start, ends = spans_to_utc(start, stamps.times, stamps.anchor, moved)
    if column is not None:
        note_overruled_zone(grid, column, stamps.times, ends)
    return stamps.moved_to_utc(ends), start


def _by_row(grid: Grid, column: int, source: Observations) -> list[tuple[tzinfo, Mask]]:
    texts, zones = grid.texts(column), []
    for text in texts.categories:
        rows, zone = np.asarray(texts == text), stated_zone(text, source.timezone)
        if zone is None:
            if source.timezone is None:
                problem = "is not a known time zone. Set observations.timezone for such rows."
                raise grid.error(rows, column, problem)
            zone = zone_of(source.timezone)
            grid.file.notes.append(
                f"Rows whose zone is {f'{text}, which is not known,' if text else 'blank'} are "
                f"read in {source.timezone} ({rows.sum():,})."
            )
        zones.append((zone, rows))
    return zones


def _of_all_rows(
    grid: Grid, source: Observations, titles: list[str], time_columns: list[int]
) -> tzinfo | None:
    headings = [row[c] for row in (grid.names, *grid.under_header) for c in time_columns]
    said = list(filter(None, map(zone_in_name, headings)))[:1] or stated_in(titles, _IN_TITLE)
    known = {zone: text for text in said if (zone := stated_zone(text, source.timezone))}
    if len(known) == 1:
        [(zone, text)] = known.items()
        differs = source.timezone and zone_of(source.timezone) != zone
        instead = f", not in {source.timezone}" if differs else ""
        grid.file.notes.append(f"The times are read in {text}, as the file says{instead}.")
        return zone
    if said:
        taken = source.timezone or "UTC: set observations.timezone"
        grid.file.notes.append(
            f"The file gives its times in '{listing(said)}', which is not one known zone. They are "
            f"taken as {taken}."
        )
    return None
