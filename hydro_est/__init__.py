"""Reproducible hydrologic estimation: kriging and four Kalman filters, honestly validated.

The names in `__all__` are the public interface, kept working in every later release; docs/python.md
has an example of each method. They load on first use, so that a job imports only what it needs.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "errors": ("InputError",),
    "core.covariance": ("Covariance",),
    "core.variogram": ("empirical_variogram", "fit_variogram"),
    "core.kriging": ("krige", "krige_block", "krige_leave_one_out"),
    "core.space_time": ("SpaceTimeModel", "space_time_filter", "space_time_smoother"),
    "core.areal.unknown_input": ("FilterState", "UnknownInputModel", "filter_unknown_input"),
    "core.areal.blocks": ("Areas", "Points"),
    "core.areal.rain_model": ("RainEstimator",),
    "store.rain_model": ("read_filter_state", "read_rain_model", "write_filter_state"),
    "core.station.aggregate_filter": ("Noise", "aggregate_filter", "instantaneous_filter"),
    "core.station.cloud_dynamics": ("Coefficients",),
    "core.station.station_model": ("station_model",),
    "core.changes.filter": ("Checkpoint", "adaptive_filter"),
    "core.changes.system": ("Rules", "System"),
    "fit.water_quality.detector": ("Detector",),
    "fit.water_quality.series": ("fit_detector",),
    "estimate.water_quality.detect": ("detect_changes",),
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'hydro_est' has no attribute '{name}'")
    return getattr(import_module(f"hydro_est.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
