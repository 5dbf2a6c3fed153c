"""The cells of a study and its surveys, as places among its sites."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import ndimage, sparse

from hydro_est.core.arrays import Array
from hydro_est.core.snow.areas import even_sample
from hydro_est.core.snow.heights import Heights, poleward_slope
from hydro_est.core.snow.surveys import Surveys
from hydro_est.standardize.winters import is_southern, positions_of
from hydro_est.store.domain import Domain


@dataclass(frozen=True)
class MappedArea:
    sites: xr.Dataset
    """Anything with the sites' coordinates."""
    domain: Domain

    def day_numbers(self, dates: ArrayLike) -> Array:
        """Counted from the start of a water year."""
        return (np.asarray(dates).astype("datetime64[D]") - self._day_zero).astype(float)

    def dates_of(self, days: Array) -> np.ndarray:
        return self._day_zero + days.astype(int)

    @cached_property
    def _day_zero(self) -> np.datetime64:
        return np.datetime64("2000-04-01" if is_southern(self.sites) else "2000-10-01")

    @cached_property
    def cell_elevation(self) -> Array | None:
        """Of the mapped cells; None unless both they and the sites have one."""
        if self.domain.elevation is None or positions_of(self.sites)[1] is None:
            return None
        return self.domain.elevation[self.domain.mapped]

    @cached_property
    def heights(self) -> Heights:
        (xy, elevation), flat = positions_of(self.sites), self.cell_elevation is None
        return Heights(xy, None if flat else elevation, self.sites["lat"].to_numpy())

    @cached_property
    def places(self) -> Array:
        """Of the mapped cells."""
        shade = None if self._shade is None else self._shade[self.domain.mapped]
        return self.heights.places(self.domain.cells, self.cell_elevation, shade)

    @cached_property
    def weights_km2(self) -> Array:
        """Of each cell in the whole area: the basins, or else all that is mapped."""
        return self.domain.covered_km2 if self.domain.basins else np.ones(len(self.places))

    @cached_property
    def sample(self) -> Array:
        """A few places that stand for the whole area."""
        return self.places[even_sample(sparse.csr_array(self.weights_km2[None]), 0)]

    def places_of(self, points: pd.DataFrame) -> Array:
        """Of rows with `x_km`, `y_km` and `elevation`; the terrain gives what they lack."""
        domain, xy = self.domain, points[["x_km", "y_km"]].to_numpy()
        if self._shade is None or domain.elevation is None:
            return self.heights.places(xy, None)
        at = np.array([domain.y_km[0] - xy[:, 1], xy[:, 0] - domain.x_km[0]]) / domain.cell_km
        nearest = ndimage.distance_transform_edt(np.isnan(domain.elevation), return_indices=True)[1]
        ground, shade = (
            ndimage.map_coordinates(grid, at, order=1, mode="nearest")
            for grid in (domain.elevation[tuple(nearest)], self._shade)
        )
        given = points["elevation"].to_numpy()
        return self.heights.places(xy, np.where(np.isnan(given), ground, given), shade)

    @cached_property
    def _shade(self) -> Array | None:
        if self.domain.elevation is None or self.cell_elevation is None:
            return None
        southern = is_southern(self.sites)
        return poleward_slope(self.domain.elevation, self.domain.cell_km, southern=southern)

    def gather(self, rows: pd.DataFrame) -> tuple[Surveys, pd.DataFrame]:
        """Rows of surveys as arrays, and a row for each spot. Repeats of a spot are averaged."""
        days, survey = np.unique(self.day_numbers(rows["time"]), return_inverse=True)
        by_spot = rows.groupby(["x_km", "y_km"])
        spots = by_spot["elevation"].mean().reset_index()
        swe = rows["value"].groupby([survey, by_spot.ngroup().to_numpy()]).mean()
        survey, spot = (swe.index.get_level_values(level).to_numpy() for level in (0, 1))
        return Surveys(days, self.places_of(spots), survey, spot, swe.to_numpy()), spots
