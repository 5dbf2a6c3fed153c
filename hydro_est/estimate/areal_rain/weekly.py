"""A seasonal model's estimates of weekly rain."""

import xarray as xr

from hydro_est.config.areal_rain import WeeklyModel
from hydro_est.estimate.snow.mapped_model import MappedModel
from hydro_est.estimate.snow.models import build_model
from hydro_est.estimate.snow.products import estimate_snow
from hydro_est.standardize.winters import winters_of
from hydro_est.store.domain import Domain
from hydro_est.store.fits import Fit


def estimate_weekly(
    settings: WeeklyModel, fit: Fit, cube: xr.Dataset, domain: Domain
) -> xr.Dataset:
    """All that the model gives in a snow study, named for rain."""
    model = build_model(settings.model, fit, winters_of(cube, cube["is_fit"]))
    estimate = estimate_snow(MappedModel(model, cube, domain))
    for variable in estimate.data_vars.values():
        if "long_name" in variable.attrs:
            variable.attrs["long_name"] = variable.long_name.replace("SWE", "weekly precipitation")
    names = [str(name) for name in estimate.data_vars if "swe" in str(name)]
    return estimate.rename({name: name.replace("swe", "precipitation") for name in names})
