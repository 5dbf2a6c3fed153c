"""A right call, on simulated data, of every public function, constructor and method."""

import numpy as np
import pandas as pd
from shapely import box

import hydro_est as he
from hydro_est.core.areal.rain_field import RainField
from hydro_est.core.areal.rain_model import RainModel
from hydro_est.core.station.station_model import CloudParameters
from hydro_est.store.fits import write_fit
from hydro_est.store.rain_model import as_fit

RANDOM = np.random.default_rng(0)
SITES, TARGETS = RANDOM.uniform(0, 50, (7, 2)), RANDOM.uniform(0, 50, (5, 2))
READINGS = RANDOM.uniform(1, 3, (6, 7))  # (steps, sites)
COVARIANCE = he.Covariance("exponential", 1.0, 20.0, 0.1)


def public_calls(folder):
    """By name: what to call, and a value for each of its parameters."""
    return _kriging() | _unknown_input() | _rain(folder) | _totals() | _changes() | _sensor(folder)


def _own(thing):
    """The call that builds a dataclass."""
    return type(thing), dict(vars(thing))


def _kriging():
    data = {"sites": SITES, "values": READINGS.T}
    kriging = {"covariance": COVARIANCE, **data, "mean": 2.0, "noise_variance": np.full(7, 0.1)}
    drift = (SITES[:, 0], TARGETS[:, 0])
    model = he.SpaceTimeModel(np.array([0.5, 0.1]), COVARIANCE, 0.1)
    weekly = {"model": model, "sites": SITES, "readings": READINGS, "targets": TARGETS}
    classes = {"estimator": "classical", "bins": 4, "max_distance": 60.0}
    fit = {"model": "exponential", "smoothness": 1.5, "variance": 0.4, "method": "auto"}
    return {
        "Covariance": _own(COVARIANCE),
        "Covariance.among": (COVARIANCE.among, {"points": SITES}),
        "Covariance.between": (COVARIANCE.between, {"targets": TARGETS, "sites": SITES}),
        "Covariance.continuous": (COVARIANCE.continuous, {"distance": READINGS}),
        "Covariance.semivariance": (COVARIANCE.semivariance, {"distance": READINGS}),
        "Covariance.scaled": (COVARIANCE.scaled, {"factor": 2.0}),
        "empirical_variogram": (he.empirical_variogram, data | classes),
        "fit_variogram": (he.fit_variogram, {"empirical": he.empirical_variogram(**data), **fit}),
        "krige": (he.krige, kriging | {"targets": TARGETS, "drift": drift}),
        "krige_block": (he.krige_block, kriging | {"points": TARGETS, "drift": drift}),
        "krige_leave_one_out": (he.krige_leave_one_out, kriging | {"drift": SITES}),
        "SpaceTimeModel": _own(model),
        "space_time_filter": (he.space_time_filter, weekly),
        "space_time_smoother": (he.space_time_smoother, weekly),
    }


def _unknown_input():
    model = he.UnknownInputModel(
        0.8 * np.eye(3), np.ones((3, 1)), np.eye(3), np.eye(2, 3), np.eye(2)
    )
    state = he.FilterState(np.zeros(3), np.eye(3), np.ones((3, 1)))
    run = {"model": model, "observations": READINGS[:, :2], "state": state}
    return {
        "UnknownInputModel": _own(model),
        "FilterState": _own(state),
        "filter_unknown_input": (he.filter_unknown_input, run),
    }


def _rain(folder):
    model, shapes = RainModel(RainField(COVARIANCE, 0.5, 0.1)), [box(0, 0, 30, 30)]
    gauges, areas = he.Points(SITES), he.Areas(shapes)
    estimator = he.RainEstimator(model, gauges, areas)
    state = estimator.run(READINGS).state
    write_fit(as_fit(model, [], has_rho=True), folder / "fit.json")
    he.write_filter_state(state, folder / "state.json")
    network = {"model": model, "gauges": gauges, "targets": areas}
    calls = {
        "Points": (he.Points, {"coordinates": SITES, "elevation": SITES[:, 0]}),
        "Areas": (he.Areas, {"shapes": shapes, "elevation": np.ones(1)}),
        "RainEstimator": (he.RainEstimator, network | {"screen": True, "step_seconds": 3600.0}),
        "RainEstimator.run": (estimator.run, {"readings": READINGS, "state": state}),
        "RainEstimator.total": (
            estimator.total,
            {"readings": READINGS, "first": 1, "points": he.Points(TARGETS)},
        ),
        "read_rain_model": (he.read_rain_model, {"path": folder / "fit.json"}),
        "read_filter_state": (he.read_filter_state, {"path": folder / "state.json"}),
        "write_filter_state": (he.write_filter_state, {"state": state, "path": folder / "a.json"}),
    }
    field = {"covariance": COVARIANCE}
    for name, places in (("Points", gauges), ("Areas", areas)):
        calls[f"{name}.cross_covariance"] = (places.cross_covariance, field | {"sites": TARGETS})
        calls[f"{name}.variance"] = (places.variance, field)
        calls[f"{name}.samples"] = (places.samples, {"count": 10})
    return calls


def _totals():
    coefficients, noise = he.Coefficients(np.ones(6), -np.ones(6), np.ones(6)), he.Noise(1, 1, 1)
    run = {"totals": READINGS[:, 0], "coefficients": coefficients, "noise": noise}
    run |= {"steps": np.ones(6), "dt": np.ones(6), "start": np.ones(2)}
    weather = {"temperature": 285 + READINGS, "dew_point": 283 + READINGS}
    weather |= {"pressure": 1e5 + READINGS, "parameters": CloudParameters()}
    return {
        "Coefficients": _own(coefficients),
        "Noise": _own(noise),
        "Noise.error_variance": (noise.error_variance, {"totals": READINGS}),
        "aggregate_filter": (he.aggregate_filter, run),
        "instantaneous_filter": (he.instantaneous_filter, run),
        "station_model": (he.station_model, weather),
    }


def _changes():
    system = he.System(np.eye(2, 3), np.eye(2), np.eye(3), np.eye(3))
    rules = he.Rules(window=2, threshold=7, wait=1)
    first = {"state": np.zeros(3), "covariance": np.eye(3)}
    start = he.Checkpoint.start(**first)
    run = {"readings": READINGS[:, :2], "system": system, "start": start, "rules": rules}
    return {
        "System": _own(system),
        "System.matrices": (system.matrices, {"steps": 6, "m": 2, "n": 3}),
        "Rules": (he.Rules, vars(rules) | {"spread": np.ones(3)}),
        "Rules.spreads": (rules.spreads, {"states": 3}),
        "Checkpoint": _own(start),
        "Checkpoint.start": (he.Checkpoint.start, first),
        "adaptive_filter": (he.adaptive_filter, run),
    }


def _sensor(folder):
    times = pd.date_range("2024-06-01", periods=60, freq="h")
    series = pd.Series(np.random.default_rng(1).normal(8, 0.1, 60), times)
    screened = {"readings": series, "units": "mg/L", "limits": (0, 14), "screen": True}
    settings = {"periods": [], "threshold": 8.0, "window": 5}
    detector = he.fit_detector(series, **settings)
    detector.save(folder / "detector.json")
    return {
        "fit_detector": (lambda **given: he.fit_detector(**given, **settings), screened),
        "detect_changes": (he.detect_changes, screened | {"detector": detector}),
        "Detector": _own(detector),
        "Detector.hours": (detector.hours, {"times": times}),
        "Detector.times": (detector.times, {"hours": np.arange(5.0)}),
        "Detector.save": (detector.save, {"path": folder / "b.json"}),
        "Detector.load": (he.Detector.load, {"path": folder / "detector.json"}),
        "Detector.from_record": (he.Detector.from_record, {"record": detector.as_record()}),
    }
