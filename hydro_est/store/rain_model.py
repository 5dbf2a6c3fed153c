"""A fitted rain model as a stored `Fit`, and a filter's state as a file."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from hydro_est.core import arguments
from hydro_est.core.areal.auto.model import AutoRain
from hydro_est.core.areal.gauge_filter import InputPrior
from hydro_est.core.areal.intensity import IntensityLaw
from hydro_est.core.areal.rain_field import RainField
from hydro_est.core.areal.rain_model import RainModel
from hydro_est.core.areal.unknown_input import FilterState
from hydro_est.core.covariance import Covariance
from hydro_est.errors import InputError
from hydro_est.store.fits import Check, Fit
from hydro_est.store.saved import save_record, saved_record

_A_FIT = "the fit of an areal_rain study, fits/<model>.json"
_AUTO = TypeAdapter(AutoRain)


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


def auto_as_fit(model: AutoRain, checks: list[Check]) -> Fit:
    parameters = as_fit(RainModel(model.field), checks, has_rho=False).parameters
    east, north = model.gauges.upwind_km
    parameters |= {"upwind_east_km": east, "upwind_north_km": north}
    if radar := model.radar:
        parameters |= {
            "radar_scale": radar.scale,
            "radar_blur_km": radar.view.blur_km,
            "radar_east_km": radar.view.shift_km[0],
            "radar_north_km": radar.view.shift_km[1],
            "radar_lead_minutes": radar.view.lead_seconds / 60,
        }
    return Fit(parameters, checks, {"auto": asdict(model)})


def read_step_model(path: Path) -> RainModel | AutoRain:
    with saved_record(path, _A_FIT) as record:
        stored = record["details"]
        return _AUTO.validate_python(stored["auto"]) if "auto" in stored else _model_from(stored)


def read_rain_model(path: Path | str) -> RainModel:
    """The model in a study's fits/<model>.json."""
    with saved_record(path, _A_FIT) as record:
        if "auto" not in record["details"]:
            return _model_from(record["details"])
    raise InputError(
        f"{path} is a fit of `auto`, which runs only in a study. Give another model's, such as "
        "fits/kitanidis.json."
    )


def _model_from(stored: dict[str, Any]) -> RainModel:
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
    arguments.instance("state", state, FilterState)
    save_record({"filter_state": asdict(state)}, path)


def read_filter_state(path: Path | str) -> FilterState:
    """A state that `write_filter_state` saved, to go on from."""
    with saved_record(path, "a filter state that `write_filter_state` saved") as record:
        return FilterState(**record["filter_state"])
