import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from hydro_est.config.snow import BASELINES, HONEST_TASKS
from hydro_est.fit.snow import fit_model
from hydro_est.standardize.winters import winters_of
from hydro_est.validate.comparison import compare_models
from hydro_est.validate.scores import gaussian_crps, score
from hydro_est.validate.snow.baselines import baselines
from hydro_est.validate.snow.tasks import held_out
from tests.snow_cubes import MODELS, WEEKS, cube_of, snowpack

ALL = slice(None)
HIDDEN = {  # (sites, weeks, years) when site 0 is predicted in the last year
    "missing_season": (0, ALL, -1),
    "outage": (0, WEEKS >= 5, -1),
    "new_site": (0, ALL, ALL),
    "forecast": (ALL, WEEKS >= 6, -1),
    "paper": (0, ALL, -1),
}


def table_of(model, tasks, cube):
    if model in BASELINES:
        return baselines(cube, tasks).query("model == @model")
    fit = fit_model(MODELS[model], winters_of(cube, cube["is_fit"]))
    return held_out(model, MODELS[model], fit, cube, tasks)


def before_and_after_changing_the_hidden(model, task):
    swe, xy, elevation = snowpack(sites=7, years=9, gaps=0.04)
    swe[0, WEEKS == 6, -1] = 400.0
    changed = swe.copy()
    changed[HIDDEN[task]] = 3 * changed[HIDDEN[task]] + 200
    tables = (table_of(model, [task], cube_of(values, xy, elevation)) for values in (swe, changed))
    before, after = (table.query("site == 's0'").iloc[-1] for table in tables)
    assert after["observed"] > before["observed"]
    return (row[["predicted", "sd", "lower", "upper"]].to_numpy(float) for row in (before, after))


@pytest.mark.parametrize(
    ("model", "task"),
    [
        *((model, task) for model in [*MODELS, "climatology"] for task in HONEST_TASKS),
        ("persistence", "outage"),
        ("persistence", "forecast"),
    ],
)
def test_no_prediction_moves_with_what_is_hidden_from_it(model, task):
    before, after = before_and_after_changing_the_hidden(model, task)
    assert np.isfinite(before).all()
    np.testing.assert_allclose(after, before, rtol=1e-9)


def test_the_papers_own_cross_validation_does_leak():
    before, after = before_and_after_changing_the_hidden("case3", "paper")
    assert after[0] > 1.1 * before[0]


def test_on_simulated_snow_auto_gains_from_the_past_and_its_intervals_hold():
    cubes = [cube_of(*snowpack(sites=10, years=30, seed=seed), test_years=10) for seed in range(3)]
    tasks = ["missing_season", "outage", "forecast"]
    tables = [table_of(model, tasks, cube) for model in ("auto", "case2") for cube in cubes]
    scores = score(pd.concat(tables, ignore_index=True)).set_index(["model", "task"])
    ratio = scores["rmse"]["auto"] / scores["rmse"]["case2"]
    # These sites never drift and differ by distance alone, which is all that case 2 knows of.
    assert ratio["missing_season"] < 1.1
    assert ratio[["outage", "forecast"]].max() < 1
    assert scores["coverage"]["auto"].between(0.8, 0.98).all()


def test_a_site_that_the_rest_cannot_do_without_gets_no_new_site_prediction():
    swe, xy, elevation = snowpack(sites=3)
    swe[2, :, :-2] = np.nan
    cube = cube_of(swe, xy, elevation)
    assert table_of("case1", ["new_site"], cube).empty
    assert set(table_of("auto", ["new_site"], cube)["site"]) == {"s0", "s1"}


def test_persistence_is_the_last_visible_reading():
    swe, xy, elevation = snowpack()
    swe[0, WEEKS == 4, -1] = np.nan
    table = table_of("persistence", ["outage"], cube_of(swe, xy, elevation))
    last = table[table["time"] == table["time"].max()]["predicted"].to_numpy()
    np.testing.assert_allclose(last, [*swe[0, WEEKS == 3, -1], *swe[1:, WEEKS == 4, -1].ravel()])


def test_scores_by_hand():
    rows = {"observed": [3.0, 1.0], "predicted": [1.0, 2.0], "sd": [1.0, 2.0]}
    table = pd.DataFrame(rows).assign(model="m", task="t", lower=0.0, upper=2.5)
    found = score(table).iloc[0][["n", "crv1", "crv2", "rmse", "mae", "coverage"]]
    assert list(found) == pytest.approx([2, 0.75, 2.125**0.5, 2.5**0.5, 1.5, 0.5])


def test_crps_is_its_integral():
    below = quad(lambda x: norm.cdf(x, 0, 2) ** 2, -30, 1.3)[0]
    above = quad(lambda x: norm.sf(x, 0, 2) ** 2, 1.3, 30)[0]
    found = gaussian_crps(np.array([1.3, -1.3]), np.array([2.0, 0.0]))
    np.testing.assert_allclose(found, [below + above, 1.3])


def test_many_sites_in_few_years_do_not_make_a_difference_sure():
    errors = {"a": [1.0, 1.0, 1.0, 3.0], "b": [2.0] * 4, "c": [4.0] * 4}
    rows = [
        (model, "task", site, year, 0.0, error)
        for model, years in errors.items()
        for year, error in enumerate(years)
        for site in range(100)
    ]
    table = pd.DataFrame(rows, columns=["model", "task", "site", "time", "observed", "predicted"])
    found = compare_models(table).set_index(["model", "other"])
    assert found.loc[("a", "b"), "rmse_difference"] == pytest.approx(3**0.5 - 2)
    assert found.loc[("a", "b"), "lower"] < 0 < found.loc[("a", "b"), "upper"]
    assert found.loc[("a", "c"), "upper"] < 0


def test_a_course_beside_a_pillow_does_not_give_it_away():
    swe, xy, elevation = snowpack()
    xy[1] = xy[0] + 0.1
    swe[1, WEEKS % 4 != 2] = np.nan
    changed = swe.copy()
    changed[1] *= 3
    before, after = (
        table_of("auto", ["new_site"], cube_of(values, xy, elevation)).query("site == 's0'")
        for values in (swe, changed)
    )
    np.testing.assert_allclose(after["predicted"], before["predicted"])
