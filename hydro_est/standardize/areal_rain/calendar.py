"""When each step begins and ends, and which steps make up a day or a month."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

DAY = pd.Timedelta(days=1)
_SHORTEST = {"D": DAY, "M": 28 * DAY}


@dataclass(frozen=True)
class Calendar:
    start: pd.Timestamp
    """When the first step began. A source of dates has days from midnight."""
    step: pd.Timedelta
    steps: int

    @classmethod
    def of(cls, series: xr.Dataset) -> Self:
        step = pd.Timedelta(seconds=series.attrs["step_seconds"])
        first_end = series.indexes["time"][0] + DAY * int(series.attrs["daily"])
        return cls(first_end - step, step, series.sizes["time"])

    def edges(self, steps: slice) -> pd.DatetimeIndex:
        """The start of each step, and the end of the last."""
        count = steps.stop - steps.start + 1
        return pd.date_range(self.start + steps.start * self.step, periods=count, freq=self.step)

    def first_step_from(self, time: pd.Timestamp) -> int:
        """A step belongs to the time in which its middle lies. It may be outside the record."""
        return int(np.ceil((time - self.start) / self.step - 0.5))

    def periods(self, unit: str) -> dict[pd.Timestamp, slice]:
        """The steps of each day ("D") or month ("M"), by its first date; none if steps are longer.

        The first and the last may reach beyond the record.
        """
        if self.step > _SHORTEST[unit]:
            return {}
        first, last = (self.start + (step + 0.5) * self.step for step in (0, self.steps - 1))
        starts = pd.period_range(first, last.to_period(unit) + 1, freq=unit).to_timestamp()
        cuts = [self.first_step_from(start) for start in starts]
        return dict(zip(starts, map(slice, cuts, cuts[1:]), strict=False))
