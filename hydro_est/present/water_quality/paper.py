"""Kawamura, Jinno, Ueda & Medina's Figs. 3-6, for a short record under their test."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hydro_est.core.arrays import Array
from hydro_est.estimate.water_quality.detect import detect_changes, ordinary_filter
from hydro_est.fit.water_quality.detector import Detector
from hydro_est.present.page import Plot, Section, Table
from hydro_est.present.style import BLUE, INK, MUTED, ORANGE, panels


def paper_section(readings: pd.Series, detector: Detector, label: str) -> Section:
    detection, ordinary = (
        detect_changes(readings, detector, screen=False),
        ordinary_filter(readings, detector),
    )
    monitor, steps = detector.watch.quick, detection.steps
    names, rules = monitor.model.state_names, monitor.rules
    observed = readings.to_numpy()
    predicted = {"Ordinary filter": ordinary.predicted, "Adaptive filter": steps["predicted"].array}
    errors = {name: observed - values for name, values in predicted.items()}
    moments = detection.changes[["alarm", "onset", "decided"]].apply(readings.index.searchsorted)
    story = [
        f"The index first passes {rules.threshold:.3g} at k = {alarm + 1 - rules.window}. "
        f"The change is dated at k = {onset}, so that reading {onset + 1} is the first changed, "
        f"and the state is corrected at k = {decided + 1}."
        for alarm, onset, decided in moments.to_numpy()[:3]
    ]
    sizes = detection.state_changes.set_axis(["Onset", "State", "G", "Standard error"], axis=1)
    return Section(
        "The paper's figures",
        [
            " ".join([f"For {label}, with the readings numbered k = 1, 2, ...", *story]),
            Plot(
                "paper_fig3_states",
                _states(names, ordinary.state, steps[names].to_numpy()),
                "Fig. 3: the states by the ordinary (grey) and the adaptive (blue) filter. Just "
                "after a correction they can overshoot the axes, as in the paper.",
            ),
            Plot(
                "paper_fig4_predictions",
                _side_by_side(predicted, observed),
                "Fig. 4: predictions one step ahead (lines) and the readings (dots).",
            ),
            Plot("paper_fig5_innovations", _side_by_side(errors), "Fig. 5: the innovations."),
            Plot(
                "paper_fig6_index",
                _index(steps["index"].to_numpy(), rules.window, rules.threshold),
                f"Fig. 6: the index of a change at k, from the next {rules.window} innovations. "
                "After a correction it resumes once a whole window of new readings is in.",
            ),
            Table(sizes, "The change in each state, equation (14)", folded=True),
        ],
    )


def _states(names: list[str], ordinary: Array, adaptive: Array) -> Figure:
    figure, axes = panels(-(-len(names) // 2), 2, height=1.25, sharex=True)
    k = np.arange(1, len(adaptive) + 1)
    for axis, name, plain, adapted in zip(axes, names, ordinary.T, adaptive.T, strict=False):
        axis.plot(k, plain, color=MUTED)
        axis.plot(k, adapted, color=BLUE)
        low, high = np.quantile([plain, adapted], [0.06, 0.94])
        margin = (high - low) / 2 or 1.0
        axis.set(ylabel=name, ylim=(low - margin, high + margin))
    for axis in axes[len(names) :]:
        axis.set_visible(False)
    for axis in axes[-2:]:
        axis.set_xlabel("k")
    return figure


def _side_by_side(lines: dict[str, Array], dots: Array | None = None) -> Figure:
    figure, axes = panels(1, 2, height=2.6, sharey=True)
    for axis, (title, line), colour in zip(axes, lines.items(), (MUTED, BLUE), strict=True):
        k = np.arange(1, len(line) + 1)
        axis.plot(k, line, color=colour, linewidth=1)
        if dots is not None:
            axis.plot(k, dots, ".", color=INK, markersize=2.5)
        axis.set(title=title, xlabel="k")
    return figure


def _index(index: Array, window: int, threshold: float) -> Figure:
    figure, (axis,) = panels(height=2.6)
    axis.plot(np.arange(1, len(index) + 1) - window, index, ".-", markersize=3, linewidth=1)
    axis.axhline(threshold, color=ORANGE, linewidth=1, label=f"threshold {threshold:.3g}")
    axis.set(xlabel="k", ylabel="index", ylim=(0, None))
    axis.legend()
    return figure
