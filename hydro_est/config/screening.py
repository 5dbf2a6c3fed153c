"""The `screening` block."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, field_validator

from hydro_est.config.base import Settings
from hydro_est.config.observations import Column, TableSource
from hydro_est.errors import suggest

Test = Literal[
    "out_of_range",
    "repeated_code",
    "stray_date",
    "spike",
    "flat_line",
    "drop_out",
    "gap",
    "counter",
    "false_rain",
    "twin",
    "false_zero",
    "drift",
    "factor",
    "clock",
]
TESTS: tuple[str, ...] = get_args(Test)


def _as_block(given: Any) -> Any:
    return {"path": given} if isinstance(given, str) else given


class Periods(TableSource):
    """A table with the columns `site`, `start`, `end`, `action` and, if need be, `variable`."""

    download: None = None
    """No service offers these. Give a `path`."""
    path: str = ""
    """A file, or a pattern with `*`, relative to the working directory."""
    columns: dict[str, Column] = {}
    """The file's names or positions for these columns, if they are not called so."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year. Needed only if all the dates are like 03/04/2020."""

    @field_validator("columns")
    @classmethod
    def _check_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        roles = ("site", "variable", "start", "end", "action")
        for key in columns.keys() - roles:
            raise ValueError(f"unknown key '{key}'. {suggest(key, roles)}")
        return columns


class Screening(Settings):
    """How the readings are tested before they are used."""

    limits: dict[str, tuple[float | None, float | None]] = {}
    """The least and most that a variable can read, such as `{ph: [5, 10]}`; null keeps our own.

    They are in mm for `swe` and for each reading of `precipitation`, and in each water-quality
    variable's own units.
    """
    skip: list[str] = []
    """The tests to turn off, such as `[flat_line]`, or `all`."""
    periods: Annotated[
        Periods | None, BeforeValidator(_as_block, json_schema_input_type=Periods | str | None)
    ] = None
    """Periods to reject or to trust, whatever the tests say: a file's path, or a block."""

    @field_validator(
        "skip", mode="before", json_schema_input_type=list[Test] | Test | Literal["all"]
    )
    @classmethod
    def _check_tests(cls, given: Any) -> list[str]:
        names = given if isinstance(given, list) else [given]
        for name in names:
            if name not in (*TESTS, "all"):
                raise ValueError(f"unknown test '{name}'. {suggest(name, [*TESTS, 'all'])}")
        return list(TESTS) if "all" in names else names

    @field_validator("limits")
    @classmethod
    def _check_order(cls, limits: dict[str, Any]) -> dict[str, Any]:
        for variable, (least, most) in limits.items():
            if least is not None and most is not None and least >= most:
                raise ValueError(
                    f"write [least, most] for {variable}; {least:g} is not the lesser."
                )
        return limits
