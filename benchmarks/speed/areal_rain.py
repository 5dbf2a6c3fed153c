"""The unknown-input filter against statsmodels' Kalman filter with a wide prior on the input."""

from pathlib import Path

import numpy as np
import shapely
from statsmodels.tsa.statespace import kalman_filter

from benchmarks.speed.race import Race
from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.config.document import read_document
from hydro_est.core.areal.blocks import Areas, Points
from hydro_est.core.areal.gauge_filter import GaugeFilter
from hydro_est.core.areal.rain_field import RainField
from hydro_est.core.arrays import Array
from hydro_est.core.covariance import Covariance
from hydro_est.read.study import read_study
from hydro_est.standardize.areal_rain.record import GaugeRecord
from hydro_est.standardize.areal_rain.series import build_series
from hydro_est.standardize.domain import build_domain

STUDY = Path("../shared/studies/upper_main.yaml")
FIELD = RainField(Covariance("exponential", sill=0.6, range=30.0), rho=0.4, noise_variance=0.15)
WIDE_PRIOR = 1e5


def races(scale: int = 1) -> list[Race]:
    name, (gauges, basins, readings) = (
        ("Upper Main", _upper_main()) if STUDY.exists() else ("simulated gauges", _simulated())
    )
    readings = np.tile(readings, (scale, 1))
    # Both sides get their matrices ready untimed. The peer's univariate method is no faster.
    tuned, peer = GaugeFilter(FIELD, gauges, basins), _wide_prior_filter(gauges, basins, readings)
    means = slice(len(gauges), None)

    def ours() -> Array:
        rain = tuned.run(readings)
        return np.hstack([rain.mean, rain.variance])

    def theirs() -> Array:
        # The compiled filter's own arrays: `filter()` would go on to copy them all.
        result = peer._filter()
        variance = np.diagonal(result.filtered_state_cov)
        return np.hstack([np.asarray(result.filtered_state).T[:, means], variance[:, means]])

    work = f"Unknown-input filter, {name}, {len(readings):,} hours"
    return [Race(work, "statsmodels, wide prior", 20, ours, theirs, tolerance=1e-3)]


def _wide_prior_filter(
    gauges: Points, basins: Areas, readings: Array
) -> kalman_filter.KalmanFilter:
    """The paper's state: the field at the gauges, and each areal mean."""
    cross = basins.cross_covariance(FIELD.covariance, gauges.coordinates)
    among = FIELD.covariance.among(gauges.coordinates)
    # Covariances between two basins affect no estimate or variance; these keep the matrix valid.
    between = cross @ np.linalg.solve(among, cross.T)
    np.fill_diagonal(between, basins.variance(FIELD.covariance))
    covariance = np.block([[among, cross.T], [cross, between]])
    size = len(covariance)
    peer = kalman_filter.KalmanFilter(
        len(gauges),
        size,
        design=np.eye(len(gauges), size),
        obs_cov=FIELD.noise_variance * np.eye(len(gauges)),
        transition=FIELD.rho * np.eye(size),
        selection=np.eye(size),
        state_cov=(1 - FIELD.rho**2) * covariance + WIDE_PRIOR,
        conserve_memory=kalman_filter.MEMORY_CONSERVE & ~kalman_filter.MEMORY_NO_FILTERED,
    )
    peer.bind(readings)
    peer.initialize_known(np.zeros(size), covariance + WIDE_PRIOR)
    return peer


def _upper_main() -> tuple[Points, Areas, Array]:
    study = ArealRainStudy.model_validate(read_document(STUDY).content["studies"]["upper_main"])
    readings = read_study(study)
    record = GaugeRecord.of(build_series(readings))
    domain = build_domain(record.gauges.coordinates, readings.crs, study.basins)
    return record.gauges, Areas(domain.basins.values()), record.readings


def _simulated() -> tuple[Points, Areas, Array]:
    """As many gauges, hours and outages as the Upper Main has."""
    rng = np.random.default_rng(0)
    readings = rng.gamma(0.1, 1.0, (149_016, 1)) * rng.gamma(2.0, 0.5, (149_016, 15))
    for start, gauge in rng.integers(readings.shape, size=(420, 2)):
        readings[start : start + 90, gauge] = np.nan
    basins = Areas(shapely.box(west, 10, west + 20, 60) for west in (5, 25, 45))
    return Points(rng.uniform(0, 70, (15, 2))), basins, readings
