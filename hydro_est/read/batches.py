"""One series of one file, brought to the study's sites, units and clock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.config.observations import Observations
from hydro_est.config.zones import zone_of
from hydro_est.errors import InputError
from hydro_est.read.choose import Choice
from hydro_est.read.clock import standard_to_utc, to_utc
from hydro_est.read.codes import spelt_out
from hydro_est.read.contents import Request
from hydro_est.read.tables.grid import line_word
from hydro_est.read.tables.times import DAY
from hydro_est.store.flags import FLAG_DTYPE, Flag

USUAL_MISSING_CODES = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -999999.0)
"""No variable takes these values, in any unit."""


@dataclass(frozen=True)
class Batch:
    path: str
    line_word: str
    variable: str
    rows: pd.DataFrame
    """`site`, `time`, `value`, `flag`, `line` (0 if unknown), and perhaps `start`."""
    in_utc: bool
    has_clock: bool
    standard_time: bool
    cumulative: bool

    @cached_property
    def dated(self) -> bool:
        """Its times are dates. Many programs write a date as that day's midnight."""
        if self.in_utc or not self.has_clock:
            return not self.has_clock
        times = self.rows["time"].to_numpy()
        return "start" not in self.rows and not (times.view(np.int64) % 86_400_000_000).any()

    def place(self, line: int) -> str:
        return f"{self.path}, {self.line_word} {line}" if line else self.path


def load(request: Request, choice: Choice, standard_time: bool) -> Batch:
    rows = spelt_out(request, choice)
    count = len(rows.value)
    flag = np.zeros(count, FLAG_DTYPE) if rows.flag is None else rows.flag
    value = np.where(
        _is_missing(request, rows.value) | (flag & Flag.REJECTED > 0), np.nan, rows.value
    )
    value *= choice.conversion.scale
    value += choice.conversion.offset
    columns = {
        "site": _sites(request, rows.site, count),
        "time": rows.stamps.times,
        "value": value,
        "flag": flag,
        "line": np.zeros(count, np.int32)
        if rows.lines is None
        else rows.lines.astype(np.int32, copy=False),
    }
    is_rain = choice.variable == "precipitation"
    if is_rain and rows.start is not None:
        columns["start"] = rows.start
    table = pd.DataFrame(columns, copy=False)
    counter = (
        request.source.cumulative
        if choice.channel.cumulative is None
        else choice.channel.cumulative
    )
    batch = Batch(
        request.file.path,
        line_word(request.file),
        choice.variable,
        table[table["site"].notna()] if table["site"].hasnans else table,
        rows.stamps.in_utc,
        rows.stamps.has_clock,
        standard_time,
        cumulative=is_rain and counter,
    )
    return _on_the_observers_day(batch, request.source) if is_rain and batch.dated else batch


def _on_the_observers_day(batch: Batch, source: Observations) -> Batch:
    if not (clock := source.day_ends or source.day_starts):
        return batch
    end = batch.rows["time"] + pd.Timedelta(f"{clock}:00") + DAY * (not source.day_ends)
    return replace(batch, rows=batch.rows.assign(time=end, start=end - DAY), has_clock=True)


def in_utc(batch: Batch, timezone: str | None) -> Batch:
    """The batch on the clock of a study whose times are instants."""
    rows = batch.rows
    if not batch.has_clock and batch.variable == "precipitation":
        rows = rows.assign(start=rows.get("start", rows["time"]), time=rows["time"] + DAY)
    if batch.in_utc or timezone is None:
        return replace(batch, rows=rows)
    zone, sites, local = (
        zone_of(timezone),
        rows["site"].cat.codes.to_numpy(),
        rows["time"].to_numpy(),
    )
    fixed = batch.standard_time or not batch.has_clock or zone.utcoffset(None) is not None

    def convert(column: str) -> NDArray[np.datetime64]:
        times = rows[column].to_numpy()
        return standard_to_utc(times, zone) if fixed else to_utc(times, sites, zone)

    times = convert("time")
    skipped = np.isnat(times)
    if (read := skipped & rows["value"].notna().to_numpy()).any():
        raise InputError(
            f"{batch.place(rows['line'].to_numpy()[read][0])}: {pd.Timestamp(local[read][0])} does "
            f"not exist in {timezone}, where the clocks skipped that hour. If the logger keeps "
            'standard time all year, set observations.timezone to its offset, such as "-07:00".'
        )
    starts = {"start": convert("start")} if "start" in rows else {}
    return replace(batch, rows=rows.assign(time=times, **starts)[~skipped])


def _sites(request: Request, sites: pd.Categorical | str, count: int) -> pd.Categorical:
    """Under the ids that the study knows them by; NaN for those that it does not use."""
    if isinstance(sites, str):
        sites = pd.Categorical.from_codes(np.zeros(count, np.int8), [sites])
    used = request.roster.in_use(sites.categories)
    ids = pd.Categorical(sites.categories.map(request.roster.resolve).where(used))
    return pd.Categorical.from_codes(ids.codes[sites.codes], ids.categories.astype(str))


def _is_missing(request: Request, values: NDArray[np.float64]) -> NDArray[np.bool_]:
    codes = pd.to_numeric(pd.Series(request.source.missing, dtype=object), errors="coerce")
    missing = np.isin(values, codes.to_numpy(float)) | np.isinf(values)
    for code in np.intersect1d(
        values[~missing & (values <= max(USUAL_MISSING_CODES))], USUAL_MISSING_CODES
    ):
        request.file.notes.append(f"{code:g} is taken to mean that a reading is missing.")
        missing |= values == code
    return missing
