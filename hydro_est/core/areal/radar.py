"""Gridded rain as the models see it."""

from typing import Protocol

from hydro_est.core.arrays import Array, Indices, Mask


class Radar(Protocol):
    """On square cells in the gauges' coordinate system, and on the steps of their record."""

    @property
    def x_km(self) -> Array:
        """The cells' centres, rising in equal steps."""

    @property
    def y_km(self) -> Array:
        """Likewise, with the same step."""

    @property
    def frame_seconds(self) -> float:
        """The length of its own intervals."""

    @property
    def delay_seconds(self) -> float:
        """The least lead at which no step's total needs a frame that ends after the step."""

    def covers(self, steps: Indices) -> Mask:
        """Whether it has any frame in each step."""

    def totals(self, steps: Indices, lead_seconds: float = 0.0) -> Array:
        """(steps, y, x) mm over spans that much earlier than the steps; NaN where it is unknown."""
