"""`auto`: fill the sites' gaps from their neighbours, then map the filled network."""

from collections.abc import Sequence

import numpy as np

from hydro_est.core.snow.calibration import Calibration
from hydro_est.core.snow.field import Field
from hydro_est.core.snow.gap_filling import GapFiller
from hydro_est.core.snow.ground import ground_field
from hydro_est.core.snow.heights import Heights
from hydro_est.core.snow.site_map import site_field
from hydro_est.core.snow.winters import Winters
from hydro_est.store.fits import Fit


class NeighbourModel(GapFiller):
    """A `SeasonalModel`."""

    def __init__(self, fit: Fit, training: Winters) -> None:
        super().__init__(Calibration(**fit.parameters), training)

    def site_map(self, winters: Winters, weeks: Sequence[int], heights: Heights) -> Field:
        filled = self.fill(winters.values, weeks)
        mean, sd = (part.reshape(-1, len(winters.xy)) for part in (filled.mean, filled.sd))
        return site_field(np.maximum(mean, 0.0), sd, heights)

    def ground_map(self, winters: Winters, weeks: Sequence[int], heights: Heights) -> Field:
        so_far = range(max(weeks) + 1)
        filled = self.fill(winters.values, so_far)
        return ground_field(filled, winters.since_solstice[so_far], weeks, heights)
