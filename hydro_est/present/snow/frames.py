"""One model's estimates as tables, in mm."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.core.arrays import Z90
from hydro_est.core.snow.areas import BAND_M
from hydro_est.present.snow.standing import EXCEEDANCES
from hydro_est.validate.scores import score

AMOUNTS = ["mean", "sd", "lower", "upper"]
DEPTHS = [*AMOUNTS, "normal", "observed", "expected", "week_change", *EXCEEDANCES]
VOLUMES = ["volume_m3", "volume_sd_m3", "volume_lower_m3", "volume_upper_m3"]
_OF_AN_AREA = [*AMOUNTS, *VOLUMES, "normal", "percent_of_normal", "area_km2"]
_SUSPECT_SD, _SUSPECT_MM = 6.0, 50.0
_SMALLEST_NORMAL_MM = 1.0


def basin_frame(estimates: xr.Dataset) -> pd.DataFrame:
    columns = ["basin", "time", *_OF_AN_AREA]
    if "basin" not in estimates.dims:
        return pd.DataFrame(columns=columns)
    names = {
        "basin_swe": "mean",
        "basin_swe_sd": "sd",
        "basin_normal_then" if "basin_normal_then" in estimates else "basin_normal": "normal",
        "basin_area": "area_km2",
    }
    table = estimates[list(names)].to_dataframe(["basin", "year", "week"]).reset_index()
    return _with_volumes(table.rename(columns=names).dropna(subset="mean"))[columns]


def band_frame(estimates: xr.Dataset) -> pd.DataFrame:
    columns = ["basin", "time", "bottom_m", "top_m", *_OF_AN_AREA]
    if "band" not in estimates.dims:
        return pd.DataFrame(columns=columns)
    names = {
        "band_swe": "mean",
        "band_swe_sd": "sd",
        "band_normal": "normal",
        "band_area": "area_km2",
        "band_bottom": "bottom_m",
    }
    table = estimates[list(names)].to_dataframe().rename(columns=names)
    table = table.assign(
        basin=estimates["basin"].to_numpy()[estimates["band_basin"]],
        time=latest_date(estimates),
        top_m=table["bottom_m"] + BAND_M,
    )
    return _with_volumes(table)[columns]


def forecast_frame(estimates: xr.Dataset) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "site": estimates["site"],
            "time": latest_date(estimates) + pd.Timedelta(days=7),
            "mean": estimates["forecast"],
            "sd": estimates["forecast_sd"],
        }
    )
    return _with_bounds(table.dropna())


def worth_frame(estimates: xr.Dataset) -> pd.DataFrame:
    table = pd.DataFrame({"site": estimates["site"], "sd_rise_percent": 100 * estimates["worth"]})
    return table.sort_values("sd_rise_percent", ascending=False, kind="stable")


def new_site_frame(estimates: xr.Dataset) -> pd.DataFrame:
    from pyproj import Transformer

    to_degrees = Transformer.from_crs(estimates["crs"].crs_wkt, "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(
        *(1000 * estimates[f"new_{axis}_km"].to_numpy() for axis in "xy")
    )
    table = pd.DataFrame(
        {
            "rank": np.arange(len(lat)) + 1,
            "lat": lat,
            "lon": lon,
            "elevation": estimates["new_elevation"],
            "sd_fall_percent": 100 * estimates["new_worth"],
        }
    )
    return table.dropna(subset="sd_fall_percent")


def suspect_frame(estimates: xr.Dataset) -> pd.DataFrame:
    """Readings far from what the site's past and its neighbours imply, the worst first."""
    columns = ["site", "time", "observed", "expected", "sd", "standard_residual"]
    if "expected" not in estimates:
        return pd.DataFrame(columns=columns)
    names = {"swe": "observed", "expected": "expected", "expected_sd": "sd"}
    observed, expected, sd = (estimates[name].to_numpy() for name in names)
    found = np.abs(observed - expected) > np.maximum(_SUSPECT_SD * sd, _SUSPECT_MM)
    # The return to normal after a one-week spike is no fault of its own.
    reverses = np.diff(np.sign(observed - expected), axis=1) != 0
    found[:, 1:] &= ~(found[:, :-1] & reverses)
    sites, weeks, years = np.nonzero(found)
    where = [estimates["site"].to_numpy()[sites], estimates["time"].to_numpy()[weeks, years]]
    observed, expected, sd = observed[found], expected[found], sd[found]
    values = [*where, observed, expected, sd, (observed - expected) / sd]
    table = pd.DataFrame(dict(zip(columns, values, strict=True)))
    return table.sort_values("standard_residual", key=abs, ascending=False, kind="stable")


def paper_frame(held_out: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 1, and its Table 2: without the site that the models miss by most."""
    rows = held_out[held_out["task"] == "paper"]
    columns = ["model", "without_site", "n", "crv1", "crv2", "crv3"]
    if rows.empty:
        return pd.DataFrame(columns=columns)
    worst = ((rows["observed"] - rows["predicted"]) ** 2).groupby(rows["site"]).mean().idxmax()
    parts = [rows.assign(without_site=""), rows[rows["site"] != worst].assign(without_site=worst)]
    scores = score(pd.concat(parts, ignore_index=True), ["without_site", "model"])
    return scores.rename(columns={"rmse": "crv3"})[columns]


def latest_date(estimates: xr.Dataset) -> pd.Timestamp:
    return estimates.indexes["map_time"][-1]


def _with_bounds(table: pd.DataFrame) -> pd.DataFrame:
    margin = Z90 * table["sd"]
    return table.assign(lower=(table["mean"] - margin).clip(lower=0), upper=table["mean"] + margin)


def _with_volumes(table: pd.DataFrame) -> pd.DataFrame:
    table = _with_bounds(table)
    table[VOLUMES] = table[AMOUNTS].mul(1000 * table["area_km2"], axis=0)  # mm km2 to m3
    normal = table["normal"].where(table["normal"] >= _SMALLEST_NORMAL_MM)
    return table.assign(percent_of_normal=100 * table["mean"] / normal)
