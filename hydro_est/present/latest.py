"""What every account of the latest events needs: its times in words, and how old they are."""

import pandas as pd

from hydro_est.config.study import Study
from hydro_est.errors import long_date

TITLE = "What happened last"
_DAY = pd.Timedelta(days=1)
_FURTHEST_ZONE = pd.Timedelta(hours=14)
"""`as_of` is on the readings' own clock, and the record is in UTC."""


def moment(time: pd.Timestamp) -> str:
    return f"{long_date(time)}, {time:%H:%M} UTC"


def span(length: pd.Timedelta) -> str:
    """Rounded, for reading."""
    minutes = length / pd.Timedelta(minutes=1)
    size, unit = (
        (1, "minute") if minutes < 60 else (60, "hour") if minutes < 2880 else (1440, "day")
    )
    count = max(round(minutes / size), 1)
    return f"{count:,} {unit}{'s' * (count != 1)}"


def overdue(study: Study, end: pd.Timestamp, step: pd.Timedelta) -> pd.Timedelta | None:
    """The time from a record's end to the study's `as_of`, if another reading was surely due."""
    if not study.cutoff:
        return None
    silence = study.cutoff.moment - end
    return silence if silence > step + _FURTHEST_ZONE else None


def record_ends(when: str, silence: pd.Timedelta | None) -> str:
    if silence is None:
        return f"The record ends on {when}."
    before = span(silence) if silence >= 2 * _DAY else "about a day"
    return (
        f"The record ends on {when}, {before} before the study's date. Nothing is known of the "
        "time since."
    )
