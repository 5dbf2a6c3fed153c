"""A fitted model set over a cube and a mapped area: what every product starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from hydro_est.core.arrays import Array, Mask, mean_of_known
from hydro_est.core.chunks import for_each_chunk
from hydro_est.core.snow.field import Field
from hydro_est.core.snow.heights import Heights
from hydro_est.core.snow.winters import Winters
from hydro_est.estimate.snow.models import SeasonalModel
from hydro_est.standardize.winters import winters_of
from hydro_est.store.domain import Domain


@dataclass(frozen=True)
class Scene:
    model: SeasonalModel
    cube: xr.Dataset
    domain: Domain

    @cached_property
    def winters(self) -> Winters:
        return winters_of(self.cube)

    @property
    def latest(self) -> Winters:
        return self.winters.in_years([-1])

    @cached_property
    def weeks_so_far(self) -> range:
        """The latest season, up to the last week in which a fair part of its sites reported."""
        reporting = np.isfinite(self.latest.in_season[0]).sum(axis=1)
        return self.winters.season[: np.flatnonzero(reporting >= reporting.max() / 4)[-1] + 1]

    @property
    def now(self) -> int:
        return self.weeks_so_far[-1]

    @cached_property
    def elapsed(self) -> Mask:
        """(years, weeks, 1): false for the weeks to come, and for a season with no reading."""
        values = self.winters.in_season
        elapsed = np.isfinite(values).any(axis=(1, 2), keepdims=True).repeat(values.shape[1], 1)
        elapsed[-1, len(self.weeks_so_far) :] = False
        return elapsed

    @cached_property
    def cell_elevation(self) -> Array | None:
        """Of the mapped cells; None unless both they and the sites have one."""
        if self.domain.elevation is None or self.winters.elevation is None:
            return None
        return self.domain.elevation[self.domain.mapped]

    @cached_property
    def heights(self) -> Heights:
        flat = self.cell_elevation is None
        return Heights(self.winters.xy, None if flat else self.winters.elevation)

    @cached_property
    def places(self) -> Array:
        return self.heights.places(self.domain.cells, self.cell_elevation)

    @cached_property
    def present(self) -> Field:
        return self.model.field(self.latest, [self.now], self.heights)

    @cached_property
    def normal_map(self) -> Array:
        """The mean of the fitting years' maps for the present week."""
        training = winters_of(self.cube, self.cube["is_fit"])
        field = self.model.field(training, [self.now], self.heights)
        return mean_of_known(self.on_grid(field.settled())[0], 0).astype(np.float32)

    def on_grid(self, field: Field) -> Array:
        """Mean, sd and whether the mean was clipped, each (weeks, cells)."""
        result = np.empty((3, field.weeks, len(self.places)), np.float32)

        def estimate_part(part: slice) -> None:
            estimate = field.at(self.places[part])
            result[..., part] = estimate.mean, estimate.sd, estimate.clipped

        for_each_chunk(estimate_part, len(self.places), max(len(self.winters.xy), field.weeks))
        return result

    def as_cube(self, values: Array) -> Array:
        """(years × weeks, n) or (years, weeks, n) values as (n, weeks, years), where elapsed."""
        return np.where(self.elapsed, values.reshape(*self.elapsed.shape[:2], -1), np.nan).T
