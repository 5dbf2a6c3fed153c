"""Print the figures of docs/station-rain.md, from the Boston and JFK records in ../shared."""

from pathlib import Path

import pandas as pd
import xarray as xr

from hydro_est.config.station_rain import COEFFICIENTS, WEATHER, FilterModel, StationRainStudy
from hydro_est.fit.station_rain import fit_model
from hydro_est.fit.station_rain.model import StationFit
from hydro_est.read.study import read_study
from hydro_est.standardize.station_rain.series import hourly_series
from hydro_est.validate.scores import score
from hydro_est.validate.station_rain.baselines import held_out_baselines
from hydro_est.validate.station_rain.comparison import extra_bias, residual_table, split_scores
from hydro_est.validate.station_rain.held_out import SPLIT_TASK, held_out_forecasts, held_out_splits

DATA = Path(__file__).parents[3] / "shared" / "data"


def lcd_study(file: str) -> StationRainStudy:
    observations = {
        "path": str(DATA / "station" / file),
        "format": "noaa_lcd",
        "timezone": "-05:00",
    }
    return StationRainStudy.model_validate({"kind": "station_rain", "observations": observations})


def jfk_study() -> StationRainStudy:
    return lcd_study("jfk_2010_2018.csv.gz")


def upper_main_study() -> StationRainStudy:
    observations = {
        "path": str(DATA / "rain" / "upper_main" / "gauges" / "{site}.csv.gz"),
        "columns": {"time": "DateTime", "value": "Value"},
        "units": "mm",
        "missing": [-999],
    }
    return StationRainStudy.model_validate({"kind": "station_rain", "observations": observations})


def upper_main_network() -> StationRainStudy:
    """With positions, and the years of the areal benchmarks."""
    sites = {
        "path": str(DATA / "rain" / "upper_main" / "gauge_metadata.csv"),
        "columns": {"site": "Name", "x": "Easting", "y": "Northing", "elevation": "Elevation"},
        "crs": "EPSG:32632",
    }
    years = {"fit": [2005, 2013], "test": [2014, 2021]}
    settings = upper_main_study().model_dump(exclude_unset=True)
    return StationRainStudy.model_validate(settings | {"sites": sites, "years": years})


def series_of(study: StationRainStudy) -> xr.Dataset:
    return hourly_series(read_study(study), study)


def fitted(series: xr.Dataset, method: str) -> StationFit:
    return StationFit.from_details(fit_model(series, FilterModel(method=method)).details)


def six_hourly(series: xr.Dataset) -> xr.Dataset:
    """The record summed to six hours, so that it has no hourly rain to learn from."""
    rain = series["precipitation"].rolling(time=6).sum()
    rain = rain.where(series["time"].dt.round("h").dt.hour % 6 == 0)
    hours = 6 * rain.notnull()
    return series.assign(precipitation=rain, hours=hours).assign_attrs(
        intervals='["6h"]', usual_hours=6
    )


def held_out(series: xr.Dataset) -> pd.DataFrame:
    bare = series.drop_vars([*WEATHER, *COEFFICIENTS], errors="ignore")
    parts = [held_out_baselines(series)]
    cases = {"no weather": (bare, "aggregate")}
    if "f" in series:
        methods = {"exact": "aggregate", "ordinary": "instantaneous", "auto": "auto"}
        cases |= {name: (series, method) for name, method in methods.items()}
    for name, (data, method) in cases.items():
        fit = fitted(data, method)
        parts.append(held_out_forecasts(data, fit.forecasters, name))
        if method == "aggregate":
            parts.append(held_out_splits(data, fit.splitter, name))
    unlearnt = fitted(six_hourly(series), "aggregate").splitter
    return pd.concat(
        [*parts, held_out_splits(series, unlearnt, "default rules")], ignore_index=True
    )


def show(table: pd.DataFrame) -> None:
    print(table.sort_values("task", kind="stable").round(3).to_string(index=False), end="\n\n")


def main() -> None:
    studies = {"Boston": lcd_study("boston_2011.csv.gz"), "JFK": jfk_study()}
    for name, study in (studies | {"Upper Main": upper_main_study()}).items():
        table = held_out(series_of(study))
        is_split = table["task"].str.startswith(SPLIT_TASK)
        forecasts = table[~is_split]
        print(f"{name}: {len(forecasts.groupby(['site', 'storm']))} scored storms")
        show(score(forecasts).merge(residual_table(forecasts)).drop(columns=["crv1", "crv2"]))
        if name in studies:
            extra, error = extra_bias(forecasts, "6h", "ordinary", "exact")
            print(f"Extra bias of the ordinary filter at 6h: {extra:.2f} ± {error:.2f} mm\n")
        show(split_scores(table[is_split]))


if __name__ == "__main__":
    main()
