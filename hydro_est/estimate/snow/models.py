"""From a model's settings and its fit to the model itself."""

from hydro_est.config.snow import KalmanModel, KrigingModel
from hydro_est.estimate.snow.anomalies import FilteredWeeks, KrigedWeeks
from hydro_est.estimate.snow.auto import NeighbourModel
from hydro_est.estimate.snow.field import SeasonalModel
from hydro_est.estimate.snow.paper import PaperModel
from hydro_est.fit.snow import SeasonalSettings
from hydro_est.standardize.winters import Winters
from hydro_est.store.fits import Fit


def build_model(settings: SeasonalSettings, fit: Fit, training: Winters) -> SeasonalModel:
    match settings:
        case KrigingModel():
            return PaperModel(KrigedWeeks(settings, fit, training), fit, training)
        case KalmanModel():
            return PaperModel(FilteredWeeks(settings, fit, training), fit, training)
    return NeighbourModel(fit, training)
