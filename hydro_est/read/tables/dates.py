"""How dates and clock times are spelt. The order of day and month is settled for a whole column."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydro_est.config.zones import fixed_offset

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1700, 2200
_CENTURY_TURNS = 50
"""A two-digit year below this is in the 2000s."""
_EPOCH = date(1970, 1, 1).toordinal()
# English, German, French, Spanish, Italian, Portuguese and Dutch, by their beginnings.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov"),
    "dec|dez|dic",
)
_EUROPEAN_ZONES = {"cet": "+1", "mez": "+1", "cest": "+2", "mesz": "+2"}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W*")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)?(\d\d)?(z)?)?(?:\.0+)?")
_SPELT = re.compile(
    r"(\d{1,4}|[a-z]{3,})(?:st|nd|rd|th)?([-/., ]*)\b(\d{1,2}|[a-z]{3,})(?:st|nd|rd|th)?[-/., ]+"
    r"(\d{1,4})\.?(?:[t ]+(\d\d?)(?:[h.]?(\d\d)|h)? ?([ap]m|z)?)?"
)
_MONTH_ALONE = (
    re.compile(r"(?P<year>\d{4})[-/ ](?P<month>\d\d?|[a-z]{3,})"),
    re.compile(r"(?P<month>\d\d?(?=[-/])|\d\d(?=\.)|[a-z]{3,})[-/., ]+(?P<year>\d{4})"),
    # As spreadsheets save it. Monthly records are long, so the 30s and 40s could be either century.
    re.compile(r"(?P<month>[a-z]{3})-(?P<year>[0-25-9]\d)"),
)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?(.*)")


class Clock(NamedTuple):
    seconds: float
    """Since midnight; NaN if unreadable."""
    offset: float = np.nan
    """Seconds ahead of UTC; NaN if not stated."""


class Day(NamedTuple):
    by_order: tuple[float, ...]
    """Days since 1970 under each of `ORDERS`; NaN where that gives no date."""
    short_year: bool = False
    dotted: bool = False
    clock: str = ""
    """A time that was written without a colon."""


_UNREADABLE = Day((np.nan,) * len(ORDERS))


@lru_cache(maxsize=1 << 17)
def read_clock(text: str) -> Clock:
    match = _CLOCK.fullmatch(_simple(text).lstrip("t_ ,"))
    if not match:
        return Clock(np.nan)
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if match[4] and hour <= 12:
        hour = hour % 12 + 12 * (match[4] == "p")
    seconds = 3600 * hour + 60 * minute + second
    zone = _EUROPEAN_ZONES.get(match[5], match[5])
    offset = fixed_offset(zone) if re.match("[-+a-z]", zone) else None
    if minute > 59 or second > 60 or seconds > 86_400 or (match[5] and offset is None):
        return Clock(np.nan)
    return Clock(seconds, np.nan if offset is None else offset.total_seconds())


@lru_cache(maxsize=1 << 17)
def read_day(text: str) -> Day:
    text = _WEEKDAY.sub("", _simple(text)).removesuffix("t").rstrip("_ ,")
    if match := _COMPACT.fullmatch(text):
        clock = f"{match[4]}:{match[5] or '00'}:{match[6] or '00'}{match[7] or ''}"
        return Day((_days(match[1], match[2], match[3]),) * 3, clock=clock if match[4] else "")
    match = _SPELT.fullmatch(re.sub(r"^(\d\d?)([a-z]{3})(\d+)", r"\1 \2 \3", text))
    if not match:
        return _UNREADABLE
    first, second, third = match[1], match[3], match[4]
    clock = f"{match[5]}:{match[6] or '00'} {match[7] or ''}" if match[5] else ""
    if len(first) == 4 and first.isdigit():
        return Day((_days(first, second, third),) * 3, clock=clock)
    dmy, mdy = _days(third, second, first), _days(third, first, second)
    if not (first + second).isdigit():  # a month's name settles it
        dmy = mdy = np.fmax(dmy, mdy)
    short = len(third) < 4
    return Day(
        (dmy, mdy, _days(first, second, third) if short else np.nan), short, "." in match[2], clock
    )


def read_month(text: str) -> float:
    """Days from 1970 to the first of a month such as 'Jan 2019' or '2019-01'; or else NaN."""
    match = next(filter(None, (form.fullmatch(_simple(text)) for form in _MONTH_ALONE)), None)
    return _days(match["year"], match["month"], "1") if match else np.nan


def is_time(text: str) -> bool:
    """Whether it is a date in some order, with or without a clock time, or a month."""
    if len(text) > 50 or not re.search(r"\d", text):
        return False
    day, *clock = re.split(r"(?=\d\d:|(?<!\d)\d:)", text, maxsplit=1)
    if clock and math.isnan(read_clock(clock[0]).seconds):
        return False
    return not (all(map(math.isnan, read_day(day).by_order)) and math.isnan(read_month(text)))


def full_year(year: str) -> int:
    """Of two digits or four."""
    return int(year) + (0 if len(year) == 4 else 2000 if int(year) < _CENTURY_TURNS else 1900)


def fitting_orders(days: Sequence[Day], counts: NDArray[np.intp]) -> list[int]:
    """The places in `ORDERS` of those that read the most rows, and differ in what they read."""
    table = np.array([day.by_order for day in days])
    read = counts @ np.isfinite(table)
    orders = [int(order) for order in np.flatnonzero(read == read.max())]
    if not read.max():
        return orders[:1]
    span = {order: np.nanmax(table[:, order]) - np.nanmin(table[:, order]) for order in orders}
    dmy, mdy, ymd = range(len(ORDERS))
    if ymd in orders and span[ymd] > min(span.values()):
        orders.remove(ymd)  # the days of a month, taken for years, scatter over decades
    if {dmy, mdy} <= set(orders) and any(day.dotted for day in days):
        orders.remove(mdy)  # nobody writes the month first with points
    first = table[:, orders[0]]
    return orders[:1] + [
        o for o in orders if not np.array_equal(table[:, o], first, equal_nan=True)
    ]


def _simple(text: str) -> str:
    if not text.isascii():
        text = re.sub("[年月]", "-", unicodedata.normalize("NFKD", text)).replace("日", " ")
        text = re.sub("[\u0300-\u036f]", "", text).replace("−", "-")
    return " ".join(text.lower().split())


def _days(year: str, month: str, day: str) -> float:
    if not (year.isdigit() and len(year) in (2, 4) and day.isdigit() and len(day) <= 2):
        return np.nan
    number = full_year(year)
    if not month.isdigit():
        month = next((str(n) for n, name in enumerate(_MONTHS, 1) if re.match(name, month)), "0")
    try:
        found = date(number, int(month), int(day))
    except ValueError:
        return np.nan
    return float(found.toordinal() - _EPOCH) if FIRST_YEAR <= number <= LAST_YEAR else np.nan
