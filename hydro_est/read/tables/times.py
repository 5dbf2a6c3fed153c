"""A table's times, from one column or several."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hydro_est.config.zones import offset_in_name
from hydro_est.read.tables.dates import (
    FIRST_YEAR,
    LAST_YEAR,
    ORDERS,
    Day,
    fitting_orders,
    read_clock,
    read_day,
)
from hydro_est.read.tables.grid import Grid, Mask

Times = NDArray[np.datetime64]
TIME = "datetime64[us]"
HOUR, DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")

_SPREADSHEET_1970 = 25_569
_NOT_A_TIME = "is not a date or time. Correct it; the safest spelling is 2020-03-31 14:00."


@dataclass(frozen=True)
class Stamps:
    times: Times
    in_utc: bool = False
    """The file states their zone, and they have been moved to UTC."""
    has_clock: bool = True
    """They were written with a time of day."""

    def __getitem__(self, rows: Mask | NDArray[np.intp]) -> Self:
        return replace(self, times=self.times[rows])


def read_times(grid: Grid, *columns: int) -> Stamps:
    """The times in one column, or in several.

    Several are a date, or a year, month and day; and then a clock time, or an hour and a minute.
    """
    if not len(grid):
        return Stamps(np.array([], TIME), has_clock=False)
    grid, column = (grid, columns[0]) if len(columns) == 1 else (_joined(grid, columns), 0)
    kind = grid.load(column).type
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        stamps = _typed(grid, column)
    else:
        codes, texts = grid.distinct(column)
        stamps = _counted(codes, texts) or _spelt(grid, column, codes, texts)
    if (unread := np.isnat(stamps.times)).any():
        raise grid.error(unread, column, _NOT_A_TIME)
    offset = offset_in_name(grid.names[column], getattr(grid.file.source, "timezone", None))
    if offset is None or stamps.in_utc or not stamps.has_clock:
        return stamps
    return Stamps(stamps.times - np.timedelta64(offset), in_utc=True)


def usual_step(times: Times) -> np.timedelta64 | None:
    """The commonest time between readings."""
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return steps[counts.argmax()] if len(steps) else None


def _typed(grid: Grid, column: int) -> Stamps:
    cells = grid.cells(column)
    zone = getattr(cells.type, "tz", None)
    times = cells.cast(pa.timestamp("us", zone), safe=False).to_numpy(zero_copy_only=False)
    plausible = (times >= np.datetime64(str(FIRST_YEAR))) & (times < np.datetime64(str(LAST_YEAR)))
    times = times if plausible.all() else np.where(plausible, times, np.datetime64("NaT"))
    return Stamps(times, zone is not None, pa.types.is_timestamp(cells.type))


def _joined(grid: Grid, columns: Sequence[int]) -> Grid:
    """The same rows, with the parts of their times in a single column."""
    parts = [
        pc.utf8_trim_whitespace(grid.cells(c).cast(pa.string()).fill_null("")) for c in columns
    ]
    day_parts = 3 if len(parts) > 2 and re.fullmatch(r"\d{2,4}", parts[0][0].as_py()) else 1
    text = pc.binary_join_element_wise(*parts[:day_parts], "-")
    text = pc.replace_substring_regex(text, r"[ T]00:00(:00(\.0+)?)?$", "")
    if clock := parts[day_parts:]:
        # Loggers write 09:30 as 930, and so 00:15 as 15.
        packed = pc.any(pc.match_substring_regex(clock[0], r"^\d{3,4}$")).as_py()
        padded = [pc.utf8_lpad(part, 4 if packed else 2, "0") for part in clock]
        text = pc.binary_join_element_wise(text, pc.binary_join_element_wise(*padded, ":"), " ")
        text = pc.if_else(pc.equal(clock[0], ""), "", text)
    name = " + ".join(grid.names[column] for column in columns)
    return replace(grid, names=[name], load=lambda _: pa.chunked_array([text]))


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


def _spelt(grid: Grid, column: int, codes: NDArray[np.int32], texts: pa.Array) -> Stamps:
    (day_codes, day_texts), (clock_codes, clock_texts) = _split_at_clock(texts)
    day_codes, clock_codes = day_codes[codes], clock_codes[codes]
    days = [read_day(text) for text in day_texts]
    order = _date_order(grid, column, days, day_codes)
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
    return Stamps(_from_seconds(seconds - np.nan_to_num(offset)), bool(stated.any()), has_clock)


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


def _date_order(grid: Grid, column: int, days: list[Day], codes: NDArray[np.intp]) -> int:
    if declared := getattr(grid.file.source, "date_order", None):
        return ORDERS.index(declared)
    first, *others = fitting_orders(days, np.bincount(codes, minlength=len(days)))
    if not others:
        return first
    readings = np.array([day.by_order for day in days])[:, [first, others[0]]]
    open_rows = (np.abs(readings[:, 0] - readings[:, 1]) > 0)[codes]
    if not open_rows.any():  # each order fails on other rows, and those are reported
        return first
    one, other = readings[codes[open_rows.argmax()]].astype(np.int64).astype("datetime64[D]")
    problem = (
        f"can be read in two ways, and no other date settles it. Set {grid.file.key('date_order')} "
        f"to {ORDERS[first]} if it is {one}, or to {ORDERS[others[0]]} if it is {other}."
    )
    raise grid.error(open_rows & (open_rows.cumsum() == 1), column, problem)


def _from_seconds(seconds: NDArray[np.float64]) -> Times:
    known = np.isfinite(seconds)
    times = np.round(np.where(known, seconds, 0) * 1000).astype(np.int64).astype("datetime64[ms]")
    return np.where(known, times, np.datetime64("NaT")).astype(TIME)
