"""A table's times, from one column or several."""

import re
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hydro_est.config.zones import offset_in_name, zone_of
from hydro_est.read.tables.date_order import date_order
from hydro_est.read.tables.dates import (
    FIRST_YEAR,
    LAST_YEAR,
    ORDERS,
    read_clock,
    read_day,
    read_month,
)
from hydro_est.read.tables.grid import Grid, Mask
from hydro_est.read.tables.time_parts import holds_years, joined

Times = NDArray[np.datetime64]
TIME = "datetime64[us]"
HOUR, DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")

_SPREADSHEET_1970 = 25_569
_NOT_A_TIME = "is not a date or time. Correct it; the safest spelling is 2020-03-31 14:00."


Anchor = Literal["start", "end"] | None
"""The end of each total that a file states, where the other follows from a length of time."""


@dataclass(frozen=True)
class Stamps:
    times: Times
    in_utc: bool = False
    """The file states their zone, and they have been moved to UTC."""
    has_clock: bool = True
    """They were written with a time of day."""
    monthly: bool = False
    """They were written as months, and are the first days of these."""
    ahead: NDArray[np.timedelta64] | np.timedelta64 | None = None
    """How far the file's own clock was ahead of UTC, for each time or for all."""
    anchor: Anchor = None

    def __getitem__(self, rows: Mask | NDArray[np.intp]) -> Self:
        ahead = self.ahead[rows] if isinstance(self.ahead, np.ndarray) else self.ahead
        return replace(self, times=self.times[rows], ahead=ahead)

    def moved_to_utc(self, times: Times) -> Self:
        ahead = self.times - times
        is_fixed = len(ahead) and (ahead == ahead[0]).all()
        return replace(self, times=times, in_utc=True, ahead=ahead[0] if is_fixed else ahead)


def read_times(grid: Grid, *columns: int, months: bool = False) -> Stamps:
    """The times in one column, or in several.

    Several are a date or its parts; and then a clock time, or an hour and a minute. Months are
    only read for a caller that asks, since it must know what a month means for its values.
    """
    if not len(grid):
        return Stamps(np.array([], TIME), has_clock=False)
    whole = len(columns) == 1 and not holds_years(grid, columns[0])
    grid, in_parts = (grid, False) if whole else joined(grid, columns)
    column = columns[0] if whole else 0
    kind = grid.load(column).type
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        stamps = _typed(grid, column)
    else:
        codes, texts = grid.distinct(column)
        stamps = (
            (_months(codes, texts) if months else None)
            or _counted(codes, texts)
            or _spelt(grid, column, codes, texts, in_parts)
        )
    if (unread := np.isnat(stamps.times)).any():
        raise grid.error(unread, column, _NOT_A_TIME)
    return _in_zone_of_name(grid, column, stamps)


def are_midnights(times: Times) -> bool:
    """As many programs write dates."""
    return bool((times == times.astype("datetime64[D]")).all())


def note_overruled_zone(grid: Grid, column: int, written: Times, utc: Times) -> None:
    """Say so if the zone that a column states puts times elsewhere than the study's would."""
    if not (declared := getattr(grid.file.source, "timezone", None)):
        return
    local = pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone_of(declared)).tz_localize(None)
    if count := (local != written).sum():
        grid.file.notes.append(
            f"The times are read in the zone that '{grid.names[column]}' gives, which differs from "
            f"{declared} ({count:,} rows)."
        )


def usual_step(times: Times) -> np.timedelta64 | None:
    """The commonest time between readings."""
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return steps[counts.argmax()] if len(steps) else None


def last_days(months: Times) -> Times:
    return ((months.astype("datetime64[M]") + 1).astype(TIME) - DAY).astype(TIME)


def _in_zone_of_name(grid: Grid, column: int, stamps: Stamps) -> Stamps:
    name = grid.names[column]
    offset = offset_in_name(name, getattr(grid.file.source, "timezone", None))
    if offset is None or stamps.in_utc or not stamps.has_clock:
        return stamps
    utc = stamps.times - np.timedelta64(offset)
    if not re.search("(?i)UTC|GMT", name):  # 'EST' often means no more than the local clock
        if are_midnights(stamps.times):
            return stamps
        note_overruled_zone(grid, column, stamps.times, utc)
    return stamps.moved_to_utc(utc)


def _typed(grid: Grid, column: int) -> Stamps:
    cells = grid.cells(column)
    zone = getattr(cells.type, "tz", None)
    times = cells.cast(pa.timestamp("us", zone), safe=False).to_numpy(zero_copy_only=False)
    plausible = (times >= np.datetime64(str(FIRST_YEAR))) & (times < np.datetime64(str(LAST_YEAR)))
    times = times if plausible.all() else np.where(plausible, times, np.datetime64("NaT"))
    if zone is None:
        return Stamps(times, has_clock=pa.types.is_timestamp(cells.type))
    local = pd.DatetimeIndex(times, tz="UTC").tz_convert(pa.lib.string_to_tzinfo(zone))
    return Stamps(local.tz_localize(None).to_numpy(TIME)).moved_to_utc(times)


def _months(codes: NDArray[np.int32], texts: pa.Array) -> Stamps | None:
    """Months, if the middle row has one: among days, 2020-03 is a date that was cut short."""
    if np.isnan(read_month(texts[codes[len(codes) // 2]].as_py())):
        return None
    days = np.array([read_month(text) for text in texts.to_pylist()])
    return Stamps(_from_seconds(days * 86_400)[codes], has_clock=False, monthly=True)


def _counted(codes: NDArray[np.int32], texts: pa.Array) -> Stamps | None:
    """Spreadsheet days since 1900, or Unix seconds or milliseconds, if most cells are such."""

    def numbers(pattern: str) -> NDArray[np.float64] | None:
        if not re.fullmatch(pattern, texts[codes[len(codes) // 2]].as_py()):
            return None
        cells = pc.if_else(pc.match_substring_regex(texts, f"^({pattern})$"), texts, "nan")
        return pc.replace_substring(cells, ",", ".").cast(pa.float64()).to_numpy()

    if (days := numbers(r"[1-7]\d{4}([.,]\d*)?")) is not None:
        times = _from_seconds(np.round((days - _SPREADSHEET_1970) * 86_400))
        return Stamps(times[codes], has_clock=bool((days % 1 > 0).any()))
    # Ten digits from 1850 on are an hour such as 2018020900; Unix time gets there in 2028.
    if (unix := numbers(r"(9|1[0-7])\d{8}(\d{3}|\.\d*)?|18[0-4]\d{7}(\d{3}|\.\d*)?")) is not None:
        return Stamps(_from_seconds(np.where(unix > 1e11, unix / 1000, unix))[codes], in_utc=True)
    return None


def _spelt(
    grid: Grid, column: int, codes: NDArray[np.int32], texts: pa.Array, in_parts: bool
) -> Stamps:
    (day_codes, day_texts), (clock_codes, clock_texts) = _split_at_clock(texts)
    day_codes, clock_codes = day_codes[codes], clock_codes[codes]
    days = [read_day(text) for text in day_texts]
    order = ORDERS.index("ymd") if in_parts else date_order(grid, column, days, day_codes)
    short = np.array([day.short_year for day in days])[day_codes]
    if short.any() and not short.all():  # a torn 2026-07-23 must not pass for 26 July 2023
        odd = short if short.mean() < 0.5 else ~short
        odd |= np.isnan([day.by_order[order] for day in days])[day_codes]
        raise grid.error(odd, column, "is not spelt like the other dates. Correct it.")

    # A time is after the date's colon-less text or apart from it; the other is then midnight.
    inner = np.array([read_clock(day.clock or "0:00") for day in days])[day_codes]
    outer = np.array([read_clock(text or "0:00") for text in clock_texts])[clock_codes]
    seconds = np.array([day.by_order[order] for day in days])[day_codes] * 86_400
    seconds += inner[:, 0] + outer[:, 0]
    offset = np.fmax(inner[:, 1], outer[:, 1])
    stated = np.isfinite(offset)
    if stated.any() and (bare := ~stated & np.isfinite(seconds)).any():
        raise grid.error(bare, column, "has no zone, but other times have one. Add it.")
    has_clock = any(clock_texts) or any(day.clock for day in days)
    written = Stamps(_from_seconds(seconds), has_clock=has_clock)
    return written.moved_to_utc(_from_seconds(seconds - offset)) if stated.any() else written


def _split_at_clock(texts: pa.Array) -> list[tuple[NDArray[np.intp], list[str]]]:
    """The texts' dates and their clock times, each as places among the different ones.

    A record has few of either, so splitting first leaves little to interpret.
    """
    raw = texts.cast(pa.binary())
    colons = pc.find_substring(raw, ":").to_numpy()
    longest = pc.max(pc.binary_length(raw)).as_py()
    cuts = np.where(colons < 2, longest, colons - 2)
    halves: list[tuple[NDArray[np.intp], list[str]]] = [
        (np.empty(len(raw), np.intp), []) for _ in "dc"
    ]
    for cut in np.unique(cuts):
        group = raw.filter(cuts == cut)
        for (places, seen), span in zip(halves, ((0, cut), (cut, longest)), strict=True):
            encoded = pc.dictionary_encode(pc.binary_slice(group, *map(int, span)))
            places[cuts == cut] = encoded.indices.to_numpy() + len(seen)
            seen += [half.decode(errors="replace") for half in encoded.dictionary.to_pylist()]
    return halves


def _from_seconds(seconds: NDArray[np.float64]) -> Times:
    known = np.isfinite(seconds)
    times = np.round(np.where(known, seconds, 0) * 1000).astype(np.int64).astype("datetime64[ms]")
    return np.where(known, times, np.datetime64("NaT")).astype(TIME)
