"""Time zones, by name or by offset."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from hydro_est.errors import suggest

_HOURS_AHEAD = {
    **{"Z": 0, "UTC": 0, "GMT": 0},
    **{"AST": -4, "EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10},
    **{"ADT": -3, "EDT": -4, "CDT": -5, "MDT": -6, "PDT": -7, "AKDT": -8, "HDT": -9},
    **{"WET": 0, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9},
    **{"AWST": 8, "ACST": 9.5, "AEST": 10, "ACDT": 10.5, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_WITH_DAYLIGHT_SAVING = {
    **{"EST/EDT": "America/New_York", "CST/CDT": "America/Chicago", "MST/MDT": "America/Denver"},
    **{"PST/PDT": "America/Los_Angeles", "AKST/AKDT": "America/Anchorage"},
    **{"CET/CEST": "Europe/Berlin", "GMT/BST": "Europe/London"},
}
# As Windows calls them, and so the programs of loggers: 'Pacific Daylight Time'.
_REGIONS = {
    **{"eastern": "America/New_York", "central": "America/Chicago", "mountain": "America/Denver"},
    **{"pacific": "America/Los_Angeles", "alaskan": "America/Anchorage", "gmt": "Europe/London"},
    **{"atlantic": "America/Halifax", "hawaiian": "Pacific/Honolulu"},
    **dict.fromkeys(
        ("w. europe", "central europe", "central european", "romance"), "Europe/Berlin"
    ),
    **{"aus eastern": "Australia/Sydney", "new zealand": "Pacific/Auckland"},
    **dict.fromkeys(("coordinated universal", "universal", "greenwich mean"), "UTC"),
}
_LETTERS = "|".join(sorted({*_HOURS_AHEAD, "BST", "IST"} - {"Z", "WET"}))
_IN_NAME = re.compile(
    rf"(?<![a-z])(?:(?:UTC|GMT) ?[-+−] ?\d[\d:]*|(?:{_LETTERS})(?:/(?:{_LETTERS}))?)(?![a-z]| ?\d)"
    r"|(?<=[(\[])[-+]\d\d:?\d\d(?=[)\]])"
    r"|(?:Africa|America|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|US)/[\w/+-]+"
    r"|(?-i:(?<=[(\[])[A-Z]{1,2}[SD]T(?=[)\]]))",
    re.IGNORECASE,
)
_QUALIFIED = re.compile(r"\b(not|plus|minus|ahead|behind)\b|\d{4}-\d\d-\d\d", re.IGNORECASE)
_IN_WORDS = re.compile(r"(?:\(.*?\) ?)?([a-z. ]+?)( standard| daylight| summer)? time\b(.*)")
_LOCAL_STANDARD = re.compile(r"lst|(local )?standard time\b.*")


def fixed_offset(text: str) -> timedelta | None:
    """The offset from UTC that '-05:00', 'GMT+2' or 'EDT' stands for."""
    text = text.strip().upper().replace("−", "-")
    if text in _HOURS_AHEAD:
        return timedelta(hours=_HOURS_AHEAD[text])
    match = re.fullmatch(r"(?:UTC|GMT)? ?([-+]?)(0?\d|1[0-4])(?::?([0-5]\d))?", text)
    if not match:
        return None
    return timedelta(hours=int(match[2]), minutes=int(match[3] or 0)) * int(f"{match[1]}1")


def zone_in_name(name: str) -> str | None:
    """The 'CDT' of 'Date-Time (CDT)'; or the whole name, if it leaves its zone in doubt."""
    found = _IN_NAME.findall(re.sub(r"^[Ee]st(?=[\W_])", "", name))  # an estimate
    in_doubt = len(set(map(str.upper, found))) > 1 or (found and _QUALIFIED.search(name))
    return name if in_doubt else next(iter(found), None)


def offset_in_name(name: str, declared: str | None) -> timedelta | None:
    """The offset that a column's name gives, if it is the same all year."""
    zone = stated_zone(zone_in_name(name) or "", declared)
    return zone.utcoffset(None) if zone else None


def stated_zone(text: str, declared: str | None = None) -> tzinfo | None:
    """The zone that a file means. The `declared` one tells Chicago's CST from China's."""
    if declared and _LOCAL_STANDARD.fullmatch(text.lower()):
        return _all_year(zone_of(declared), min)
    if (words := _IN_WORDS.fullmatch(text.lower())) and words[1] in _REGIONS:
        zone = ZoneInfo(_REGIONS[words[1]])
        if not words[2] or re.match(r" ?/.* time", words[3]):  # neither season is named, or both
            return zone
        return _all_year(zone, min if words[2] == " standard" else max)
    if re.match(r"\((UTC|GMT)[-+][\d:]+\) ?\w", text):
        return None  # Windows gives a city's winter offset, whatever the season
    text = re.sub(r"(?<=\d:\d\d):00$|(?<=[-+]) |(?<=\d) ?(hours?|hrs?|h)$", "", text.strip("()[] "))
    if re.fullmatch(r"[-+]?(\d|1[0-3])[.,]\d+", text):
        return timezone(timedelta(hours=float(text.replace(",", "."))))
    if re.fullmatch(r"[-+]?[1-9]\d\d", text) and int(text) % 30 == 0:
        return None  # -300 is five hours in minutes, or what a spreadsheet leaves of -0300
    for day in _seasons(zone_of(declared)) if declared else ():
        if day.tzname() == text.upper():
            return timezone(day.utcoffset() or timedelta())
    try:
        return zone_of(_WITH_DAYLIGHT_SAVING.get(text.upper(), text)) if text else None
    except ValueError:
        inner = zone_in_name(text)
        return stated_zone(inner, declared) if inner and inner != text else None


def _seasons(zone: tzinfo) -> list[datetime]:
    return [datetime(2020, month, 1, tzinfo=zone) for month in (1, 7)]


def _all_year(zone: tzinfo, pick: Callable[[list[timedelta]], timedelta]) -> tzinfo:
    return timezone(pick([day.utcoffset() or timedelta() for day in _seasons(zone)]))


def zone_of(text: str) -> tzinfo:
    if (offset := fixed_offset(text)) is not None:
        return timezone(offset)
    try:
        return ZoneInfo(text.strip())
    except (KeyError, ValueError, OSError):
        hint = suggest(text, sorted(available_timezones()))
        raise ValueError(
            f"'{text}' is not a time zone. Give an offset such as \"-05:00\", or a name such as "
            f"America/Denver. {hint if hint.startswith('Did') else ''}".strip()
        ) from None
