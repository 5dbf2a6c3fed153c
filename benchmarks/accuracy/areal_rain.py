"""Test the areal estimate on real rain, by thinning the densest parts of Emilia-Romagna's network.

Each model sees a few gauges of a square, and is fitted to those alone. The reference is the
Thiessen mean of the square's other gauges.
"""

import argparse
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist

from hydro_est.config.areal_rain import ArealRainStudy, GaugeModel, StepModel
from hydro_est.core.areal.auto.areas import over_areas
from hydro_est.core.areal.auto.estimator import AutoEstimator
from hydro_est.core.areal.auto.fitting import fit_auto_rain
from hydro_est.core.areal.auto.model import AutoRain, Sources
from hydro_est.core.areal.blocks import Areas
from hydro_est.core.areal.interpolation import THIESSEN, Interpolator
from hydro_est.core.areal.rain_model import RainEstimator, RainModel
from hydro_est.core.arrays import Z90, Indices
from hydro_est.core.covers.steps import HOUR
from hydro_est.fit.areal_rain import fit_rain_model
from hydro_est.read.study import read_study
from hydro_est.standardize.areal_rain.record import GaugeRecord
from hydro_est.standardize.areal_rain.series import build_series

SIDE_KM, SQUARES, KEPT, DRAWS = 35.0, 4, 5, 10
MODELS = {
    "auto": {"method": "auto"},
    "unknown_input": {"method": "unknown_input"},
    "constant_variance": {"method": "unknown_input", "variance": "constant"},
    "block_kriging": {"method": "ordinary_kriging"},
    "kalman": {"method": "kalman"},
    "inverse_distance": {"method": "inverse_distance"},
    "thiessen": {"method": "thiessen"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", default="../shared/data/rain/emilia_romagna_8_days.nc")
    study = ArealRainStudy.model_validate(
        {"kind": "areal_rain", "observations": {"path": parser.parse_args().file}, "models": MODELS}
    )
    series = build_series(read_study(study), seconds=HOUR)
    record = GaugeRecord.of(series.isel(time=slice(1, -1)))  # the first and last hours are partial
    rng, trials = np.random.default_rng(0), []
    for square, inside in densest_squares(record):
        print(f"A square of {SIDE_KM:g} km with {len(inside)} gauges")
        for _ in range(DRAWS):
            kept, others = np.split(rng.permutation(inside), [KEPT])
            trials += [
                trial(settings, record, square, kept, others).assign(model=name)
                for name, settings in study.gauge_models.items()
            ]
    print(summary(pd.concat(trials)).to_string(float_format="{:.3f}".format))


def densest_squares(record: GaugeRecord) -> Iterator[tuple[Areas, Indices]]:
    """Squares that do not overlap, chosen by their number of gauges without a gap."""
    complete = np.flatnonzero(np.isfinite(record.readings).all(axis=0))
    places = record.gauges.coordinates[complete]
    axes = (
        np.arange(low, high, 2.0) for low, high in zip(places.min(0), places.max(0), strict=True)
    )
    centres = np.array(list(product(*axes)))
    for _ in range(SQUARES):
        inside = cdist(centres, places, "chebyshev") <= SIDE_KM / 2
        best = inside.sum(axis=1).argmax()
        square = shapely.box(*centres[best] - SIDE_KM / 2, *centres[best] + SIDE_KM / 2)
        yield Areas([square]), complete[inside[best]]
        centres = centres[np.abs(centres - centres[best]).max(axis=1) >= SIDE_KM]


def trial(
    settings: StepModel, record: GaugeRecord, square: Areas, kept: Indices, others: Indices
) -> pd.DataFrame:
    """The hours in which some gauge of the square is wet."""
    thin = GaugeRecord(record.names[kept], record.gauges[kept], record.readings[:, kept])
    if isinstance(settings, GaugeModel):
        model: RainModel | AutoRain = (linear := fit_rain_model(settings, thin)[0])
        rain = RainEstimator(linear, thin.gauges, square, screen=False).run(thin.readings)
    else:
        sources = Sources(thin.gauges.coordinates, thin.readings)
        model = fit_auto_rain(sources, HOUR)
        rain = over_areas(AutoEstimator(model, sources), square, np.arange(len(thin.readings)))
    constant = RainEstimator(RainModel(model.field), thin.gauges, square, screen=False).run(
        thin.readings
    )
    dense = Interpolator(model.field, record.gauges[others], square, THIESSEN)
    reference = dense.run(record.readings[:, others])
    # The reference has an error too. The model gives its size, at the same intensity.
    both = rain.sd * np.sqrt(1 + reference.variance / constant.sd**2)
    error = (rain.mean - reference.mean)[:, 0]
    table = {
        "predicted": rain.mean[:, 0],
        "error": error,
        "covered": np.abs(error) <= Z90 * rain.sd[:, 0],
        "covered_allowing": np.abs(error) <= Z90 * both[:, 0],
    }
    return pd.DataFrame(table)[(record.readings[:, [*kept, *others]] > 0).any(axis=1)]


def summary(hours: pd.DataFrame) -> pd.DataFrame:
    heavy = hours[hours["predicted"] > 3]
    every, storms = (part.groupby("model", sort=False) for part in (hours, heavy))
    return pd.DataFrame(
        {
            "hours": every.size(),
            "rmse": every["error"].agg(lambda error: np.sqrt(np.mean(error**2))),
            "bias": every["error"].mean(),
            "coverage": every["covered"].mean(),
            "allowing": every["covered_allowing"].mean(),
            "hours >3": storms.size(),
            "coverage >3": storms["covered"].mean(),
            "allowing >3": storms["covered_allowing"].mean(),
        }
    )


if __name__ == "__main__":
    main()
