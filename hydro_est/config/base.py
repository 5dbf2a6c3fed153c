"""What every block of a study file shares."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from hydro_est.errors import suggest

_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}


class UnknownKeyError(ValueError):
    """Carries the key, so that the message can point at its line."""

    def __init__(self, key: object, valid: list[str]) -> None:
        super().__init__(f"unknown key '{key}'. {suggest(key, valid)}")
        self.key = key


class Settings(BaseModel):
    """A block of a study file: immutable, and strict about its keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, block: Any) -> Any:
        for key in block if isinstance(block, dict) else ():
            if key not in cls.model_fields:
                raise UnknownKeyError(key, list(cls.model_fields))
        return block


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[^\W_][\w.-]{0,79}", name):
        raise ValueError(
            f"'{name}' becomes a file name, so it must start with a letter or digit and hold at "
            "most 80 letters, digits, '_', '-' and '.'. Rename it."
        )
    return name


def seconds(duration: str) -> float:
    """The length of a duration such as '15min', '1h' or '7d'."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(s|min|h|d|w)", duration.strip().lower())
    if not match or float(match[1]) == 0:
        raise ValueError(f"'{duration}' is not a duration. Write it like 15min, 1h or 7d.")
    return float(match[1]) * _SECONDS[match[2]]


def as_duration(length: int) -> str:
    """Seconds, as a study file would give them."""
    unit = next(unit for unit in ("d", "h", "min", "s") if length % _SECONDS[unit] == 0)
    return f"{length // _SECONDS[unit]}{unit}"


def _check_duration(duration: str) -> str:
    seconds(duration)
    return duration.strip().lower().replace(" ", "")


def _one_year_as_span(span: Any) -> Any:
    span = [span] if isinstance(span, int) else span
    return span * 2 if isinstance(span, list) and len(span) == 1 else span


def _check_span(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError(f"write [first, last]; {span[0]} comes after {span[1]}.")
    return span


Name = Annotated[str, AfterValidator(_check_name)]
Duration = Annotated[str, AfterValidator(_check_duration)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
YearSpan = Annotated[
    tuple[int, int],
    BeforeValidator(_one_year_as_span, json_schema_input_type=tuple[int, int] | int),
    AfterValidator(_check_span),
]


class Years(Settings):
    """Which years the models learn from, and which they are scored on."""

    fit: YearSpan | None = None
    """First and last fitting year."""
    test: YearSpan | None = None
    """First and last test year."""

    def overlap(self: Self) -> bool:
        if self.fit is None or self.test is None:
            return False
        return self.fit[0] <= self.test[1] and self.test[0] <= self.fit[1]
