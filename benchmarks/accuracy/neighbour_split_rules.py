"""Print DEFAULT_BLENDS of fit/station_rain/split_defaults.py.

They are learnt from the Upper Main's fitting years, with all of a gauge's neighbours, with three
and with one, so that they suit sparse networks too.
"""

import numpy as np
import xarray as xr

from benchmarks.accuracy.station_rain import fitted, series_of, upper_main_network
from hydro_est.core.areal.auto.fitting import fit_auto_rain
from hydro_est.core.station.blending import BlendRule
from hydro_est.fit.station_rain.neighbours import Lesson, learn_blends, lessons
from hydro_est.fit.station_rain.splitter import SPLIT_HOURS, Splitter
from hydro_est.standardize.station_rain.network import Network
from hydro_est.standardize.station_rain.record import records


def show_rules(series: xr.Dataset, splitter: Splitter) -> None:
    network, random = Network.of(series, for_calibration=True), np.random.default_rng(0)
    model, taught = fit_auto_rain(network.sources(), 3600), list[Lesson]()
    for site, record in enumerate(records(series)):
        around = network.around(site, hidden=True)
        for count in (len(around.xy), 3, 1):
            some = around.of_gauges(random.permutation(len(around.xy))[:count])
            taught += lessons(model, splitter, record, some, series.sizes["site"])
    priors = dict.fromkeys(SPLIT_HOURS, BlendRule((0.0,) * 9, (0.0,) * 7))
    for hours, rule in learn_blends(taught, splitter.resolution, priors).items():
        weights, scatter = (tuple(round(x, 2) for x in xs) for xs in (rule.weights, rule.scatter))
        print(f"    {hours}: BlendRule({weights}, {scatter}),")


if __name__ == "__main__":
    whole = series_of(upper_main_network())
    show_rules(whole, fitted(whole, "aggregate").splitter)
