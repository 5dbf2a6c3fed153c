"""Huang & Cressie's models: standardize, predict, and undo the standardization."""

from collections.abc import Sequence

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.field import Estimate, Field, Response
from hydro_est.core.snow.heights import Heights
from hydro_est.core.snow.winters import Climatology, Winters
from hydro_est.core.surface import (
    Layer,
)
from hydro_est.estimate.snow.anomalies import Anomalies
from hydro_est.fit.snow.normals import mean_map
from hydro_est.store.fits import Fit


class PaperModel:
    """A `SeasonalModel` made of a climatology and a model of the standardized readings."""

    def __init__(self, anomalies: Anomalies, fit: Fit, training: Winters) -> None:
        self._anomalies, self._season = anomalies, training.season
        self._normals = Climatology.of(training.in_season).floored()
        self._whole_winter = Climatology.of(training.values).floored()
        self._c1, self._c2 = fit.parameters["c1"], fit.parameters["c2"]

    def at_sites(self, winters: Winters, *, smooth: bool) -> Prediction:
        years = [self._anomalies.at_sites(season, smooth) for season in self._standardized(winters)]
        estimate = _unstandardize(years, self._normals.mean, self._normals.sd)
        # A reading that the model could not use, having no normal or no spread, still stands.
        unused = np.isfinite(winters.in_season) & np.isnan(self._standardized(winters))
        return Prediction(
            np.where(unused, winters.in_season, estimate.mean),
            np.where(unused, 0.0, estimate.variance),
        )

    def hide_each_site(
        self, winters: Winters, weeks: int | None, *, leaky: bool = False
    ) -> Prediction:
        """With `leaky`, the hidden readings stay in the year effect, as they do in the paper."""
        hidden = min(weeks or len(self._season), len(self._season))
        years = [
            self._anomalies.hide_each_site(z, hidden, leaky) for z in self._standardized(winters)
        ]
        return _unstandardize(years, self._normals.mean[-1], self._normals.sd[-1])

    def forecast(self, winters: Winters, week: int) -> Prediction:
        known = self._standardized(winters)[:, : max(week + 1 - self._season.start, 0)]
        normals, ahead = self._whole_winter, min(week + 1, winters.values.shape[1] - 1)
        ahead = ahead if np.isfinite(normals.mean[ahead]).any() else week
        years = [self._anomalies.forecast(season) for season in known]
        return _unstandardize(years, normals.mean[ahead], normals.sd[ahead])

    def site_map(self, winters: Winters, weeks: Sequence[int], heights: Heights) -> Field:
        chosen = [week - self._season.start for week in weeks]
        seasons, surface = self._standardized(winters), self._anomalies.surface(heights)
        states = [s for z in seasons for s in self._anomalies.states(z, chosen, surface)]
        offsets = np.repeat([self._anomalies.offset(season) for season in seasons], len(chosen))
        anomaly = Layer(surface, states, np.ones(len(states)), lambda _: offsets[:, None])
        weekly, repeated = mean_map(self._normals.mean, heights.sites), chosen * len(seasons)
        normal = Layer(
            weekly.surface, [weekly.states[w] for w in repeated], weekly.scales[repeated]
        )
        return Field([normal, anomaly], self._combine)

    def ground_map(self, winters: Winters, weeks: Sequence[int], heights: Heights) -> Field:
        """The paper knows no difference."""
        return self.site_map(winters, weeks, heights)

    def _standardized(self, winters: Winters) -> Array:
        return self._normals.standardize(winters.in_season)

    def _combine(self, layers: Sequence[Prediction], places: Array) -> Response:
        """SWE = mu + C1 mu^C2 Z, with the errors of both the mean map and Z."""
        normal, anomaly = layers
        mean = np.maximum(normal.mean, 0.0)
        sd = self._c1 * mean**self._c2
        with_normal = np.maximum(1 + self._c2 * anomaly.mean * sd / np.maximum(mean, 25.0), 0.0)
        variance = with_normal**2 * normal.variance + sd**2 * anomaly.variance
        swe = normal.mean + sd * anomaly.mean
        slopes = [with_normal * (swe > 0), sd * (swe > 0)]
        return Response(Estimate.of(Prediction(swe, variance)), slopes)


def _unstandardize(years: Sequence[Prediction], mean: Array, sd: Array) -> Prediction:
    """Where the other sites say nothing, the prediction is the normal."""
    z = np.nan_to_num([year.mean for year in years], nan=0.0)
    variance = np.nan_to_num([year.variance for year in years], nan=1.0)
    return Prediction(mean + sd * z, sd**2 * variance)
