"""How much snow there is, and where: the maps and the basins."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from hydro_est.present.maps import draw_basin_values, draw_map
from hydro_est.present.page import Block, Plot, Section, Table, number, percent
from hydro_est.present.snow import frames
from hydro_est.present.snow.results import Results
from hydro_est.present.style import BLUE, INK, MUTED, panels

_MOST_BASINS_PLOTTED = 3
_THIN_NORMAL_MM, _TRACE_MM = 25.0, 0.05
_OF_THE_GROUND = (
    "These figures are of the snow on the ground, which as a rule is less than on the pillows in "
    "winter, and outlasts them in summer. The intervals include the sites' bias, as far as lidar "
    "flights in California and Colorado have shown it."
)
_OF_PILLOWS = (
    "The intervals hold the error of carrying the sites' readings across the terrain. They leave "
    "out any bias of the sites themselves, so the percent of normal is firmer than the volume."
)


def volume(cubic_metres: float) -> str:
    if cubic_metres >= 1e10:
        return f"{number(cubic_metres / 1e9)} km³"
    return f"{number(cubic_metres / 1e6)} million m³"


def without_traces(rows: pd.DataFrame, mm_per_unit: float = 1.0) -> pd.DataFrame:
    """Bare ground reads as 0, and not as the 4e-08 mm that the model leaves on it."""
    rows = rows.copy()
    rows.loc[rows["mean"] * mm_per_unit < _TRACE_MM, ["mean", "volume_m3"]] = 0.0
    return rows


def map_section(results: Results) -> Section:
    last = results.estimates.isel(map_time=-1)
    maps = last["swe_map"], last["swe_map_sd"], results.readings_now
    plot = snow_maps(results, "maps", results.day, *maps, model=results.leading)
    return Section("Maps", [plot, _context_maps(results)])


def _map_panels(results: Results) -> tuple:
    rows, columns = results.domain.mapped.shape
    return panels(1, 2, height=float(np.clip(3.6 * rows / columns + 0.6, 3.2, 5.2)))


def snow_maps(
    results: Results,
    name: str,
    day: str,
    swe: xr.DataArray,
    swe_sd: xr.DataArray,
    readings: xr.DataArray,
    *,
    model: str | None,
) -> Plot:
    """A map beside its error. Without a `model`, it is the latest day's, which is of the ground."""
    figure, (left, right) = _map_panels(results)
    beyond = results.estimates.get("extrapolation")
    outside = None if beyond is None else beyond.fillna(0).to_numpy() != 0
    mean, sd, read = (part.to_numpy() / results.mm_per_unit for part in (swe, swe_sd, readings))
    domain, sites, units = results.domain, results.sites_xy, results.units
    draw_map(left, domain, mean, sites, label=f"SWE ({units})", vmin=0, site_values=read)
    draw_map(
        right,
        domain,
        sd,
        sites,
        label=f"Standard deviation ({units})",
        cmap="YlOrBr",
        vmin=0,
        hatched=outside,
    )
    left.set_title(f"Snow water equivalent, {day}")
    right.set_title("Its uncertainty")
    caption = f"From the model {model}. " if model else ""
    caption += "Dots are the sites; on the left, their readings."
    if results.maps_the_ground or not model:
        caption += " The map is of the ground, so it need not match a pillow in its clearing."
    if outside is not None:
        caption += (
            f" Hatched ground, {percent(outside[domain.mapped].mean())} of the map, is higher or "
            "lower than all the sites around it, so its snow is extrapolated."
        )
    return Plot(name, figure, caption)


def _context_maps(results: Results) -> Plot:
    figure, (left, right) = _map_panels(results)
    domain, sites, estimates = results.domain, results.sites_xy, results.estimates
    normal = estimates["normal_map"]
    share = 100 * estimates["swe_map"].isel(map_time=-1) / normal.where(normal >= _THIN_NORMAL_MM)
    scale: dict[str, Any] = {"label": "% of normal", "cmap": "RdBu", "vmin": 0, "vmax": 200}
    if len(domain.basins) > _MOST_BASINS_PLOTTED:
        snowy = results.latest[results.latest["normal"] * results.mm_per_unit >= _THIN_NORMAL_MM]
        draw_basin_values(
            left, domain, snowy.set_index("basin")["percent_of_normal"].to_dict(), sites, **scale
        )
    else:
        draw_map(left, domain, share.to_numpy(), sites, **scale)
    draw_map(
        right,
        domain,
        normal.to_numpy() / results.mm_per_unit,
        sites,
        label=f"SWE ({results.units})",
        vmin=0,
    )
    left.set_title("Against normal")
    right.set_title(f"Normal, {results.years('is_fit')}")
    caption = (
        "The normal is the mean of the same week's maps over the fitting years. Ground that "
        f"normally holds under {_THIN_NORMAL_MM:g} mm is left blank."
    )
    return Plot("normal", figure, caption)


def basin_section(results: Results) -> Section:
    if results.latest.empty:
        return Section("Basins", [])
    names = list(results.latest["basin"][:_MOST_BASINS_PLOTTED])
    bands = results.converted(frames.band_frame(results.estimates))
    bands = bands[bands["basin"] == names[0]].iloc[::-1]
    labels = [
        f"{low:,}–{high:,} m" for low, high in zip(bands["bottom_m"], bands["top_m"], strict=True)
    ]
    latest, many = results.latest, len(results.latest) > 12
    blocks: list[Block] = [
        _history(results, names),
        Table(
            _area_table(results, latest, "Basin", latest["basin"]),
            f"Each basin on {results.day}",
            folded=many,
        ),
        Table(_area_table(results, bands, "Elevation", labels), f"{names[0]} by elevation"),
        _OF_THE_GROUND if results.maps_the_ground else _OF_PILLOWS,
    ]
    return Section("Basins", blocks)


def _area_table(results: Results, rows: pd.DataFrame, heading: str, labels: object) -> pd.DataFrame:
    rows = without_traces(rows, results.mm_per_unit)
    return pd.DataFrame(
        {
            heading: labels,
            "Area (km²)": rows["area_km2"],
            f"Mean SWE ({results.units})": rows["mean"],
            "90% interval": [f"{number(r.lower)} to {number(r.upper)}" for r in rows.itertuples()],
            "Volume (million m³)": rows["volume_m3"] / 1e6,
            "Of normal": (rows["percent_of_normal"] / 100).map(percent),
        }
    )


def _history(results: Results, names: list[str]) -> Plot:
    figure, axes = panels(len(names), 2, height=2.9, sharey="row", width_ratios=(2, 3))
    season = results.estimates["time"].to_numpy()
    same_week = season[results.estimates.sizes["map_time"] - 1]
    for name, left, right in zip(names, axes[::2], axes[1::2], strict=True):
        rows = results.basins[results.basins["basin"] == name]
        _draw_season(left, rows[rows["time"].isin(season[:, -1])])
        _draw_years(right, rows[rows["time"].isin(same_week)])
        left.set(title=name, ylabel=f"Mean SWE ({results.units})", ylim=(0, None))
        right.set_title(f"The week of {results.date.day} {results.date:%B}, each year")
    axes[0].legend(loc="lower left")
    return Plot(
        "basins", figure, "The latest season, and the same week in every year, with 90% intervals."
    )


def _draw_season(axes: Axes, rows: pd.DataFrame) -> None:
    axes.fill_between(rows["time"], rows["lower"], rows["upper"], color=BLUE, alpha=0.18, lw=0)
    axes.plot(rows["time"], rows["mean"], "o-", color=BLUE, ms=4, label="this season")
    axes.plot(rows["time"], rows["normal"], "--", color=MUTED, label="normal")
    ticks = rows["time"][:: -(len(rows) // 4 + 1)]
    axes.set_xticks(ticks, [f"{day.day} {day:%b}" for day in ticks])


def _draw_years(axes: Axes, rows: pd.DataFrame) -> None:
    years = rows["time"].dt.year
    axes.bar(years, rows["mean"], color=["#a9c8de"] * (len(rows) - 1) + [BLUE])
    axes.vlines(years, rows["lower"], rows["upper"], color=INK, lw=0.9)
    axes.axhline(rows["normal"].iloc[0], ls="--", color=MUTED)
    axes.locator_params(axis="x", integer=True)
