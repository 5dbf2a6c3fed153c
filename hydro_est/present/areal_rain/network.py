"""The report's gauges: when they reported, what each is worth, and where to add more."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.dates import date2num

from hydro_est.core.areal.blocks import Points
from hydro_est.estimate.areal_rain.catchments import Catchments
from hydro_est.present.areal_rain.caught import in_usable_long_totals
from hydro_est.present.areal_rain.results import Results
from hydro_est.present.maps import draw_basin_values
from hydro_est.present.page import Block, Plot, Section, Table, percent
from hydro_est.present.style import BLUE, ORANGE, panels

_MOST_NAMES, _MOST_COLUMNS, _MOST_BARS = 40, 400, 15


def gauges_section(results: Results) -> Section:
    gauges = results.table("gauges").assign(site=results.series["site"].to_numpy())
    counts = ["negative", "impossible", "stuck", "incomplete", "accumulated"]
    frame = gauges[["site", *counts]].rename(columns=str.capitalize)
    long = in_usable_long_totals(results.series)
    present = results.series["precipitation"].notnull() | long
    frame.insert(1, "Available", [f"{share:.1%}" for share in present.to_numpy().mean(axis=1)])
    if long.any():
        frame.insert(2, "In longer totals", [f"{share:.1%}" for share in long.mean(axis=1)])
    table = Table(frame, "Each gauge's availability, and its flagged steps", folded=True)
    if present.all() or results.is_one_step:  # the chart would show nothing
        whole = int(present.all("time").sum())
        count = f"Gauges with a usable total throughout: {whole:,} of {len(gauges):,}."
        return Section("Gauge availability", [count, table])
    return Section("Gauge availability", [_availability(results, present, long.any()), table])


def design_section(results: Results) -> Section:
    gauges = results.table("gauges").assign(site=results.series["site"].to_numpy())
    additions, worth = results.table("next_gauges"), gauges.dropna(subset="worth")
    if additions.empty or worth.empty:
        return Section("Network design", ["It needs an error, which these gauges cannot give."])
    best = worth.loc[worth["worth"].idxmax()]
    loss = f"raise the standard error of the basins' rain by {percent(best['worth'])}"
    blocks: list[Block] = [
        f"{best['site']} is the gauge that matters most: losing it would "
        f"{loss if np.isfinite(best['worth']) else 'leave no estimate'}. One more gauge, at the "
        f"best site, would lower the error by {percent(additions['gain'].iloc[0])}, and "
        f"{len(additions)} more by {percent(additions['gain'].iloc[-1])}.",
        _design_plot(results, worth, additions),
        _additions_table(additions),
    ]
    return Section("Network design", blocks)


def _availability(results: Results, present: xr.DataArray, has_long: np.bool_) -> Plot:
    times = results.series.indexes["time"]
    starts = np.unique(np.linspace(0, len(times), _MOST_COLUMNS, endpoint=False).astype(int))
    counts = np.add.reduceat(present.to_numpy(), starts, axis=1, dtype=np.int32)
    shares, sites = counts / np.diff(starts, append=len(times)), present["site"].to_numpy()
    figure, (axes,) = panels(height=1.2 + 0.14 * len(sites) if len(sites) <= _MOST_NAMES else 4.0)
    extent = (*date2num([times[0] - results.step, times[-1]]), len(sites) - 0.5, -0.5)
    image = axes.imshow(
        100 * shares,
        "Blues",
        aspect="auto",
        interpolation="nearest",
        vmin=0,
        vmax=100,
        extent=extent,
    )
    axes.xaxis_date()
    if len(sites) <= _MOST_NAMES:
        axes.set_yticks(range(len(sites)), [site[:28] for site in sites], size=8)
    else:
        axes.set(ylabel=f"{len(sites)} gauges", yticks=[])
    figure.colorbar(image, label="Usable steps (%)", pad=0.015, aspect=12)
    lengths = ", of one step or longer" if has_long else ""
    caption = f"When each gauge had a usable total{lengths}. White is a gap."
    return Plot("availability", figure, caption)


def _design_plot(results: Results, worth: pd.DataFrame, additions: pd.DataFrame) -> Plot:
    figure, (bars, chart) = panels(1, 2, height=3.9, width_ratios=(1, 1.25))
    top = worth[np.isfinite(worth["worth"])].nlargest(_MOST_BARS, "worth")[::-1]
    bars.barh(range(len(top)), 100 * top["worth"], color=BLUE, height=0.7)
    bars.set_yticks(range(len(top)), [site[:28] for site in top["site"]], size=8)
    bars.set(title="What each gauge is worth", xlabel="Rise in the error without it (%)")

    rain = results.estimate
    wet = rain["mean"] > 0.1 * rain["mean"].quantile(0.99, "time")
    relative = 100 * rain["sd"].where(wet).sum("time") / rain["mean"].where(wet).sum("time")
    values = relative.to_series().to_dict()
    label = "Standard error in rain (% of the estimate)"
    places = results.places[worth.index]
    scale: dict[str, Any] = {
        "cmap": "Blues",
        "vmin": 0,
        "vmax": 1.5 * relative.fillna(0).max().item(),
    }
    reporting = results.series["precipitation"].notnull().any("time").to_numpy()
    catchments = Catchments.of(results.domain, Points(results.places[reporting]))
    outlines = dict(zip(catchments.names, catchments.areas.shapes, strict=True))
    draw_basin_values(
        chart, replace(results.domain, basins=outlines), values, places, label=label, **scale
    )
    for site in additions.itertuples():
        badge = {"boxstyle": "circle,pad=0.2", "fc": ORANGE, "ec": "white"}
        style = {"color": "white", "size": 8, "weight": "bold", "ha": "center", "va": "center"}
        chart.text(site.x_km, site.y_km, site.rank, bbox=badge, zorder=7, **style)
    chart.set_title("Where to add gauges")
    caption = "Dots are the gauges still at work; numbers are the best new sites, in order."
    return Plot("design", figure, caption)


def _additions_table(additions: pd.DataFrame) -> Table:
    frame = pd.DataFrame(
        {
            "New gauge": additions["rank"],
            "Latitude": additions["lat"].map("{:.4f}".format),
            "Longitude": additions["lon"].map("{:.4f}".format),
            "Fall in the error, with those before it": additions["gain"].map(percent),
        }
    )
    return Table(frame, "The best new sites within the basins.")
