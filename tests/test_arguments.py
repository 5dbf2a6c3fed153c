"""Every public name, given each kind of wrong argument and each spelling of a right one."""

import inspect
import operator
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_equal

import hydro_est as he
from tests.public_calls import COVARIANCE, READINGS, SITES, TARGETS, public_calls
from tests.released.interface import python_names

PARAMETERS = {
    name: [word.strip("*=") for word in words.split() if word != "self" and word[:2] != "**"]
    for name, words in python_names().items()
    if name != "InputError"
}
each_name = pytest.mark.parametrize("name", [name for name in PARAMETERS if PARAMETERS[name]])

MAY_HAVE_GAPS = {"values", "readings", "observations", "totals", "distance", "hours"}
MAY_HAVE_GAPS |= {"temperature", "dew_point", "pressure"}
ELEMENTWISE = {"Covariance.continuous", "Covariance.semivariance", "Noise.error_variance"}
RIGHT_AFTER_ALL = {
    "a number": "alone",
    "infinite": "range max_distance threshold spike_threshold spread distance "
    "Noise.error_variance:totals",
    "negative": "mean coordinates sites targets points drift elevation values readings "
    "observations hours design transition input_matrix observation_matrix unresolved state "
    "f phi Noise.error_variance:totals FilterState:covariance",
    "a row short": "targets points alpha readings observations hours spread f h phi design "
    "Covariance.between:sites Points.cross_covariance:sites Areas.cross_covariance:sites",
    "transposed": "design",
}
"""Arguments that may be so, or that only a later call can judge."""


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    return public_calls(tmp_path_factory.mktemp("saved"))


def with_first(values, cell):
    changed = values.astype(float if isinstance(cell, float) else object)
    changed.flat[0] = cell
    return changed


def with_a_gap(values):
    """Each spelling of the array with its first value missing."""
    hidden = np.isnan(with_first(values, np.nan))
    masked = np.ma.array(with_first(values, -9999.0), mask=hidden)
    table = (pd.Series, pd.DataFrame)[values.ndim - 1](with_first(values, np.nan))
    return {
        "NaN": with_first(values, np.nan),
        "masked": masked,
        "masked rows": list(masked),
        "NA": table.astype("Float64"),
        "NA in lists": with_first(values, pd.NA).tolist(),
        "None in lists": with_first(values, None).tolist(),
    }


def wrong_arrays(name, parameter, right):
    wrong = {
        "complex": right + 1j,
        "dates": np.zeros(right.shape, "datetime64[s]"),
        "a word inside": with_first(right, "T"),
        "ragged": [[1.0, 2.0], [3.0]],
        "infinite": with_first(right, np.inf),
        "negative": -999 * right,
    }
    if parameter == "h":
        wrong["positive"] = wrong.pop("negative")
    if name not in ELEMENTWISE and name != "station_model":
        wrong["more axes"] = right[..., None, None, None]
    if name not in ELEMENTWISE:
        wrong["a row short"] = right[1:]
        if right.shape != right.T.shape:
            wrong["transposed"] = right.T
    return wrong if parameter in MAY_HAVE_GAPS else wrong | with_a_gap(right)


def wrong_values(name, parameter, right, folder):
    wrong = {"an object": object(), "a mapping": {"a": 1}}
    if parameter != "units" and not isinstance(right, Path):
        wrong["a word"] = "north"
    default = inspect.signature(operator.attrgetter(name)(he)).parameters[parameter].default
    if default is not None:
        wrong["None"] = None
    if isinstance(right, np.ndarray):
        return wrong | wrong_arrays(name, parameter, right)
    if isinstance(right, int | float):
        wrong |= {"NaN": np.nan, "infinite": np.inf, "negative": -999, "two": [1, 2]}
        wrong |= {"NA": pd.NA, "masked": np.ma.masked}
        return wrong | ({"a fraction": 1.5} if isinstance(right, int) else {})
    if isinstance(right, Path):
        return wrong | {"a folder": folder, "under a file": right / "x", "a number": 3}
    if isinstance(right, pd.Series):
        undated = right.set_axis(right.index.insert(0, pd.NaT)[:-1])
        wrong |= {"words": right.map("<{}".format), "NaT": undated, "complex": right + 1j}
    return wrong | {"a number": 3.0, "an array": READINGS}


def excused(name, parameter, kind):
    return {parameter, f"{name}:{parameter}"} & set(RIGHT_AFTER_ALL.get(kind, "").split())


def numbers_in(result):
    """A result as nested lists, to compare."""
    if isinstance(result, pd.Index | np.ndarray):
        return np.asarray(result, float).round(9).tolist()
    if isinstance(result, list | tuple):
        return [numbers_in(part) for part in result]
    return numbers_in(list(vars(result).values())) if hasattr(result, "__dict__") else result


@each_name
def test_a_wrong_argument_is_named(name, calls, tmp_path):
    function, right = calls[name]
    assert sorted(right) == sorted(PARAMETERS[name])
    function(**right)
    missed = []
    for parameter, value in right.items():
        for kind, wrong in wrong_values(name, parameter, value, tmp_path).items():
            try:
                function(**right | {parameter: wrong})
                said = "accepted"
            except he.InputError as error:
                # Of two arguments that disagree in size, either may be blamed.
                blamed = right if kind in ("a row short", "transposed") else [parameter]
                said = "" if any(each in str(error) for each in blamed) else str(error)
            if said and not (said == "accepted" and excused(name, parameter, kind)):
                missed.append(f"{parameter}, {kind}: {said}")
    assert missed == []


@each_name
def test_every_spelling_of_an_array_gives_one_result_and_none_is_modified(name, calls):
    function, right = calls[name]
    for parameter, values in right.items():
        if not isinstance(values, np.ndarray):
            continue
        locked = np.asfortranarray(values.copy())
        locked.flags.writeable = False
        table = (pd.Series, pd.DataFrame)[values.ndim - 1](values).astype("Float64")
        groups = [[values.copy(), locked, values.tolist(), table, xr.DataArray(values)]]
        groups += [list(with_a_gap(values).values())] * (parameter in MAY_HAVE_GAPS)
        for spellings in groups:
            before = spellings[0].copy()
            results = [function(**right | {parameter: each}) for each in spellings]
            assert_equal(spellings[0], before)
            if not inspect.isclass(function):
                for result in results[1:]:
                    assert_equal(numbers_in(result), numbers_in(results[0]))


@pytest.mark.parametrize("name", ["read_rain_model", "read_filter_state", "Detector.load"])
@pytest.mark.parametrize("content", [b"", b"\xff\xfe", b"[1]", b'{"format_version": 1}', None])
def test_a_file_of_another_kind_is_named(name, content, calls, tmp_path):
    if content is not None:
        (tmp_path / "other.json").write_bytes(content)
    with pytest.raises(he.InputError, match=r"other\.json"):
        calls[name][0](tmp_path / "other.json")


def test_the_fix_is_named():
    fit = he.fit_variogram(he.empirical_variogram(SITES, READINGS.T))
    with pytest.raises(he.InputError, match=r"Pass its `\.covariance`"):
        he.krige(fit, SITES, READINGS.T, TARGETS)
    with pytest.raises(he.InputError, match=r"values has shape \(6, 7\).*Transpose it"):
        he.empirical_variogram(SITES, READINGS)


def test_named_sites_show_a_square_table_that_is_transposed_or_out_of_order():
    sites = pd.DataFrame(SITES[:6], index=list("abcdef"))
    values = pd.DataFrame(READINGS[:, :6], index=sites.index)
    plain = he.krige(COVARIANCE, SITES[:6], READINGS[:, :6], TARGETS)
    assert_allclose(he.krige(COVARIANCE, sites, values, TARGETS).mean, plain.mean)
    with pytest.raises(he.InputError, match="Transpose it"):
        he.krige(COVARIANCE, sites, values.T, TARGETS)
    with pytest.raises(he.InputError, match="another order"):
        he.space_time_filter(he.SpaceTimeModel([0.5], COVARIANCE), sites, values[::-1].T)


def test_a_drift_may_have_gaps_where_nothing_depends_on_it():
    values, heights = with_first(READINGS[0], np.nan), with_first(SITES[:, 0], np.nan)
    drift = (heights, with_a_gap(TARGETS[:, 0])["masked"])
    found = he.krige(COVARIANCE, SITES, values, TARGETS, drift=drift, noise_variance=0 * heights)
    rest = he.krige(COVARIANCE, SITES[1:], values[1:], TARGETS, drift=(heights[1:], TARGETS[:, 0]))
    assert_allclose(found.mean, with_first(rest.mean, np.nan))
    with pytest.raises(he.InputError, match="drift at the points"):
        he.krige_block(COVARIANCE, SITES, values, TARGETS, drift=drift)
    with pytest.raises(he.InputError, match="drift at the targets"):
        he.krige(COVARIANCE, SITES, values, TARGETS, drift=(SITES, TARGETS[:, 0]))


def test_a_state_is_judged_by_the_filter_that_takes_it(calls):
    for name in ("filter_unknown_input", "RainEstimator.run"):
        function, right = calls[name]
        size = len(right["state"].mean)
        for covariance in (-np.eye(size), np.tri(size), np.eye(size + 1)):
            state = he.FilterState(np.zeros(len(covariance)), covariance)
            with pytest.raises(he.InputError, match="state"):
                function(**right | {"state": state})


def test_a_row_of_readings_is_not_taken_for_one_step():
    with pytest.raises(he.InputError, match="one row a step"):
        he.adaptive_filter(READINGS[:1], he.System(1, 1), he.Checkpoint.start(0, 1), he.Rules())


def test_a_state_that_explodes_unseen_is_refused():
    transition, readings = np.diag([1.0, 1e3]), np.zeros((200, 1))
    model = he.UnknownInputModel(transition, np.zeros((2, 0)), np.eye(2), [[1, 0]], [[1]])
    with pytest.raises(he.InputError, match="without bound"):
        he.filter_unknown_input(model, readings, he.FilterState([0, 0], np.eye(2)))
    system = he.System([1, 0], 1, transition)
    with pytest.raises(he.InputError, match="without bound"):
        he.adaptive_filter(readings, system, he.Checkpoint.start([0, 0], 1), he.Rules())


def test_an_infinite_sensor_reading_is_listed(calls):
    function, right = calls["detect_changes"]
    readings = right["readings"].mask(np.arange(60) == 7, np.inf)
    found = function(readings, right["detector"], screen=False)
    assert list(found.faults["time"]) == [readings.index[7]]


@pytest.mark.parametrize("model", ["gaussian", "matern"])
def test_a_model_too_smooth_for_its_readings_is_refused_and_smooth_readings_pass(model):
    sites = np.random.default_rng(0).uniform(0, 50, (25, 2))
    covariance, rough = he.Covariance(model, range=60, smoothness=5), np.arange(25.0) % 10
    for call in (
        lambda: he.krige(covariance, sites, rough, TARGETS),
        lambda: he.krige_block(covariance, sites, rough, TARGETS),
        lambda: he.krige_leave_one_out(covariance, sites, rough),
        lambda: he.space_time_filter(he.SpaceTimeModel([0.5], covariance), sites, [rough], TARGETS),
    ):
        with pytest.raises(he.InputError, match="ill-conditioned"):
            call()
    mended = he.krige(covariance, sites, rough, TARGETS, noise_variance=0.1).mean
    assert 0 < mended.min() < mended.max() < 9
    smooth = he.krige(covariance, sites, np.sin(sites[:, 0] / 20), TARGETS)
    assert_allclose(smooth.mean, np.sin(TARGETS[:, 0] / 20), atol=0.02)
