"""A calibrated model, and its forecasts of the next total."""

from dataclasses import dataclass, field

import numpy as np

from hydro_est.config.station_rain import COEFFICIENTS
from hydro_est.core.arrays import Z90, Array, Mask
from hydro_est.core.station.aggregate_filter import Filtered, Noise, ObservedSystem
from hydro_est.core.station.cloud_dynamics import Coefficients
from hydro_est.core.station.rain_distributions import Gamma, interval_90
from hydro_est.core.station.totals import Totals
from hydro_est.standardize.station_rain.record import Record

NOISE = ("q", "r0", "cr")


@dataclass(frozen=True)
class Forecaster:
    """For totals of one length."""

    method: str
    hours: int
    storm_mean: float
    """Of the calibration storms' totals, or with no storm of all: climatology's forecast."""
    resolution: float
    values: dict[str, float] = field(default_factory=dict)
    """q, r0 and cr, and those of f, h and phi that are constant."""
    fill: dict[str, float] = field(default_factory=dict)
    """For the others, the value of an hour that lacks one."""
    correction: list[float] | None = None
    """Of `auto`: the weights of `predictors`, then their values where the weather is missing."""
    spread: list[float] | None = None
    """The reading is gamma with mean s0 + s1 forecast and sd s2 + s3 mean; or, with none,
    Gaussian as the filter has it."""

    @property
    def is_filter(self) -> bool:
        return bool(self.values)

    def coefficients(self, drivers: dict[str, Array]) -> Coefficients:
        series = {name: np.nan_to_num(drivers[name], nan=fill) for name, fill in self.fill.items()}
        return Coefficients(*((series | self.values)[name] for name in COEFFICIENTS))

    def system(self, totals: Totals, drivers: dict[str, Array]) -> ObservedSystem:
        return ObservedSystem(totals.values, self.coefficients(drivers), totals.lengths)

    @property
    def noise(self) -> Noise:
        return Noise(*(self.values[name] for name in NOISE))

    def filter(self, totals: Totals, drivers: dict[str, Array]) -> Filtered:
        return self.system(totals, drivers).filter(self.noise, self.method != "instantaneous")

    def forecast(self, totals: Totals, record: Record) -> tuple[Array, Array]:
        """Each total from those before it, not yet clipped at zero, and the filter's own sd."""
        if not self.is_filter:
            rates = self._latest_rates(totals) if self.method == "persistence" else self._usual_rate
            return rates * totals.lengths, np.full(len(totals.values), np.nan)
        filtered = self.filter(totals, record.drivers)
        forecast = filtered.forecast
        if self.correction:
            weights, typical = np.reshape(self.correction, (2, -1))
            predictors = self.predictors(totals, record, forecast)
            known = np.where(np.isnan(predictors), typical, predictors)
            forecast = self._usual_rate * totals.lengths * np.exp(known @ weights)
        return forecast, np.sqrt(filtered.forecast_variance)

    def predictors(self, totals: Totals, record: Record, forecast: Array) -> Array:
        """Of the log of a total: the filter's forecast, the latest total, and the weather."""
        rates = np.column_stack(
            [np.maximum(forecast, 0) / totals.lengths, self._latest_rates(totals)]
        )
        weather = totals.sum(record.weather_signs()) / totals.lengths[:, None]
        return np.column_stack(
            [np.ones(len(rates)), np.log(rates / self._usual_rate + 0.2), weather]
        )

    def distribution(self, forecast: Array) -> Gamma:
        base, slope, least_sd, sd_slope = self.spread or [np.nan] * 4
        mean = base + slope * forecast
        return Gamma(mean, least_sd + sd_slope * mean)

    def predictions(self, totals: Totals, record: Record, wanted: Mask) -> dict[str, Array]:
        """The columns of the held-out table. Only `crps` reads the wanted totals themselves."""
        raw, sd = (column[wanted] for column in self.forecast(totals, record))
        predicted, observed = np.maximum(raw, 0), totals.values[wanted]
        lower, upper, crps = raw - Z90 * sd, raw + Z90 * sd, np.full(len(raw), np.nan)
        if self.spread:
            reading = self.distribution(predicted)
            lower, upper = interval_90(reading, self.resolution)
            sd, crps = np.hypot(reading.sd, reading.mean - predicted), reading.crps(observed)
        return {
            "observed": observed,
            "predicted": predicted,
            "sd": sd,
            "lower": np.clip(lower, 0, predicted),
            "upper": np.maximum(upper, predicted),
            "crps": crps,
            "clipped": raw < 0,
        }

    @property
    def _usual_rate(self) -> float:
        return self.storm_mean / self.hours

    def _latest_rates(self, totals: Totals) -> Array:
        rates = np.append(self._usual_rate, totals.values / totals.lengths)[:-1]
        return rates[np.maximum.accumulate(np.where(np.isnan(rates), 0, np.arange(len(rates))))]
