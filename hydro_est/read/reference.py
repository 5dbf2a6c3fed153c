"""Basin means from elsewhere, to score a study against."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydro_est.config.as_of import Cutoff
from hydro_est.config.surveys import Reference
from hydro_est.errors import InputError
from hydro_est.read.amounts import (
    SWE_NAMES,
    TIME_NAMES,
    AmountFile,
    read_values,
    time_columns,
    value_column,
)
from hydro_est.read.cutoff import rows_in_time
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid, line_word
from hydro_est.read.tables.times import TIME, Stamps, Times, read_times

_BASIN_NAMES = ("basin_name", "basin_id", "catchment", "watershed")
_VALUE_NAMES = (*SWE_NAMES, "precipitation", "precip", "rain", "rainfall", "mean")
_KEYS = ["basin", "time"]


def read_reference(
    source: Reference, cutoff: Cutoff | None = None, *, lenient: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """A table of `basin`, `time` (UTC) and `value` (mm) in order of basin and time, and notes.

    A file without a column of basins gives the basin "". Rain studies are `lenient`, since
    their files must stay valid: blank values stay as NaN, and rows may be of uneven length, lack
    a time, or state a zone where others do not.
    """
    files = [AmountFile(path, source, cutoff=cutoff) for path in source.files()]
    rows = pd.concat([_read_file(file, lenient) for file in files], ignore_index=True)
    notes = [note for file in files for note in file.named_notes()]
    known = rows.dropna(subset="value")
    table = known.drop_duplicates([*_KEYS, "value"])
    _refuse_conflicts(table)
    if repeats := len(known) - len(table):
        notes.append(f"Rows of the reference that repeat another were merged: {repeats:,}.")
    if lenient:
        table = pd.concat([table, rows]).drop_duplicates(_KEYS)
    elif blanks := len(rows) - len(known):
        notes.append(f"Rows of the reference without a value were left out: {blanks:,}.")
    if table.empty and any(file.cut_from for file in files):
        notes.append(f"The reference is not scored: {source.path} has no value yet.")
    elif table.empty:
        raise InputError(f"{source.path}: holds no value. Is it the right file?")
    return table[[*_KEYS, "value"]].sort_values(_KEYS, ignore_index=True), notes


def _read_file(file: AmountFile, lenient: bool) -> pd.DataFrame:
    columns = file.source.columns
    usual = (*Reference.roles, *_BASIN_NAMES, *TIME_NAMES, *_VALUE_NAMES)
    grid = read_grid(file, [*columns.values(), *usual])
    when = time_columns(grid, file) or [grid.require("time", role="time")]
    column = value_column(grid, file, _VALUE_NAMES)
    grid = _forgiven(grid, when[0]) if lenient else grid
    grid = rows_in_time(grid, lambda rows: _stamps(rows, when, lenient))
    values = read_values(grid, file, column)
    if (wrong := (values < 0) | grid.matches(column, r"(?i)^[-+]?inf")).any():
        fix = f"Leave a gap empty, or list its code under {file.key('missing')}."
        raise grid.error(wrong, column, f"is not an amount of water. {fix}")
    return pd.DataFrame(
        {
            "basin": _basins(grid, grid.role("basin", columns, _BASIN_NAMES)),
            "time": _stamps(grid, when, lenient).times,
            "value": values * file.mm_per_unit(grid.units(column), default="mm"),
            "place": f"{file.path}, {line_word(file)}",
            "line": grid.lines,
        }
    )


def _stamps(grid: Grid, when: list[int], lenient: bool) -> Stamps:
    """A rain study's are compared with its steps, which are in UTC."""
    times = _iso_times(grid, when) if lenient else None
    stamps = read_times(grid, *when) if times is None else Stamps(times)
    return replace(stamps, ahead=None) if lenient else stamps


def _basins(grid: Grid, column: int | None) -> pd.Series:
    """Trimmed but not tidied, as the names of outlines are."""
    if column is None:
        return pd.Series("", range(len(grid)), dtype=str)
    codes, names = grid.distinct(column)
    return pd.Series(names.take(codes), dtype=str)


def _forgiven(grid: Grid, time: int) -> Grid:
    """Without the rows that have no time, and with uneven rows cut or padded to the header."""
    if grid.damage:
        problem = str(grid.damage).removeprefix(f"{grid.file.path}, ")
        grid.file.notes.append(f"Rows were cut or padded to the header's length; {problem}")
    timeless = grid.matches(time, "(?i)^(|nat|nan)$")
    if timeless.any():
        grid.file.notes.append(f"Rows without a time were left out: {timeless.sum():,}.")
    return replace(grid, damage=None).where(~timeless)


def _iso_times(grid: Grid, columns: list[int]) -> Times | None:
    """The column `time`, if all of it is ISO 8601 in any of its forms. UTC unless stated."""
    if [grid.names[column] for column in columns] != ["time"]:
        return None
    codes, texts = grid.distinct(columns[0])
    try:
        times = pd.to_datetime(texts.to_pylist(), format="ISO8601", utc=True)
    except ValueError:
        return None
    return times.tz_localize(None).to_numpy(TIME)[codes]


def _refuse_conflicts(table: pd.DataFrame) -> None:
    for repeat in np.flatnonzero(table.duplicated(_KEYS))[:1]:
        second = table.iloc[repeat]
        first = table[(table[_KEYS] == second[_KEYS]).all(axis=1)].iloc[0]
        whose, fix = (
            (f" for '{second['basin']}'", "")
            if second["basin"]
            else ("", " If they are of two basins, name that column as reference.columns.basin.")
        )
        raise InputError(
            f"{second['place']} {second['line']}: there are two values{whose} at "
            f"{second['time']}; the other is in {first['place']} {first['line']}. Keep one.{fix}"
        )
