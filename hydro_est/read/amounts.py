"""What references and surveys share: their files, their times, and their values in mm."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_est.config.surveys import AmountSource
from hydro_est.config.units import conversion, differ, is_unit
from hydro_est.core.arrays import Array
from hydro_est.read.files import InputFile
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.numbers import read_numbers

TIME_NAMES = ("date", "datetime", "timestamp", "time_utc", "datetime_utc")
SWE_NAMES = ("swe", "wteq", "snow_water_equivalent")


@dataclass
class AmountFile(InputFile):
    source: AmountSource

    def key(self, name: str) -> str:
        return f"{self.source.block}.{name}"

    def named_notes(self) -> list[str]:
        return [f"{self.path}: {note}" for note in self.notes]

    def missing_codes(self) -> Array:
        """The numbers among the block's `missing`."""
        codes = pd.to_numeric(pd.Series(self.source.missing, dtype=object), errors="coerce")
        return codes.dropna().to_numpy(float)

    def mm_per_unit(self, stated: str | None, default: str | None = None) -> float:
        """By the declared units, or else by those that the file states, or else by the default."""
        declared, stated = self.source.units, stated if stated and is_unit(stated) else None
        if declared and stated and differ(declared, stated):
            raise self.error(
                f"says that its values are in {stated}, but {self.key('units')} is {declared}. "
                "Correct one of them."
            )
        units = declared or stated or default
        found = conversion(units, "mm") if units else None
        if found is None:
            problem = f"is in {units}, which is no depth of water" if units else "states no units"
            raise self.error(f"{problem}. Set {self.key('units')}, such as m, mm or in.")
        return found.scale


def time_columns(grid: Grid, file: AmountFile) -> list[int]:
    """One column, or a date and a clock time, or none."""
    time = grid.role("time", file.source.columns, TIME_NAMES)
    if time is None:
        return []
    date = grid.find("date") if re.match(r"\d\d?:", grid.first_text(time)) else None
    return [time] if date in (None, time) else [date, time]


def value_column(grid: Grid, file: AmountFile, usual: tuple[str, ...]) -> int:
    column = grid.role("value", file.source.columns, usual)
    return grid.require("value", role="value") if column is None else column


def read_values(grid: Grid, file: AmountFile, column: int) -> Array:
    """In the file's units; NaN where blank or declared missing."""
    values = read_numbers(grid, column)
    return np.where(np.isin(values, file.missing_codes()), np.nan, values)
