"""Calibrate one model for one interval, on the calibration storms of all sites together."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from hydro_est.config.station_rain import COEFFICIENTS, BaselineModel, FilterModel
from hydro_est.core.arrays import Array, Mask
from hydro_est.core.minimum import minimum
from hydro_est.core.station.rain_distributions import gauge_resolution
from hydro_est.fit.station_rain.forecaster import NOISE, Forecaster
from hydro_est.standardize.station_rain.periods import CALIBRATION
from hydro_est.standardize.station_rain.record import Record, records

FEWEST_TOTALS = 10
SEARCH_RANGE = 7.0
"""How far the log of a parameter may move from its starting value."""
_PLAUSIBLE = {"f": 0.5, "h": -0.5, "phi": 0.5}
_NO_RAIN, _LIGHT_RAIN = 1e-12, 0.5
_LEAD_IN_HOURS = 24
_MOST_STORM_HOURS = 30_000


@dataclass(frozen=True)
class Storms:
    """The calibration storms, each with the day before it, joined into one short record."""

    record: Record
    """Its totals are already summed to the interval."""
    counted: Mask
    """The totals that the calibration is judged on."""
    hours: int
    mean_rate: float
    """Of the whole calibration period, wet and dry."""

    @property
    def observed(self) -> Array:
        return self.record.totals.values[self.counted]


def calibration_storms(series: xr.Dataset, hours: int) -> Storms:
    in_storms = (series["storm"].data > 0) & (series["period"].data == CALIBRATION)
    every = 1 + int(in_storms.sum()) // _MOST_STORM_HOURS
    parts, counted, rain, hours_read = [], [], 0.0, 0
    for offset, whole in enumerate(records(series)):
        record = whole.for_calibration()
        blocks = record.blocks(hours)
        rain += float(np.nansum(blocks.values))
        hours_read += blocks.lengths[blocks.known].sum()
        chosen = (record.storm > 0) & ((record.storm + offset) % every == 0)
        so_far = np.append(0, np.cumsum(chosen))
        soon = np.minimum(blocks.last + 1 + max(_LEAD_IN_HOURS, hours), len(chosen))
        kept = so_far[soon] > so_far[blocks.first]
        kept[0] = True  # a record is never empty, even with no storm
        parts.append(replace(record, totals=blocks).take(kept))
        counted.append((record.in_storms(blocks, hours, CALIBRATION) & blocks.any(chosen))[kept])
    return Storms(Record.joined(parts), np.concatenate(counted), hours, rain / max(hours_read, 1))


def calibrate(storms: Storms, model: FilterModel | BaselineModel) -> Forecaster:
    observed = storms.observed
    mean = observed.mean() if observed.any() else max(storms.mean_rate * storms.hours, _NO_RAIN)
    resolution = gauge_resolution(storms.record.totals.values)
    forecaster = Forecaster(model.method, storms.hours, float(mean), resolution)
    enough = len(observed) >= FEWEST_TOTALS and observed.any()
    given = {}
    if isinstance(model, FilterModel):
        given = model.parameters.model_dump(exclude_none=True)
        forecaster = starting_point(forecaster, storms, given)
        if enough:
            forecaster = _least_squares(forecaster, storms, given)
    if enough and model.method == "auto":
        forecaster = replace(forecaster, correction=_correction(forecaster, storms))
    if enough and (model.method == "auto" or not given.keys() >= set(NOISE)):
        forecaster = replace(forecaster, spread=_spread(forecaster, storms))
    return forecaster


def starting_point(forecaster: Forecaster, storms: Storms, given: dict[str, float]) -> Forecaster:
    """The filter with plausible values for all that is neither given nor an hourly series."""
    fill = {}
    for name in COEFFICIENTS:
        if name in storms.record.drivers and name not in given:
            hourly = storms.record.drivers[name]
            stormy = hourly[np.isfinite(hourly) & (storms.record.storm > 0)]
            fill[name] = float(np.median(stormy)) if stormy.size else _PLAUSIBLE[name]
    rate = forecaster.storm_mean / storms.hours
    constants = _PLAUSIBLE | {"f": _PLAUSIBLE["f"] * rate} | fill | given
    scale = max(rate, _LIGHT_RAIN)
    noise = {
        "q": (scale / max(constants["phi"], 1e-3)) ** 2,
        "r0": 0.3 * scale * storms.hours,
        "cr": 0.2,
    }
    values = {name: value for name, value in (noise | constants).items() if name not in fill}
    return replace(forecaster, values=values, fill=fill)


def _least_squares(start: Forecaster, storms: Storms, given: dict[str, float]) -> Forecaster:
    """Make the one-step residuals small, as the paper does.

    They depend only on the ratios of Q and R, so a second term asks for the scale at which they
    have the variance that the filter claims. A weak pull towards the start settles what the storms
    leave open.
    """
    free = [name for name in start.values if name not in given]
    # With f and q unknown the state has no scale of its own: let all that leaves the cloud land.
    lossless = {"f", "h", "phi", "q"} <= set(free)
    free = [name for name in free if not (lossless and name == "phi")]
    if not free:
        return start
    totals, drivers, observed = storms.record.totals, storms.record.drivers, storms.observed
    fixed_system = None if set(free) & set(COEFFICIENTS) else start.system(totals, drivers)
    floor = (1e-3 * start.storm_mean) ** 2
    # A few cloudbursts rule a sum of squares, so heavy tails make the storms count as fewer.
    kurtosis = np.mean((observed - observed.mean()) ** 4) / (observed.var() + floor) ** 2
    pull = max(kurtosis - 1, 2) / (8 * len(observed))

    def moved(logs: Array) -> Forecaster:
        values = start.values | {
            name: start.values[name] * float(np.exp(log))
            for name, log in zip(free, logs, strict=True)
        }
        return replace(start, values=values | ({"phi": -values["h"]} if lossless else {}))

    def cost(logs: Array) -> float:
        trial = moved(logs)
        system = fixed_system or trial.system(totals, drivers)
        filtered = system.filter(trial.noise, start.method != "instantaneous")
        squares = (observed - np.maximum(filtered.forecast[storms.counted], 0)) ** 2 + floor
        misfit = np.log(np.mean(squares / (filtered.forecast_variance[storms.counted] + floor)))
        return np.log(squares.mean()) + 0.1 * misfit**2 + pull * logs @ logs

    bounds = [(-SEARCH_RANGE, SEARCH_RANGE)] * len(free)
    return moved(minimum(cost, np.zeros(len(free)), bounds=bounds))


def _correction(forecaster: Forecaster, storms: Storms) -> list[float]:
    """A Poisson regression of the totals, drawn towards climatology while they are few."""
    totals = storms.record.totals
    forecast = forecaster.forecast(totals, storms.record)[0]
    predictors = forecaster.predictors(totals, storms.record, forecast)[storms.counted]
    known = np.isfinite(predictors)
    typical = np.nansum(predictors, axis=0) / np.maximum(known.sum(axis=0), 1)
    centre = np.append(0, typical[1:])
    centred = np.where(known, predictors, typical) - centre
    relative = storms.observed / forecaster.storm_mean

    def deviance(weights: Array) -> tuple[float, Array]:
        logs, slopes = centred @ weights, np.append(0, weights[1:])
        value = np.sum(np.exp(logs) - relative * logs) + 3 * slopes @ slopes
        return value, (np.exp(logs) - relative) @ centred + 6 * slopes

    weights = minimum(deviance, np.zeros(len(typical)), jac=True)
    weights[0] -= weights @ centre
    return [*weights.tolist(), *typical.tolist()]


def _spread(forecaster: Forecaster, storms: Storms) -> list[float]:
    """The gamma distribution about a forecast that has the best CRPS."""
    totals = storms.record.totals
    forecast = np.maximum(forecaster.forecast(totals, storms.record)[0][storms.counted], 0)
    start = np.array([forecaster.storm_mean, 1, forecaster.storm_mean, 1]) / 2

    def cost(logs: Array) -> float:
        reading = replace(forecaster, spread=list(start * np.exp(logs))).distribution(forecast)
        score = reading.crps(storms.observed).mean() / forecaster.storm_mean
        return np.log(score) + logs @ logs / (10 * len(forecast))

    return (start * np.exp(minimum(cost, np.zeros(4), bounds=[(-6, 3)] * 4))).tolist()
