"""Time zones, by name or by offset."""

import re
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
_LETTERS = "|".join(sorted({*_HOURS_AHEAD, "BST", "IST"} - {"Z", "WET"}))
_IN_NAME = re.compile(
    rf"(?<![a-z])(?:(?:UTC|GMT) ?[-+−] ?\d[\d:]*|(?:{_LETTERS})(?:/(?:{_LETTERS}))?)(?![a-z]| ?\d)"
    r"|(?<=[(\[])[-+]\d\d:?\d\d(?=[)\]])"
    r"|(?:Africa|America|Asia|Australia|Europe|Pacific)/[\w/-]+",
    re.IGNORECASE,
)
_IN_WORDS = re.compile(
    r"(?:(E)astern|(C)entral|(M)ountain|(P)acific) (?:(S)tandard|(D)aylight) Time", re.IGNORECASE
)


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
    """The 'CDT' of 'Date-Time (CDT)'."""
    match = _IN_NAME.search(name)
    return match[0] if match else None


def offset_in_name(name: str, declared: str | None) -> timedelta | None:
    """The offset that a column's name gives, if it is the same all year."""
    zone = stated_zone(zone_in_name(name) or "", declared)
    return zone.utcoffset(None) if zone else None


def stated_zone(text: str, declared: str | None = None) -> tzinfo | None:
    """The zone that a file means. The `declared` one tells Chicago's CST from China's."""
    if words := _IN_WORDS.match(text):
        text = "".join(filter(None, words.groups())) + "T"
    text = re.sub(r"(?<=\d:\d\d):00$|(?<=[-+]) | ?(hours?|hrs?|h)$", "", text.strip("()[] "))
    if re.fullmatch(r"[-+]?(\d|1[0-3])\.\d+", text):
        return timezone(timedelta(hours=float(text)))
    for month in (1, 7) if declared else ():
        day = datetime(2020, month, 1, tzinfo=zone_of(declared or ""))
        if day.tzname() == text.upper():
            return timezone(day.utcoffset() or timedelta())
    try:
        return zone_of(_WITH_DAYLIGHT_SAVING.get(text.upper(), text)) if text else None
    except ValueError:
        inner = zone_in_name(text)
        return stated_zone(inner, declared) if inner and inner != text else None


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
