"""The report's evidence on the snow on the ground: the reference and the surveys."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hydro_est.core.snow.areas import BAND_M
from hydro_est.core.snow.surveys import out_of_scale
from hydro_est.present.page import Block, Notes, Plot, Section, Table, percent
from hydro_est.present.snow.ground_tables import ground_scores
from hydro_est.present.snow.results import Results
from hydro_est.present.style import BLUE, INK, MUTED, panels

_WHAT = {"reference": "basin means of the reference", "surveys": "surveyed places"}
_WHEN = {"reference": "", "surveys": " before each survey was used"}
_POOR_COVERAGE = 0.7
_MOST_BARS = 300


def ground_sentences(results: Results) -> list[str]:
    """How the model behind the answer fares, to be read just after the answer."""
    sentences = []
    for row in ground_scores(_rows(results), ["against"]).itertuples():
        bias = f"a bias of {_signed(row.bias_percent)}, " if row.observed > 0 else ""
        sentence = (
            f"Against {row.n:,} {_WHAT[row.against]}, the map{_WHEN[row.against]} had {bias}a "
            f"typical error (RMSE) of {results.depth(row.rmse)}, and {percent(row.coverage)} "
            "within its 90% intervals."
        )
        if out_of_scale(*np.array([row.observed, row.predicted]) * results.mm_per_unit):
            sentence = f"Caution: check {row.against}.units. {sentence}"
        elif row.coverage < _POOR_COVERAGE:
            sentence = f"Caution: the intervals may be too narrow here. {sentence}"
        sentences.append(sentence)
    return sentences


def ground_section(results: Results) -> Section:
    blocks: list[Block] = []
    if len(results.compared):
        blocks += [
            "Each value is set beside a map that has seen no survey of its date or later, and the "
            "reference is never used. A date between two weeks of the season is interpolated.",
            _score_table(results),
        ]
    if len(reference := _rows(results, "reference")):
        blocks.append(_reference_plot(results, reference))
    if len(surveys := _rows(results, "surveys")):
        blocks += [_survey_plot(results, surveys), _survey_table(results, surveys)]
    blocks += [Notes(results.ground_notes)] if results.ground_notes else []
    return Section("Against the ground", blocks)


def _rows(results: Results, against: str | None = None) -> pd.DataFrame:
    rows = results.compared[results.compared["model"] == results.leading]
    return rows if against is None else rows[rows["against"] == against]


def _signed(percentage: float) -> str:
    return f"{round(percentage):+}%".replace("+0", "0") if pd.notna(percentage) else "–"


def _score_columns(results: Results, scores: pd.DataFrame) -> dict[str, object]:
    units = results.units
    columns = {
        "Values": scores["n"],
        f"Measured ({units})": scores["observed"],
        "Bias": scores["bias_percent"].map(_signed),
        f"RMSE ({units})": scores["rmse"],
        "RMSE without surveys": scores["rmse_without_surveys"],
        "Coverage": scores["coverage"].map(percent),
        f"Interval's width ({units})": scores["width"],
    }
    if not results.job.study.surveys:
        del columns["RMSE without surveys"]
    return columns


def _score_table(results: Results) -> Table:
    scores = ground_scores(results.compared, ["against", "model"])
    scores = scores.sort_values("against", kind="stable", ignore_index=True)
    labels = {"Against": scores["against"], "Model": scores["model"]}
    return Table(
        pd.DataFrame(labels | _score_columns(results, scores)),
        "The model behind the answer is in bold",
        list(scores.index[scores["model"] == results.leading]),
    )


def _survey_table(results: Results, rows: pd.DataFrame) -> Table:
    scores = ground_scores(rows, ["time"])
    frame = pd.DataFrame(
        {"Date": scores["time"].dt.strftime("%Y-%m-%d")} | _score_columns(results, scores)
    )
    return Table(frame, f"Each survey, against {results.leading}", folded=True)


def _reference_plot(results: Results, rows: pd.DataFrame) -> Plot:
    figure, (left, right) = panels(1, 2, height=3.6, width_ratios=(2, 3))
    if len(rows) <= _MOST_BARS:
        left.vlines(rows["observed"], rows["lower"], rows["upper"], color=BLUE, alpha=0.3, lw=1)
    _against_each_other(left, rows, "Reference", results.units)
    left.set_title("Basin means")
    basin = rows["basin"].value_counts().index[0]
    own = rows[rows["basin"] == basin]
    right.vlines(own["time"], own["lower"], own["upper"], color=BLUE, alpha=0.3, lw=1.5)
    right.plot(own["time"], own["predicted"], "o", color=BLUE, ms=3.5, label=results.leading)
    right.plot(own["time"], own["observed"], "_", color=INK, ms=7, label="reference")
    right.set(title=basin, ylabel=f"Mean SWE ({results.units})", ylim=(0, None))
    right.legend()
    return Plot("reference", figure, "The estimates with their 90% intervals, and the reference.")


def _survey_plot(results: Results, rows: pd.DataFrame) -> Plot:
    figure, (left, right) = panels(1, 2, height=3.6)
    means = ground_scores(rows, ["time"])
    _against_each_other(left, means, "Surveyed", results.units)
    left.set_title("The mean of each survey")
    date = rows["time"].max()
    last, day = rows[rows["time"] == date], f"{date.day} {date:%B %Y}"
    if last["elevation"].notna().all():
        band = (last["elevation"] // BAND_M + 0.5) * BAND_M
        bands = last.groupby(band)[["observed", "predicted"]].mean()
        right.plot(bands["observed"], bands.index, "o-", color=INK, ms=4, label="surveyed")
        right.plot(bands["predicted"], bands.index, "o-", color=BLUE, ms=4, label=results.leading)
        right.set(xlabel=f"Mean SWE ({results.units})", ylabel="Elevation (m)")
        right.legend()
    else:
        _against_each_other(right, last, "Surveyed", results.units)
    right.set_title(f"The latest survey, {day}")
    return Plot(
        "surveys", figure, "Each survey, and the map from the sites and the earlier surveys."
    )


def _against_each_other(axes: Axes, rows: pd.DataFrame, measured: str, units: str) -> None:
    axes.axline((0, 0), slope=1, color=MUTED, lw=1)
    axes.plot(rows["observed"], rows["predicted"], "o", color=BLUE, ms=3.5)
    top = max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.set(
        xlabel=f"{measured} ({units})", ylabel=f"Estimated ({units})", xlim=(0, top), ylim=(0, top)
    )
