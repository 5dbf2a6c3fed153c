"""The `observations` and `sites` blocks."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from pkgutil import iter_modules
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from hydro_est.config.base import NonNegative
from hydro_est.config.blocks import Keys, SettingError, dotted
from hydro_est.config.source import Source
from hydro_est.config.units import INTERNAL_UNITS, conversion, rate_of
from hydro_est.config.zones import zone_of
from hydro_est.errors import suggest

# Listed, not imported: the readers need pandas, and the Snakefile must start fast.
FORMATS: list[Any] = [
    module.name for module in iter_modules([str(Path(__file__).parents[1] / "read" / "formats")])
]
OBSERVATION_ROLES = (
    *("site", "time", "value", "variable", "start", "period"),
    *("date", "year", "month", "day", "day_of_year", "hour", "minute"),
    *("units", "zone", "flag"),
)
TIME_ROLES = frozenset(("time", "date", "year", "month", "day", "day_of_year", "hour", "minute"))
SITE_ROLES = ("site", "name", "lat", "lon", "x", "y", "elevation")

_ONE_OR_MORE = BeforeValidator(
    lambda given: [given] if isinstance(given, str | float | int) else given
)


Covers = Literal["step", "since_last", "hour_so_far", "tip", "event"]
COUNTER_COVERS = (None, "since_last", "event")
_RIVAL_KEYS = ({"day_ends", "day_starts"}, {"covers", "cumulative"})
ClockTime = Annotated[str, Field(pattern=r"^([01]?\d|2[0-3]):[0-5]\d$|^24:00$")]
Column = Annotated[str, WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "integer"}]})]
"""A column's name, or its position from 1."""
StatedHeader = int | Literal[False] | None


def _check_header(header: Any) -> Any:
    if header is False or (isinstance(header, str) and header.lower() == "none"):
        return False
    if header is not None and (type(header) is not int or header < 1):
        raise ValueError("write the header's line number, from 1, or false if there is none.")
    return header


def _as_code(code: float | str) -> float | str:
    """A number is matched by its value, whatever its spelling."""
    return float(code) if re.fullmatch(r"[-+]?\d+(\.\d+)?", str(code)) else code


def _known_zone(zone: str) -> str:
    zone_of(zone)
    return zone


Zone = Annotated[str, AfterValidator(_known_zone)]


class TableSource(Source):
    """An input that people may have typed or saved in their own way."""

    encoding: str | None = None
    """Of a text file that is neither Unicode nor Western European, such as cp1251 or gbk."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only if the numbers leave it open, as 1,234 does."""
    sheet: str | None = None
    """The sheet of a workbook. By default, the one that has the columns."""
    header: Annotated[StatedHeader, BeforeValidator(_check_header)] = None
    """The header's line, from 1, or `false` if there is none. By default it is found."""

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"unknown encoding '{encoding}'. Write it like cp1252.") from None
        return encoding


class Observations(TableSource):
    """The readings."""

    format: str | None = Field(default=None, json_schema_extra={"examples": FORMATS})
    """An agency or logger format, or `table`. By default it is recognized from the content."""
    columns: dict[str, Column] = {}
    """The file's names, or positions from 1, for `site`, `time`, `value`, and for any variable.

    A `year` may go with a `day_of_year`, or for monthly readings with a `month` alone.

    Also for `variable` (a column of variable names), `start` (when a total began), and a time
    spread over `date` and `time`, or over `year`, `month`, `day`, `hour` and `minute`.
    `units`, `zone` and `flag` name columns that give each row's units, time zone and quality.
    """
    units: str | None = None
    """Units of `value`, unless the file states them. A factor is allowed, as in 0.2 mm."""
    variables: dict[str, str] | None = Field(default=None, min_length=1)
    """For files with several variables: each variable's units."""
    missing: Annotated[list[float | str], _ONE_OR_MORE] = []
    """Values that stand for a missing reading."""
    trace: Annotated[list[Annotated[float | str, AfterValidator(_as_code)]], _ONE_OR_MORE] = []
    """Values that stand for a trace of rain, which is zero with a flag. `T` always does."""
    timezone: Zone | None = None
    """The zone of times that carry none: a name or an offset. UTC by default."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year. Needed only if all the dates are like 03/04/2020."""
    day_ends: ClockTime | None = None
    """A total dated D ends at this time of day on D, such as "07:00"."""
    day_starts: ClockTime | None = None
    """A total dated D starts at this time of day on D."""
    cumulative: bool = False
    """The values are a running counter of rain, not amounts."""
    covers: Covers | None = None
    """What a reading of rain is: a total over the `step` to its stamp, the rain `since_last`
    reading, the `hour_so_far`, a bucket's `tip`, or a count that is sent at each tip (`event`)."""
    period_units: Literal["days", "hours", "minutes"] | None = None
    """Of `columns.period`, which gives the length of each total, unless its name states them."""

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        if self.day_ends and self.day_starts:
            raise ValueError(
                "day_ends and day_starts both say which day a total is of. Keep day_ends if its "
                "date is the day on which the gauge was read, or else day_starts."
            )
        if self.cumulative and self.covers not in COUNTER_COVERS:
            raise ValueError(
                f"cumulative says that the values are a count, and covers: {self.covers} that they "
                "are not. Remove one; a count that is sent at each tip is covers: event."
            )
        return self

    def with_defaults(self, defaults: Mapping[str, Any]) -> Self:
        """With a format's values for the keys, and the roles of `columns`, that are left open."""
        given = set(self.model_dump(exclude_defaults=True))
        given = given.union(*(rivals for rivals in _RIVAL_KEYS if rivals & given))
        update = {key: value for key, value in defaults.items() if key not in given}
        return self.model_copy(
            update=update | {"columns": defaults.get("columns", {}) | self.columns}
        )

    @field_validator("format")
    @classmethod
    def _check_format(cls, name: str | None) -> str | None:
        if name is not None and name not in FORMATS:
            raise ValueError(f"unknown format '{name}'. {suggest(name, FORMATS)}")
        return name

    def check_variables(
        self, wanted: Collection[str] | None, block: Keys = ("observations",)
    ) -> None:
        """Refuse names and units that do not suit a study of the `wanted` variables."""
        known = [*OBSERVATION_ROLES, *SITE_ROLES[1:], *(wanted or self.variables or ())]
        for key in self.columns if wanted or self.variables else ():
            if key not in known:
                problem = f"unknown key '{key}'. {suggest(key, known)}"
                raise SettingError((*block, "columns"), problem)
        self._check_rain_keys("precipitation" in (wanted or ()), block)
        if not wanted:
            return
        if self.units is not None:
            _check_units((*block, "units"), next(iter(wanted)), self.units)
        for name, units in (self.variables or {}).items():
            if name not in wanted:
                raise SettingError(
                    (*block, "variables"),
                    f"this kind of study does not use '{name}'. {suggest(name, wanted)} "
                    f"The file's own names go under {dotted(block)}.columns.",
                )
            _check_units((*block, "variables", name), name, units)

    def _check_rain_keys(self, of_rain: bool, block: Keys) -> None:
        if self.cumulative and not of_rain:
            raise SettingError((*block, "cumulative"), "is for counters of rain. Remove it.")
        if self.covers and not of_rain:
            raise SettingError((*block, "covers"), "is for readings of rain. Remove it.")
        if self.trace and (self.cumulative or not of_rain):
            raise SettingError((*block, "trace"), "is for amounts of rain. Remove it.")
        if both := [code for code in self.trace if code in map(_as_code, self.missing)]:
            raise SettingError((*block, "trace"), f"{both[0]} is also under missing. Keep one.")


def _check_units(keys: Keys, variable: str, units: str) -> None:
    target = INTERNAL_UNITS[variable]
    if conversion(units, target) is None and not (variable == "precipitation" and rate_of(units)):
        usual = {"mm": "mm, cm, in or 0.1 mm", "K": "degC, degF or K", "Pa": "hPa, kPa or inHg"}
        fix = f"Write one such as {usual.get(target, target)}."
        raise SettingError(keys, f"'{units}' is not a unit of {variable}. {fix}")


class Sites(TableSource):
    """Where the readings were taken. Needs no `path` if the observations carry coordinates."""

    columns: dict[str, Column] = {}
    """Column names or positions for `site`, `name`, `lat`, `lon` (or `x`, `y`) and `elevation`."""
    crs: str | None = None
    """The coordinate system of `x` and `y`, such as EPSG:32632."""
    elevation_units: Literal["m", "ft"] | None = None
    """By default those in the column's name, or else metres."""
    include: Annotated[list[str], _ONE_OR_MORE, Field(min_length=1)] | None = None
    """Use these sites only."""
    bbox: tuple[float, float, float, float] | None = None
    """Use the sites within west, south, east, north (degrees) only."""
    within_km: NonNegative | None = None
    """Use the sites this near the outline of the study's basins only; 0 for those inside."""

    def files(self) -> list[str]:
        return super().files() if self.path else []

    @model_validator(mode="after")
    def _check_whereabouts(self) -> Self:
        chooses = self.include or self.bbox or self.within_km is not None
        if not (self.path or self.download or self.crs or chooses):
            raise ValueError("add the key 'path'.")
        return self

    @field_validator("columns")
    @classmethod
    def _check_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for key in columns:
            if key not in SITE_ROLES:
                raise ValueError(f"unknown key '{key}'. {suggest(key, SITE_ROLES)}")
        return columns

    @field_validator("bbox")
    @classmethod
    def _check_box(cls, box: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if box and not (-90 <= box[1] < box[3] <= 90 and max(abs(box[0]), abs(box[2])) <= 360):
            raise ValueError("write [west, south, east, north], in degrees.")
        return box
