"""Time zones, by name or by offset."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from hydro_est.errors import suggest

_HOURS_AHEAD = {
    **{"Z": 0, "UTC": 0, "GMT": 0},
    **{"AST": -4, "EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10},
    **{"ADT": -3, "EDT": -4, "CDT": -5, "MDT": -6, "PDT": -7, "AKDT": -8, "HDT": -9},
}


def fixed_offset(text: str) -> timedelta | None:
    """The offset from UTC that '-05:00', 'GMT+2' or 'EDT' stands for."""
    text = text.strip().upper().replace("−", "-")
    if text in _HOURS_AHEAD:
        return timedelta(hours=_HOURS_AHEAD[text])
    match = re.fullmatch(r"(?:UTC|GMT)? ?([-+]?)(0?\d|1[0-4])(?::?([0-5]\d))?", text)
    if not match:
        return None
    return timedelta(hours=int(match[2]), minutes=int(match[3] or 0)) * int(f"{match[1]}1")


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
