"""One series of one file, brought to the study's sites, units and clock."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.config.observations import COUNTER_COVERS, Covers
from hydro_est.config.zones import zone_of
from hydro_est.errors import InputError
from hydro_est.read.choose import Choice
from hydro_est.read.clock import spans_to_utc, standard_to_utc, to_utc
from hydro_est.read.codes import spelt_out
from hydro_est.read.contents import Request
from hydro_est.read.cutoff import series_in_time
from hydro_est.read.tables.grid import line_word
from hydro_est.read.tables.numbers import are_among
from hydro_est.read.tables.times import DAY, Anchor, Times
from hydro_est.store.flags import FLAG_DTYPE, Flag

USUAL_MISSING_CODES = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -999999.0)
"""No variable takes these values, in any unit."""

_RUNNING_HOUR = re.compile(r"p01[im](?![a-z0-9])", re.IGNORECASE)
"""The Iowa Environmental Mesonet's names for the hourly rain of an airport's reports."""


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
    covers: Covers | None = None
    """As the study or the format says, for rain."""
    anchor: Anchor = None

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
    is_rain = choice.variable == "precipitation"
    rows = series_in_time(request.file, spelt_out(request, choice), is_rain)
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
    if is_rain and rows.start is not None:
        columns["start"] = rows.start
    table = pd.DataFrame(columns, copy=False)
    counter, covers = (
        _kind_of_rain(request, choice, rows.stamps.has_clock) if is_rain else (False, None)
    )
    batch = Batch(
        request.file.path,
        line_word(request.file),
        choice.variable,
        table[table["site"].notna()] if table["site"].hasnans else table,
        rows.stamps.in_utc,
        rows.stamps.has_clock,
        standard_time,
        counter,
        covers,
        rows.stamps.anchor,
    )
    if is_rain and not counter and rows.flag is not None:
        _note_rejected(request, rows.value[flag & Flag.REJECTED > 0], choice)
    return _on_the_observers_day(batch, request) if is_rain else batch


def _kind_of_rain(request: Request, choice: Choice, has_clock: bool) -> tuple[bool, Covers | None]:
    """Whether it is a counter, which a format knows best, and what a reading covers."""
    source, counter, label = request.source, choice.channel.cumulative, choice.channel.names[0]
    covers = source.covers
    if not (covers or source.cumulative) and has_clock and _RUNNING_HOUR.match(label):
        request.file.notes.append(
            f"'{label}' is the rain so far in the hour, so only each hour's last report counts."
        )
        covers = "hour_so_far"
    if covers in ("hour_so_far", "tip", "event") and not has_clock:
        raise request.file.error(
            f"has dates alone, but observations.covers: {covers} needs times of day. Name their "
            "column as observations.columns.time, or remove the key."
        )
    if counter is None:
        return source.cumulative or covers == "event", covers
    if counter and covers not in COUNTER_COVERS:
        raise request.file.error(
            f"'{label}' is a running count, so observations.covers cannot be {covers}. Remove it."
        )
    return counter, None if covers == "event" and not counter else covers


def _note_rejected(request: Request, values: NDArray[np.float64], choice: Choice) -> None:
    wet = values[(values > 0) & ~_is_missing(request, values)]
    if len(wet):
        request.file.notes.append(
            "Rain that the file marks as wrong is read as missing "
            f"({wet.sum() * choice.conversion.scale:,.1f} {choice.units})."
        )


def _on_the_observers_day(batch: Batch, request: Request) -> Batch:
    source = request.source
    if not (clock := source.day_ends or source.day_starts):
        return batch
    if not batch.dated:
        key = "day_ends" if source.day_ends else "day_starts"
        request.file.notes.append(f"Has times of day, so observations.{key} is not applied.")
        return batch
    shift = pd.Timedelta(f"{clock}:00") - DAY * bool(source.day_ends)
    rows = _over_whole_days(batch)
    rows = rows.assign(time=rows["time"] + shift, start=rows["start"] + shift)
    return replace(batch, rows=rows, has_clock=True)


def _over_whole_days(batch: Batch) -> pd.DataFrame:
    """Dated totals, from the midnight before their first date to the one after their last."""
    rows = batch.rows
    start = rows.get("start", pd.Series(pd.NaT, rows.index, rows["time"].dtype))
    if batch.covers != "since_last":
        start = start.fillna(rows["time"])
    return rows.assign(start=start, time=rows["time"] + DAY)


def in_utc(batch: Batch, timezone: str | None) -> Batch:
    """The batch on the clock of a study whose times are instants."""
    rows = batch.rows
    if not batch.has_clock and batch.variable == "precipitation":
        rows = _over_whole_days(batch)
    if batch.in_utc or timezone is None:
        return replace(batch, rows=rows)
    zone, sites, local = (
        zone_of(timezone),
        rows["site"].cat.codes.to_numpy(),
        rows["time"].to_numpy(),
    )
    fixed = batch.standard_time or not batch.has_clock or zone.utcoffset(None) is not None

    def convert(times: Times) -> Times:
        return standard_to_utc(times, zone) if fixed else to_utc(times, sites, zone)

    starts = {}
    if "start" in rows:
        start = rows["start"].to_numpy()
        starts["start"], times = spans_to_utc(start, local, batch.anchor, convert)
        local = start if batch.anchor == "start" else local
    else:
        times = convert(local)
    skipped = np.isnat(times)
    if (read := skipped & rows["value"].notna().to_numpy()).any():
        raise InputError(
            f"{batch.place(rows['line'].to_numpy()[read][0])}: {pd.Timestamp(local[read][0])} does "
            f"not exist in {timezone}, where the clocks skipped that hour. If the logger keeps "
            'standard time all year, set observations.timezone to its offset, such as "-07:00".'
        )
    return replace(batch, rows=rows.assign(time=times, **starts)[~skipped])


def _sites(request: Request, sites: pd.Categorical | str, count: int) -> pd.Categorical:
    """Under the ids that the study knows them by; NaN for those that it does not use."""
    if isinstance(sites, str):
        sites = pd.Categorical.from_codes(np.zeros(count, np.int8), [sites])
    used = request.roster.in_use(sites.categories)
    ids = pd.Categorical(sites.categories.map(request.roster.resolve).where(used))
    return pd.Categorical.from_codes(ids.codes[sites.codes], ids.categories.astype(str))


def _is_missing(request: Request, values: NDArray[np.float64]) -> NDArray[np.bool_]:
    missing = are_among(values, request.source.missing) | np.isinf(values)
    for code in np.intersect1d(
        values[~missing & (values <= max(USUAL_MISSING_CODES))], USUAL_MISSING_CODES
    ):
        request.file.notes.append(f"{code:g} is taken to mean that a reading is missing.")
        missing |= values == code
    return missing
