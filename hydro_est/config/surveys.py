"""The `reference` and `surveys` blocks: amounts over areas, measured by someone else."""

import datetime
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, field_validator

from hydro_est.config.observations import Column, TableSource
from hydro_est.config.source import RasterSource
from hydro_est.config.units import conversion
from hydro_est.errors import suggest


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str | float | int) else given


class AmountSource(TableSource):
    """Dated depths of water."""

    download: None = None
    """No service offers these. Give a `path`."""
    path: str = ""
    """A file, or a pattern with `*`, relative to the working directory."""
    columns: dict[str, Column] = {}
    units: str | None = None
    missing: Annotated[list[float | str], BeforeValidator(_as_list)] = []
    """Values that stand for a missing amount."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year. Needed only if all the dates are like 03/04/2020."""

    block: ClassVar[str]
    """The key of this block in a study."""
    roles: ClassVar[tuple[str, ...]]
    """The keys that `columns` may have."""

    @field_validator("download", mode="before")
    @classmethod
    def _refuse_download(cls, download: Any) -> None:
        if download is not None:
            raise ValueError(f"no service offers the {cls.block}. Give a 'path' instead.")

    @field_validator("columns")
    @classmethod
    def _check_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for key in columns:
            if key not in cls.roles:
                raise ValueError(f"unknown key '{key}'. {suggest(key, cls.roles)}")
        return columns

    @field_validator("units")
    @classmethod
    def _check_units(cls, units: str | None) -> str | None:
        if units is not None and conversion(units, "mm") is None:
            raise ValueError(f"'{units}' is not a depth of water. Write one such as mm, m or in.")
        return units


class Reference(AmountSource):
    """Basin means from elsewhere, which a study is scored against and never uses."""

    columns: dict[str, Column] = {}
    """The file's names or positions for `basin`, `time` (UTC) and `value`."""
    units: str | None = None
    """Of `value`. By default those in the column's name, or else mm."""

    block = "reference"
    roles = ("basin", "time", "value")


class Surveys(AmountSource, RasterSource):
    """Snow water equivalent over an area on a date, as tables of points or as GeoTIFFs."""

    columns: dict[str, Column] = {}
    """Column names or positions for `time`, `lat`, `lon` (or `x`, `y`), `value` and `elevation`."""
    units: str | None = None
    """Of the values. Needed unless the files state them."""
    crs: str | None = None
    """The coordinate system of a table's `x` and `y`, such as EPSG:32611."""
    elevation_units: Literal["m", "ft"] | None = None
    """By default those in the column's name, or else metres."""
    date: datetime.date | None = None
    """The date of a single survey whose file carries none, such as 2019-04-17."""

    block = "surveys"
    roles = ("time", "lat", "lon", "x", "y", "value", "elevation")

    @field_validator("date", mode="before")
    @classmethod
    def _spell_out(cls, date: Any) -> Any:
        """Pydantic would take 20190417 for a count of seconds."""
        try:
            return date and datetime.date.fromisoformat(str(date))
        except ValueError:
            raise ValueError(f"'{date}' is not a date. Write it like 2019-04-17.") from None
