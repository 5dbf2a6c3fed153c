"""What manual courses add to pillows, at British Columbia's courses on 1 April from 2011.

Each course is hidden in every year, with any site within 2 km, and mapped from the rest.

    ./run python -m benchmarks.accuracy.snow_courses
"""

import numpy as np
from scipy.spatial.distance import cdist

from hydro_est.config.snow import SnowStudy
from hydro_est.core.snow.heights import Heights
from hydro_est.estimate.snow.models import build_model
from hydro_est.fit.snow import fit_model
from hydro_est.read.study import read_study
from hydro_est.standardize.cube import build_cube
from hydro_est.standardize.snow import daily_series
from hydro_est.standardize.winters import winters_of

DATA, FOLDS = "../shared/data/snow", 20
STUDY = SnowStudy(
    kind="snow",
    observations=[
        {"path": f"{DATA}/{file}", "columns": {"value": "swe_mm"}, "units": "mm"}
        for file in ("bc_swe.parquet", "bc_course_swe.csv.gz")
    ],
    sites=[
        {"path": f"{DATA}/{file}", "columns": {"site": "station"}}
        for file in ("bc_sites.csv", "bc_course_sites.csv")
    ],
    years={"fit": [1991, 2010], "test": [2011, 2025]},
)


def main():
    cube = build_cube(daily_series(read_study(STUDY))["swe"], STUDY.season, STUDY.years, "BC")
    training, test = winters_of(cube, cube["is_fit"]), winters_of(cube, cube["is_test"])
    course, observed = winters_of(cube).is_course, test.in_season[:, -1]
    scored = np.flatnonzero(course & np.isfinite(observed).any(axis=0))
    fit = fit_model(STUDY.models["auto"], training.at_sites(~course))
    for label, offered in (("pillows", ~course), ("pillows and courses", np.ones_like(course))):
        errors, held = [], []
        for hidden in (scored[fold::FOLDS] for fold in range(FOLDS)):
            shown = offered & (cdist(test.xy, test.xy[hidden]).min(axis=1) > 2.0)
            others = test.at_sites(shown).until(test.last_week)
            heights = Heights(others.xy, others.elevation)
            model = build_model(STUDY.models["auto"], fit, training.at_sites(shown))
            places = heights.places(test.xy[hidden], test.elevation[hidden])
            found, truth = (
                model.site_map(others, [test.last_week], heights).at(places),
                observed[:, hidden],
            )
            read = np.isfinite(truth)
            errors.append((found.mean - truth)[read])
            held.append(((found.lower <= truth) & (truth <= found.upper))[read])
        error = np.concatenate(errors)
        print(
            f"{label}: {len(error):,} readings at {len(scored)} courses, RMSE "
            f"{np.sqrt(np.mean(error**2)):.1f} mm, coverage {np.concatenate(held).mean():.1%}"
        )


if __name__ == "__main__":
    main()
