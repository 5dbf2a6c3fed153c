"""The figures of a water-quality report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from hydro_est.present.style import BLUE, INK, MUTED, ORANGE, PALETTE, panels
from hydro_est.present.water_quality.events import amount

GREEN = PALETTE[2]
_MOST_POINTS = 3000
_GAP = 12
"""A line is broken where this many usual steps pass with no reading."""


def overview(
    steps: pd.DataFrame,
    changes: pd.DataFrame,
    spikes: pd.DataFrame,
    parameters: dict[str, float],
    title: str,
) -> Figure:
    """The series with its changes marked, above each index over its threshold."""
    figure, (top, bottom) = panels(2, height=2.0, sharex=True, height_ratios=[3, 2])
    observed = steps["observed"]
    top.plot(_envelope(observed), color=MUTED, linewidth=0.7)
    low, high = _usual_range(observed)
    top.set(title=title, ylim=(low, high))
    marks = [
        ("spike", spikes["time"], "x", INK),
        ("change of cycle", changes["onset"][changes["kind"] == "cycle"], "D", GREEN),
        ("change of slope", changes["onset"][changes["kind"] == "slope"], "^", BLUE),
        ("change", changes["onset"][~changes["kind"].isin(["cycle", "slope"])], "o", ORANGE),
    ]
    for name, times, marker, colour in marks:
        if len(times):
            at = observed[times].clip(low, high)
            top.plot(at, marker, color=colour, markersize=3.5, label=name, clip_on=False)
    if len(changes) or len(spikes):
        top.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 0.98), borderaxespad=0)
    for prefix, name, colour in (("", "readings", BLUE), ("slow_", "slow test", GREEN)):
        if threshold := parameters.get(f"{prefix}threshold"):
            ratio = steps[f"{prefix}index"].dropna() / threshold
            label = f"{name}: threshold {threshold:.3g}"
            bottom.plot(_envelope(ratio), color=colour, linewidth=0.6, alpha=0.8, label=label)
    bottom.axhline(1, color=ORANGE, linewidth=1)
    bottom.set_yscale("symlog", linthresh=1)
    bottom.set(ylabel="index / threshold", ylim=(0, None))
    bottom.yaxis.set_major_formatter("{x:g}")
    bottom.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    return figure


def close_ups(views: Sequence[tuple[str, pd.DataFrame, pd.Series]]) -> Figure:
    """A panel for each title, series and change."""
    columns = min(len(views), 3)
    figure, axes = panels(-(-len(views) // columns), columns, height=2.3)
    for axis, (title, steps, change) in zip(axes, views, strict=False):
        part = around(steps, change, 48 if change["alarm"] == change["onset"] else 200)
        axis.plot(_broken(part["observed"]), ".-", color=INK, linewidth=0.7, markersize=2)
        _mark(axis, change)
        size = f"{amount(change['size'], digits=3)} ± {amount(change['size_sd'], digits=2)}"
        kind = f": change of {change['kind']}" if change["kind"] in ("slope", "cycle") else ""
        axis.set_title(f"{title}{kind}\n{change['onset']:%Y-%m-%d %H:%M}, by {size}", size=9)
        locator = AutoDateLocator(minticks=2, maxticks=5)
        axis.xaxis.set_major_locator(locator)
        axis.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    for axis in axes[len(views) :]:
        axis.set_visible(False)
    return figure


def predictions(steps: pd.DataFrame, change: pd.Series | None, title: str) -> Figure:
    """Ordinary against adaptive predictions, and their errors."""
    figure, (top, bottom) = panels(2, height=2.0, sharex=True, height_ratios=[3, 2])
    top.plot(steps["observed"], ".", color=INK, markersize=3, label="reading", zorder=3)
    for column, name, colour in (("ordinary", "ordinary", MUTED), ("predicted", "adaptive", BLUE)):
        top.plot(_broken(steps[column]), color=colour, label=f"{name} filter")
        bottom.plot(_broken(steps["observed"] - steps[column]), color=colour)
    for axis in (top, bottom) if change is not None else ():
        _mark(axis, change)
    top.set_title(title)
    top.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98), borderaxespad=0)
    bottom.set_ylabel("prediction error")
    return figure


def around(steps: pd.DataFrame, change: pd.Series, readings: int) -> pd.DataFrame:
    first, last = steps.index.searchsorted([change["onset"], change["decided"]])
    return steps.iloc[max(first - readings, 0) : last + readings]


def _mark(axis: Axes, change: pd.Series) -> None:
    axis.axvline(change["onset"], color=ORANGE, linewidth=1)
    axis.axvspan(change["onset"], change["decided"], color=ORANGE, alpha=0.12, linewidth=0)


def _usual_range(readings: pd.Series) -> tuple[float, float]:
    """The range of the readings, unless a few wild ones would flatten the rest."""
    low, high = readings.quantile([0.01, 0.99])
    reach = 3 * (high - low) or np.inf
    low, high = max(readings.min(), low - reach / 3), min(readings.max(), high + reach)
    margin = 0.04 * (high - low) or 1.0
    return low - margin, high + margin


def _envelope(series: pd.Series) -> pd.Series:
    """A long series cut down to each stretch's lowest and highest, which look the same drawn."""
    size = len(series) // _MOST_POINTS
    if size < 3:
        return _broken(series)
    stretches = series.to_numpy()[: len(series) // size * size].reshape(-1, size)
    starts = size * np.arange(len(stretches))
    kept = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    return _broken(series.iloc[np.unique([*np.ravel(kept), *range(stretches.size, len(series))])])


def _broken(series: pd.Series) -> pd.Series:
    steps = series.index.diff()
    gaps = series.index[steps > _GAP * steps.median()] - pd.Timedelta(microseconds=1)
    return series.reindex(series.index.union(gaps))
