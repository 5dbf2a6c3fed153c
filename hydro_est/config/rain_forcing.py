"""The keys of an areal rain study's ensemble, and of its files for a runoff model."""

from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from hydro_est.config.base import Settings

ForcingFile = Literal["grid", "basins", "swmm"]


class Ensemble(Settings):
    """Equally likely series of basin rain, from which totals get their intervals."""

    members: int = Field(default=200, ge=20, le=5000)
    """How many series. With fewer, the ends of an interval depend more on the seed."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    """The same seed gives the same members."""


def _check_order(dates: tuple[date, date]) -> tuple[date, date]:
    if dates[0] > dates[1]:
        raise ValueError(f"{dates[0]} is after {dates[1]}. Give the first date first.")
    return dates


Dates = Annotated[tuple[date, date], AfterValidator(_check_order)]
