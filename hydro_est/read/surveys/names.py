"""What the name of a survey's file says: its date, its units, and that it is not SWE."""

import re
from datetime import date
from pathlib import Path

from hydro_est.read.amounts import AmountFile

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_YEAR, _MONTH = r"(?P<year>(?:19|20)\d\d)", r"(?P<month>[a-z]{3,9})"
_SPELLINGS = (
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?:\d\d){{0,3}}",  # 20190417, and any time of day
    rf"{_YEAR}(?P<mark>[-_.])(?P<month>\d\d)(?P=mark)(?P<day>\d\d)",
    rf"{_YEAR}(?P<mark>[-_ ]?){_MONTH}(?P=mark)(?P<day>\d\d?)(?!m(?![a-z]))",  # not the 3 of 3m
    rf"(?P<day>\d\d?)(?P<mark>[-_ ]?){_MONTH}(?P=mark){_YEAR}",
)
_LONGEST_SURVEY_DAYS = 16


def dates_in(text: str) -> list[date]:
    """The dates that are spelt beyond doubt, in order. Of 2023Apr26-27, the first day."""
    matches = (
        match
        for spelling in _SPELLINGS
        for match in re.finditer(rf"(?<!\d){spelling}(?!\d)", text.lower())
    )
    return sorted({day for match in matches if (day := _as_date(match))})


def _as_date(match: re.Match[str]) -> date | None:
    named = (n for n, month in enumerate(_MONTHS, 1) if month.startswith(match["month"]))
    try:
        return date(int(match["year"]), int(next(named, match["month"])), int(match["day"]))
    except ValueError:
        return None


def date_of(file: AmountFile, declared: date | None) -> date:
    """The date of a file that holds one survey, and no date inside it."""
    named = dates_in(Path(file.path).name)
    if declared:
        if named and not 0 <= (declared - named[0]).days <= _LONGEST_SURVEY_DAYS:
            raise file.error(
                f"is named for {named[0]}, but {file.key('date')} is {declared}. Remove the key, "
                "or rename the file."
            )
        return declared
    if not named or (named[-1] - named[0]).days > _LONGEST_SURVEY_DAYS:
        problem = f"is named for both {named[0]} and {named[-1]}" if named else "carries no date"
        raise file.error(
            f"{problem}. Put the survey's date in its name, as in swe_2019-04-17"
            f"{Path(file.path).suffix}, or set {file.key('date')}."
        )
    return named[0]


def units_in_name(file: AmountFile) -> str | None:
    """The mm of swe_mm.tif. The 50m of swe_50m.tif is the size of its pixels."""
    match = re.search(r"swe[-_ ](mm|cm|m|inches)[-_ .]", Path(file.path).name.lower())
    return match[1] if match else None


def refuse_snow_depth(file: AmountFile) -> None:
    """Lidar's depths are delivered beside its SWE, in the same units and on the same grid."""
    name = Path(file.path).name.lower()
    if "swe" not in name and re.search(r"depth|(?<![a-z])sd(?![a-z])", name):
        raise file.error(
            "is named like a map of snow depth, but a survey is of snow water equivalent. Leave "
            f"it out of {file.key('path')}, or put 'swe' in its name if that is what it holds."
        )
