"""A fitted rain model as a stored `Fit`, and a filter's state as a file."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from hydro_est.core.areal.gauge_filter import InputPrior
from hydro_est.core.areal.intensity import IntensityLaw
from hydro_est.core.areal.rain_field import RainField
from hydro_est.core.areal.rain_model import RainModel
from hydro_est.core.areal.unknown_input import FilterState
from hydro_est.core.covariance import Covariance
from hydro_est.errors import InputError
from hydro_est.store.fits import Check, Fit, read_fit
from hydro_est.store.json_file import read_json, write_json


def as_fit(model: RainModel, checks: list[Check], has_rho: bool) -> Fit:
    field, law = model.field, model.intensity
    parameters = {
        "sill": field.covariance.sill,
        "range_km": field.covariance.range,
        **({"rho": field.rho} if has_rho else {}),
        "noise_variance": field.noise_variance,
    }
    if model.prior:
        parameters |= {"input_mean": model.prior.mean, "input_variance": model.prior.variance}
    if law:
        parameters |= {"scale_dry": law.dry, "scale_rate": law.rate, "scale_uneven": law.uneven}
    # JSON has no infinity, which is Thiessen's power.
    return Fit(parameters, checks, asdict(model) | {"power": model.power and str(model.power)})


def read_rain_model(path: Path | str) -> RainModel:
    """The model in a study's fits/<model>.json."""
    stored = read_fit(Path(path)).details
    field, law, prior, power = (stored[key] for key in ("field", "intensity", "prior", "power"))
    return RainModel(
        RainField(Covariance(**field["covariance"]), field["rho"], field["noise_variance"]),
        law and IntensityLaw(**law | {"ends": tuple(map(tuple, law["ends"]))}),
        power and float(power),
        prior and InputPrior(**prior),
        stored["start_multiple"],
        stored["knows_error"],
    )


def write_filter_state(state: FilterState, path: Path | str) -> None:
    """Save every digit, so that a resumed filter goes on as if it had never stopped."""
    write_json({"filter_state": asdict(state)}, Path(path))


def read_filter_state(path: Path | str) -> FilterState:
    """A state that `write_filter_state` saved, to go on from."""
    stored = read_json(Path(path)).get("filter_state")
    if stored is None:
        raise InputError(f"{path}: holds no filter state. Save one with write_filter_state.")
    arrays = {key: np.array(value, float) for key, value in stored.items() if value is not None}
    return FilterState(**arrays)
