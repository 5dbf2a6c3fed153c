"""The second promise: stored results open in later releases, and saved states go on."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hydro_est as he
from hydro_est.fit.station_rain.model import StationFit
from hydro_est.store.fits import read_fit
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.tables import read_parquet
from hydro_est.store.version import FORMAT_VERSION
from tests.released.contents import summary
from tests.released.releases import RELEASES, frozen, label
from tests.released.states import rain_estimator, read_sensor

each_release = pytest.mark.parametrize("release", RELEASES, ids=label)
STORED = [
    pytest.param(release / "results" / file, known, id=f"{release.name}/{file}")
    for release in RELEASES
    for file, known in frozen(release, "results").items()
]


def test_every_earlier_format_is_frozen():
    earlier = {f"format_{number}" for number in (1, *range(1, FORMAT_VERSION))}
    assert earlier <= {release.name for release in RELEASES}


@pytest.mark.parametrize(("path", "known"), STORED)
def test_a_stored_file_opens_whole_with_the_values_that_it_had(path, known):
    found = summary(path)
    for name, sums in known.items():
        assert found[name] == pytest.approx(sums, rel=1e-10, abs=1e-9), name


@each_release
@pytest.mark.parametrize("kind", ["snow", "areal_rain", "station_rain"])
def test_the_stored_predictions_give_the_stored_scores(release, kind):
    tables = release / "results" / kind / "tables"
    held_out = read_parquet(tables / "held_out.parquet")
    for score in pd.read_csv(tables / "scores.csv").itertuples():
        own = held_out[(held_out["model"] == score.model) & (held_out["task"] == score.task)]
        assert np.sqrt(own.eval("(observed - predicted) ** 2").mean()) == pytest.approx(score.rmse)


@each_release
def test_a_stored_rain_fit_and_series_give_the_stored_estimate(release):
    folder = release / "results/areal_rain"
    series = read_dataset(folder / "series.nc")
    readings = series["precipitation"].transpose("time", "site").to_numpy()
    stored = read_dataset(folder / "estimates/kitanidis.nc")["mean"][0]
    # The study's map is not quite the estimator's exact square.
    assert_allclose(rain_estimator(release).run(readings).mean[:, 0], stored, rtol=0.005)


@each_release
def test_a_stored_station_fit_is_a_model_again(release):
    fit = read_fit(release / "results/station_rain/fits/auto.json")
    forecaster = StationFit.from_details(fit.details).forecasters["3h"]
    assert (forecaster.hours, forecaster.values["q"]) == (3, fit.parameters["q_3h"])


@each_release
def test_a_saved_rain_filter_goes_on_as_if_it_had_never_stopped(release):
    table = pd.read_csv(release / "states/simulated_rain.csv")
    readings, later = table.filter(like="gauge").to_numpy(), ~table["fed"]
    estimator, state = rain_estimator(release), release / "states/rain_filter.json"
    resumed = estimator.run(readings[later], he.read_filter_state(state))
    whole = estimator.run(readings)
    for name in ("mean", "sd"):
        assert_allclose(getattr(resumed, name), getattr(whole, name)[later], rtol=1e-9)
        assert_allclose(getattr(resumed, name)[:, 0], table[name][later], rtol=1e-6)
    assert not np.allclose(estimator.run(readings[later]).mean, resumed.mean, rtol=1e-6)


@each_release
def test_a_saved_detector_goes_on_as_if_it_had_never_stopped(release):
    folder = release / "states"
    readings, fed = read_sensor(folder)
    resumed = he.detect_changes(readings[~fed], he.Detector.load(folder / "detector_fed.json"))
    whole = he.detect_changes(readings, he.Detector.load(folder / "detector_fitted.json"))
    pd.testing.assert_frame_equal(resumed.steps, whole.steps[~fed], rtol=1e-6)
    pd.testing.assert_frame_equal(resumed.changes, whole.changes, rtol=1e-6)
    (then,) = pd.read_csv(folder / "simulated_changes.csv", parse_dates=["onset"]).itertuples()
    (now,) = resumed.changes.itertuples()
    assert now.onset == then.onset and fed[now.onset]
    assert now.size == pytest.approx(then.size) == pytest.approx(0.3, abs=0.03)
