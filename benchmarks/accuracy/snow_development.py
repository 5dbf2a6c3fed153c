"""Score `auto` on the regions that its constants were set on.

They are clusters of 15 SNOTEL sites that share no site with ../shared/studies/five_regions.yaml.

    ./run python -m benchmarks.accuracy.snow_development
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist

from benchmarks.accuracy.snow_regions import summary
from hydro_est.config.document import read_document
from hydro_est.config.snow import SnowStudy
from hydro_est.fit.snow import fit_model
from hydro_est.read.study import read_study
from hydro_est.standardize.cube import build_cube
from hydro_est.standardize.snow import daily_series
from hydro_est.standardize.winters import winters_of
from hydro_est.validate.snow.tasks import held_out

SITES_IN_A_REGION, WIDEST_KM = 15, 130.0


def regions(cube: xr.Dataset, reserved: set[str]) -> Iterator[list[str]]:
    """The tightest cluster of long records, then the tightest of the rest, and so on."""
    seen = cube["swe"].isel(week=-1, drop=True).notnull()
    long = ((seen & cube["is_fit"]).sum("year") >= 19) & (
        (seen & cube["is_test"]).sum("year") >= 12
    )
    free = cube.sel(site=long & ~cube["site"].isin(list(reserved)))
    names, xy = free["site"].to_numpy(), np.column_stack([free["x_km"], free["y_km"]])
    while len(names) >= SITES_IN_A_REGION:
        distance = cdist(xy, xy)
        radius = np.sort(distance, axis=1)[:, SITES_IN_A_REGION - 1]
        if radius.min() > WIDEST_KM:
            return
        members = np.argsort(distance[radius.argmin()])[:SITES_IN_A_REGION]
        yield list(names[members])
        names, xy = np.delete(names, members), np.delete(xy, members, axis=0)


def main() -> None:
    five = read_document("../shared/studies/five_regions.yaml").content["studies"]
    reserved = set(chain.from_iterable(study["sites"]["include"] for study in five.values()))
    west = read_document("../shared/studies/whole_west.yaml").content["studies"]["whole_west"]
    study = SnowStudy.model_validate({**five["san_juan"], "sites": west["sites"]})
    cube = build_cube(daily_series(read_study(study))["swe"], study.season, study.years, "SNOTEL")
    tables = []
    for sites in regions(cube, reserved):
        region = cube.sel(site=sites)
        for name, model in study.models.items():
            fit = fit_model(model, winters_of(region, region["is_fit"]))
            tables.append(held_out(name, model, fit, region, study.tasks).assign(region=sites[0]))
    print(summary(pd.concat(tables, ignore_index=True), by_region=False))


if __name__ == "__main__":
    main()
