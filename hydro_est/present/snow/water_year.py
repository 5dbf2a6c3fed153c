"""The chart of a water year: this winter over the range of earlier ones, and its outlook."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, MonthLocator

from hydro_est.core.snow.normals import quantile_of_known
from hydro_est.present.page import Plot
from hydro_est.present.snow.results import Results
from hydro_est.present.snow.standing import Standing
from hydro_est.present.style import BLUE, INK, ORANGE, panels

_BANDS = (
    (0.0, "#eef0f2", "lowest to highest"),
    (0.1, "#dde1e5", "10th to 90th percentile"),
    (0.3, "#c6ccd2", "30th to 70th"),
)


def water_year_plot(areas: Sequence[Standing], results: Results) -> Plot:
    """Each of `areas` has one basin."""
    figure, axes = panels(len(areas), 1, height=4.0 if len(areas) == 1 else 3.0)
    for standing, panel in zip(areas, axes, strict=True):
        _draw_earlier(panel, standing, results.mm_per_unit)
        _draw_latest(panel, standing, results)
        name, dates = standing.current["basin"].item(), standing.current.indexes["date"]
        panel.set(ylabel=f"SWE ({results.units})", ylim=(0, None), xlim=dates[[0, -1]])
        panel.set_title(f"{name}: the water year from {dates[0]:%B %Y}")
        panel.xaxis.set(major_locator=MonthLocator(), major_formatter=DateFormatter("%b"))
    axes[0].legend(loc="upper right")
    caption = (
        f"This winter with its 90% interval, over the winters of {areas[0].earlier_years} as the "
        "same model maps them."
    )
    return Plot("water_year", figure, caption)


def _draw_earlier(axes: Axes, standing: Standing, mm_per_unit: float) -> None:
    dates, earlier = standing.current["date"], standing.earlier[..., 0] / mm_per_unit
    for level, colour, label in _BANDS:
        low, high = (quantile_of_known(earlier, side) for side in (level, 1 - level))
        axes.fill_between(dates, low, high, color=colour, lw=0, label=label)
    normal = standing.normal[:, 0] / mm_per_unit
    axes.plot(dates, normal, "--", color=INK, lw=1, label=f"median, {standing.normal_years}")


def _draw_latest(axes: Axes, standing: Standing, results: Results) -> None:
    days = results.converted(standing.days).set_index("time").asfreq("D")
    axes.fill_between(days.index, days["lower"], days["upper"], color=BLUE, alpha=0.25, lw=0)
    axes.plot(days["mean"], "o-", color=BLUE, lw=2, ms=5, markevery=[-1], label="this winter")
    for row in results.converted(standing.outlook.query("target != 'peak'")).itertuples():
        day = standing.end_of_winter
        axes.vlines(day, row.exceed_90, row.exceed_10, ORANGE, lw=1.2, label="outlook, 80% chance")
        axes.vlines(day, row.exceed_70, row.exceed_30, ORANGE, lw=5, label="40% chance")
        axes.plot(day, row.exceed_50, "_", color="white", ms=5)
