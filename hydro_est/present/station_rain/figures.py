"""Storm plots, and plots of totals split into hours."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from hydro_est.config.station_rain import whole_hours
from hydro_est.core.station.totals import Totals
from hydro_est.present.style import BLUE, INK, colours, panels

_OBSERVED = "#9aa5b1"
_HOUR = pd.Timedelta(hours=1)
_LONGEST_VIEW = pd.Timedelta(days=4)


def storm_figure(
    forecasts: pd.DataFrame, storms: pd.DataFrame, models: list[str], unit: str
) -> Figure:
    """A row for each storm and a column for each interval. The first model gets its band."""
    tasks = list(forecasts["task"].unique())[:4]
    figure, axes = panels(len(storms), len(tasks), height=2.3)
    colour = colours(models)
    for row, storm in zip(axes.reshape(len(storms), -1), storms.itertuples(), strict=True):
        own = forecasts[(forecasts["site"] == storm.site) & (forecasts["storm"] == storm.storm)]
        own = own[own["time"] <= own["time"].min() + max(_LONGEST_VIEW, 12 * _shortest(tasks))]
        for axis, task in zip(row, tasks, strict=True):
            for model in models:
                rows = own[(own["task"] == task) & (own["model"] == model)]
                if len(rows):
                    steps = _Steps(axis, rows, whole_hours(task) * _HOUR)
                    if model == models[0]:
                        steps.readings("observed", "read")
                        steps.band(colour[model], f"90% interval of {model}")
                    steps.line("predicted", model, color=colour[model])
            place = f"{storm.site}, " if forecasts["site"].nunique() > 1 else ""
            axis.set(title=f"{place}{storm.start:%d %b %Y}, {task}", ylabel=f"{unit} in {task}")
    _legend(figure, axes)
    return figure


def hidden_figure(splits: pd.DataFrame, hours: int, unit: str) -> Figure:
    """The wettest, the tenth-percentile and a middling total of one model and length."""
    ordered = splits.sort_values(["site", "time"])
    totals = ordered["observed"].to_numpy().reshape(-1, hours).sum(axis=1)
    ranked = np.argsort(-totals, kind="stable")
    chosen = ranked[sorted({0, len(ranked) // 10, len(ranked) // 3})]
    figure, axes = panels(1, len(chosen), height=2.8)
    for axis, index in zip(axes, chosen, strict=True):
        rows = ordered.iloc[index * hours : (index + 1) * hours].assign(even=totals[index] / hours)
        steps = _Steps(axis, rows, _HOUR)
        steps.readings("observed", "hidden readings")
        steps.split()
        axis.set(title=f"{totals[index]:.3g} {unit} in {hours} hours", ylabel=f"{unit} in the hour")
    _legend(figure, axes)
    return figure


def split_figure(
    estimates: xr.Dataset, mm_per_unit: float, unit: str, series: xr.Dataset
) -> Figure:
    """The days around the largest of the record's own long totals."""
    long = series["precipitation"].where(series["hours"] > 1).fillna(0).data
    row, end = np.unravel_index(long.argmax(), long.shape)
    length = int(series["hours"].data[row, end])
    margin = int(np.clip(length, 18, 48))
    hourly = estimates.isel(site=row)
    rows = pd.DataFrame(
        {
            "predicted": hourly["precipitation"].data,
            "lower": hourly["precipitation_lower"].data,
            "upper": hourly["precipitation_upper"].data,
            "even": Totals.from_ends(
                series["precipitation"].data[row], hourly["hours"].data
            ).evenly(),
        }
    ).div(mm_per_unit)
    rows = rows.assign(time=series["time"].data)[
        max(end - length - margin + 1, 0) : end + margin + 1
    ]
    figure, (axis,) = panels(height=3.0)
    _Steps(axis, rows, _HOUR).split()
    size = f"{long[row, end] / mm_per_unit:.3g} {unit} in {length} hours"
    axis.set(title=f"{hourly['site'].item()}: {size}", ylabel=f"{unit} in the hour")
    _legend(figure, [axis])
    return figure


class _Steps:
    """Draws columns of totals, each over the `length` that ends at its row's time."""

    def __init__(self, axis: Axes, rows: pd.DataFrame, length: pd.Timedelta) -> None:
        self.axis = axis
        edges = np.unique(np.concatenate([rows["time"] - length, rows["time"]]))
        self.edges, self.rows = edges, rows.set_index("time").reindex(edges[1:])
        locator = AutoDateLocator(minticks=2, maxticks=6)
        axis.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))

    def readings(self, column: str, label: str) -> None:
        self.axis.stairs(
            self.rows[column], self.edges, fill=True, color=_OBSERVED, label=label, zorder=1.5
        )

    def band(self, colour: str, label: str) -> None:
        lower, upper = (
            np.append(self.rows[name], self.rows[name].iloc[-1]) for name in ("lower", "upper")
        )
        self.axis.fill_between(
            self.edges,
            lower,
            upper,
            step="post",
            color=colour,
            alpha=0.16,
            linewidth=0,
            label=label,
        )

    def line(self, column: str, label: str, **style: Any) -> None:
        style = {"linewidth": 1.4, "zorder": 2} | style
        self.axis.stairs(self.rows[column], self.edges, baseline=None, label=label, **style)

    def split(self) -> None:
        self.band(BLUE, "90% interval")
        self.line("predicted", "split", color=BLUE)
        self.line("even", "even split", color=INK, linewidth=0.9, linestyle=":")
        self.axis.set_ylim(bottom=0)


def _shortest(tasks: list[str]) -> pd.Timedelta:
    return min(map(whole_hours, tasks)) * _HOUR


def _legend(figure: Figure, axes: list[Axes]) -> None:
    handles: dict[str, Any] = {}
    for axis in axes:
        found, labels = axis.get_legend_handles_labels()
        handles |= dict(zip(labels, found, strict=True))
    figure.legend(handles.values(), list(handles), loc="outside upper center", ncols=6)
