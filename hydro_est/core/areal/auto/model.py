"""What `auto` is made from, what it learns, and what it gives at points."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hydro_est.core.areal.auto.from_gauges import GaugeLaw
from hydro_est.core.areal.auto.from_radar import RadarLaw
from hydro_est.core.areal.auto.long_totals import LongTotals
from hydro_est.core.areal.intensity import IntensityLaw
from hydro_est.core.areal.radar import Radar
from hydro_est.core.areal.rain_field import RainField
from hydro_est.core.arrays import Z90, Array, Indices, Mask


@dataclass(frozen=True)
class Sources:
    """All that was measured over some steps, in mm."""

    xy: Array
    rain: Array
    """(steps, gauges), of the readings that fit the steps."""
    totals: LongTotals | None = None
    radar: Radar | None = None

    def of_gauges(self, which: Indices) -> Self:
        totals = self.totals and self.totals[:, which]
        return replace(self, xy=self.xy[which], rain=self.rain[:, which], totals=totals)

    @cached_property
    def timed(self) -> Indices:
        """The gauges that have any reading of a single step."""
        return np.flatnonzero(np.isfinite(self.rain).any(axis=0))

    @cached_property
    def untimed(self) -> Indices:
        """The gauges that have any longer total. One may be of both kinds."""
        return np.flatnonzero(np.isfinite(self.totals.amount).any(axis=0) if self.totals else [])


@dataclass(frozen=True)
class AutoRain:
    unit_mm: float
    """The usual wet reading. All the laws are in this unit."""
    field: RainField
    """Says how much of the error at points is left in the mean over an area."""
    gauges: GaugeLaw
    error: IntensityLaw | None
    """Multiplies kriging's variance. None if no gauge could be predicted from another."""
    radar: RadarLaw | None = None
    radar_error: IntensityLaw | None = None

    @property
    def knows_error(self) -> bool:
        return self.error is not None

    def interval(self, rain: "PointRain") -> tuple[Array, Array]:
        """The ends of the 90% interval of a gauge's reading."""
        plain, adjusted = (
            law.ends_at(rain.mean / self.unit_mm) if law else np.full((2, *rain.mean.shape), Z90)
            for law in (self.error, self.radar_error)
        )
        below, above = np.where(rain.by_radar, adjusted, plain) * np.sqrt(rain.variance)
        return np.maximum(rain.mean - below, 0.0), rain.mean + above


@dataclass(frozen=True)
class PointRain:
    """(steps, points), in mm."""

    mean: Array
    variance: Array
    """Of a gauge's reading there."""
    kriging_variance: Array
    """The part of that which the gauges' places decide, for a sill of one."""
    by_radar: Mask

    @classmethod
    def unknown(cls, steps: int, points: int) -> Self:
        mean, variance, kriging_variance = np.full((3, steps, points), np.nan)
        return cls(mean, variance, kriging_variance, np.zeros((steps, points), bool))

    def __getitem__(self, which: Indices | tuple[slice, slice]) -> Self:
        return replace(self, **{name: values[which] for name, values in vars(self).items()})

    def __setitem__(self, which: tuple[slice, slice], part: "PointRain") -> None:
        for name, values in vars(part).items():
            getattr(self, name)[which] = values
