"""The report's largest storms: hyetographs with bands, and maps of their totals."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from hydro_est.present.areal_rain.caught import caught_in
from hydro_est.present.areal_rain.results import Results, day
from hydro_est.present.maps import draw_map
from hydro_est.present.page import Block, Plot, Section, Table, number
from hydro_est.present.style import BLUE, INK, PALETTE, panels
from hydro_est.store.netcdf import read_dataset

_MOST_PANELS, _MOST_ROWS = 3, 30


def storms_section(results: Results) -> Section:
    if results.storms.empty:
        return Section("Largest storms", ["No rain was estimated at any step."])
    if results.is_one_step:
        return Section("Where it fell", [_maps(results), _table(results)])
    blocks: list[Block] = [_hyetographs(results), _maps(results), _table(results)]
    return Section("Largest storms", blocks)


def draw_hyetograph(
    axes: Axes, results: Results, rain: xr.Dataset, others: dict[str, xr.DataArray]
) -> None:
    """One basin's estimate with its band, and other models' means, each over its own interval."""
    ends = rain["time"].to_numpy() + results.series.attrs["daily"] * np.timedelta64(1, "D")
    edges = np.r_[ends[0] - results.step.to_timedelta64(), ends]
    axes.xaxis.update_units(edges)
    edges = date2num(edges)
    lower, mean, upper = (rain[name] * results.per_mm for name in ("lower", "mean", "upper"))
    if upper.notnull().any():
        axes.stairs(
            upper, edges, baseline=lower, fill=True, color=(BLUE, 0.22), label="90% interval"
        )
    axes.stairs(mean, edges, baseline=None, color=BLUE, lw=1.7, label=results.lead, zorder=3)
    for (name, other), colour in zip(others.items(), PALETTE[1:], strict=False):
        axes.stairs(other * results.per_mm, edges, baseline=None, color=colour, lw=0.8, label=name)
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_xlim(edges[0], edges[-1])


def other_means(results: Results, **selection: object) -> dict[str, xr.DataArray]:
    """The other models' estimates, cut down to a selection."""
    return {
        name: read_dataset(results.job.paths.estimate(name), ["mean"])["mean"].sel(selection).copy()
        for name in results.job.study.gauge_models
        if name != results.lead
    }


def legend_above(axes: Axes) -> None:
    entries = axes.get_legend_handles_labels()
    axes.figure.legend(*entries, loc="outside upper left", ncols=6, labelcolor=INK)


def _windows(results: Results) -> list[slice]:
    storms = results.storms.drop_duplicates("storm")
    return [slice(*ends) for ends in zip(storms["first"], storms["last"], strict=True)]


def _hyetographs(results: Results) -> Plot:
    areas, windows = results.estimate["area"].to_series(), _windows(results)
    basins = list(areas.nlargest(_MOST_PANELS).index)
    others = other_means(results, basin=basins)
    figure, axes = panels(len(windows), len(basins), height=2.4, sharey="row")
    for row, window in zip(axes.reshape(len(windows), -1), windows, strict=True):
        length = window.stop - window.start
        margin = length / 6 if length < np.timedelta64(1, "D") else length  # few steps need more
        for panel, basin in zip(row, basins, strict=True):
            part = {"basin": basin, "time": slice(window.start - margin, window.stop + margin)}
            means = {name: mean.sel(part) for name, mean in others.items()}
            draw_hyetograph(panel, results, results.estimate.sel(part), means)
            panel.set_title(basin[:36])
        row[0].set(ylabel=f"{results.units} per {results.step_name}", ylim=(0, None))
    legend_above(axes[0])
    which = "" if len(basins) == len(areas) else f", in the {len(basins)} largest basins"
    rows = "One row for each storm, the largest first" if len(windows) > 1 else "The largest storm"
    return Plot("storms", figure, f"{rows}{which}.")


def _maps(results: Results) -> Plot:
    windows, totals = _windows(results), results.estimate["storm_total"] * results.per_mm
    figure, axes = panels(1, len(windows), height=4.4 - 0.55 * len(windows))
    any_long = False
    for panel, window, grid in zip(axes, windows, totals.to_numpy(), strict=True):
        caught, is_long = caught_in(results.series, window)
        whole = np.isfinite(caught)
        draw_map(
            panel,
            results.domain,
            grid,
            results.places[whole],
            label=results.units,
            **_colour_limits(results, grid, caught),
            site_values=caught[whole] * results.per_mm,
        )
        boxed = results.places[whole & is_long]
        panel.plot(*boxed.T, "s", ms=8, mfc="none", mec=INK, mew=0.7, scalex=False, scaley=False)
        any_long |= len(boxed) > 0
        one_day = results.is_one_step and results.series.attrs["daily"]
        panel.set_title(f"{'On' if one_day else 'To'} {day(window.stop)}")
    what = "Each storm's total" if len(windows) > 1 else "The total"
    caption = f"{what}. Dots are the gauges that reported throughout, on the same scale."
    caption += any_long * (
        " Those in squares have longer totals, cut to the storm by the timing of the gauges around."
    )
    return Plot("storm_totals", figure, caption)


def _colour_limits(results: Results, grid: np.ndarray, caught: np.ndarray) -> dict[str, Any]:
    """Wide enough for the gauges on the map, which differ more than the smooth grid does."""
    corners = np.reshape(results.domain.bounds_km, (2, 2))
    shown = ((corners[0] <= results.places) & (results.places <= corners[1])).all(axis=1)
    values = np.r_[grid.ravel(), caught[shown] * results.per_mm]
    values = values[np.isfinite(values)]
    return {"vmin": values.min(), "vmax": values.max()} if len(values) else {}


def _table(results: Results) -> Table:
    storms, units = results.storms, results.units
    shown = storms.sort_values(["storm", "total"], ascending=[True, False])
    shown = shown.groupby("storm").head(_MOST_ROWS // storms["storm"].nunique())
    depths = shown.filter(regex="^(total|peak)(_lower|_upper)?$") * results.per_mm
    gaps = shown["steps_missing"].map(lambda steps: f"none: {steps:,} of its steps unknown")
    frame = pd.DataFrame(
        {
            "Storm, ending": shown["last"].map(results.moment),
            "Basin": shown["basin"],
            f"Total ({units})": depths["total"],
            "90% interval": _intervals(depths, "total").where(shown["steps_missing"] == 0, gaps),
            f"Wettest {results.step_name} ({units})": depths["peak"],
            "Its 90% interval": _intervals(depths, "peak"),
        }
    )
    rest = " The wettest basins; tables/storms.csv has them all." * (len(shown) < len(storms))
    if results.is_one_step:
        # The step's own interval, as in the answer; the ensemble's is only a sample of it.
        frame = frame.iloc[:, 1:3].assign(**{"90% interval": frame["Its 90% interval"]})
        return Table(frame, f"The rain by basin.{rest}")
    return Table(frame, f"The storms by basin.{rest}")


def _intervals(depths: pd.DataFrame, name: str) -> pd.Series:
    lower, upper = depths[f"{name}_lower"], depths[f"{name}_upper"]
    return (lower.map(number) + " to " + upper.map(number)).where(upper.notna(), "unknown")
