"""The `calibrations` block of a water-quality study."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, field_validator

from hydro_est.config.blocks import OneOrList
from hydro_est.config.observations import Column, TableSource, Zone
from hydro_est.errors import suggest

ROLES = ("site", "variable", "start", "end", "gap", "kind")


class CalibrationLog(TableSource):
    """A table with the column `end` and, if need be, `start`, `gap`, `kind`, `site`, `variable`."""

    download: None = None
    """No service offers these. Give a `path`."""
    path: str = ""
    """A file, or a pattern with `*`, relative to the working directory."""
    variable: str | None = None
    """The variable of the rows that name none."""
    site: str | None = None
    """The site of the rows that name none."""
    columns: dict[str, Column] = {}
    """The file's names or positions for these columns, if they are not called so."""
    timezone: Zone | None = None
    """The zone of times that carry none. By default, that of the observations."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year. Needed only if all the dates are like 03/04/2020."""

    @field_validator("columns")
    @classmethod
    def _check_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for key in columns.keys() - ROLES:
            raise ValueError(f"unknown key '{key}'. {suggest(key, ROLES)}")
        return columns


def _as_blocks(given: Any) -> Any:
    if isinstance(given, list):
        return [{"path": one} if isinstance(one, str) else one for one in given]
    return {"path": given} if isinstance(given, str) else given


CalibrationLogs = Annotated[
    OneOrList[CalibrationLog] | None,
    BeforeValidator(
        _as_blocks,
        json_schema_input_type=CalibrationLog | str | list[CalibrationLog | str] | None,
    ),
]
