"""What every seasonal model offers, and the model of some settings and their fit."""

from collections.abc import Sequence
from typing import Protocol

from hydro_est.config.snow import KalmanModel, KrigingModel
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.field import Field
from hydro_est.core.snow.heights import Heights
from hydro_est.core.snow.winters import Winters
from hydro_est.estimate.snow.anomalies import FilteredWeeks, KrigedWeeks
from hydro_est.estimate.snow.auto import NeighbourModel
from hydro_est.estimate.snow.paper import PaperModel
from hydro_est.fit.snow import SeasonalSettings
from hydro_est.store.fits import Fit


class SeasonalModel(Protocol):
    """A fitted model. Weeks are counted along the whole winter, as in `Winters.values`."""

    def at_sites(self, winters: Winters, *, smooth: bool) -> Prediction:
        """(years, season's weeks, sites), from the weeks so far or from the whole season."""

    def hide_each_site(self, winters: Winters, weeks: int | None) -> Prediction:
        """(years, sites) in the last week, each without its latest `weeks` readings, or any."""

    def forecast(self, winters: Winters, week: int) -> Prediction:
        """(years, sites) in the week after `week`, from the readings up to it."""

    def site_map(self, winters: Winters, weeks: Sequence[int], heights: Heights) -> Field:
        """What a site would read anywhere, in the given weeks of each year, year after year."""

    def ground_map(self, winters: Winters, weeks: Sequence[int], heights: Heights) -> Field:
        """The same for the snow on the ground."""


def build_model(settings: SeasonalSettings, fit: Fit, training: Winters) -> SeasonalModel:
    match settings:
        case KrigingModel():
            return PaperModel(KrigedWeeks(settings, fit, training), fit, training)
        case KalmanModel():
            return PaperModel(FilteredWeeks(settings, fit, training), fit, training)
    return NeighbourModel(fit, training)
