"""Print the figures of docs/station-rain.md on splits with neighbours, from the Upper Main."""

import pandas as pd

from benchmarks.accuracy.station_rain import fitted, series_of, show, upper_main_network
from hydro_est.validate.scores import score
from hydro_est.validate.station_rain.held_out import held_out_splits

_HEAVY_MM = 3.0


def main() -> None:
    series = series_of(upper_main_network())
    fit = fitted(series, "aggregate")
    cases = {"alone": None, "with neighbours": fit.neighbours}
    table = pd.concat(held_out_splits(series, fit.splitter, *case) for case in cases.items())
    show(score(table))
    print(f"Hours given over {_HEAVY_MM:g} mm")
    show(score(table[table["predicted"] > _HEAVY_MM]))


if __name__ == "__main__":
    main()
