"""Fit a seasonal model to the fitting years of a weekly cube."""

from hydro_est.config.snow import AutoModel, KalmanModel, KrigingModel, SnowStudy
from hydro_est.core.snow.winters import Winters
from hydro_est.fit.snow.auto import fit_auto
from hydro_est.fit.snow.paper import fit_kalman, fit_kriging
from hydro_est.standardize.winters import winters_of
from hydro_est.store.fits import Fit, write_fit
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset

SeasonalSettings = KrigingModel | KalmanModel | AutoModel


def fit_model(settings: SeasonalSettings, training: Winters) -> Fit:
    match settings:
        case KrigingModel():
            return fit_kriging(settings, training)
        case KalmanModel():
            return fit_kalman(settings, training)
    return fit_auto(training)


def run(job: Job[SnowStudy]) -> None:
    cube = read_dataset(job.paths.cube)
    fit = fit_model(job.model, winters_of(cube, cube["is_fit"]))
    write_fit(fit, job.paths.fit(job.model_name))
