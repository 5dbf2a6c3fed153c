"""One look for every figure."""

from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

INK, MUTED, BLUE, ORANGE = "#1d2733", "#7b8794", "#0b6aa2", "#d55e00"
PALETTE = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6f5aa8", "#555555")
"""Distinct under the common kinds of colour blindness."""

mpl.rcParams.update(
    {
        "axes.edgecolor": MUTED,
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 10.5,
        "date.converter": "concise",
        "font.size": 9.5,
        "legend.frameon": False,
        "lines.linewidth": 1.4,
        "savefig.dpi": 120,
        "text.color": INK,
        "text.parse_math": False,  # a site named "$5 Creek $2" is text
    }
)


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any
) -> tuple[Figure, Any]:
    """A page-wide figure and its axes, as a flat array. `height` is in inches a row."""
    figure = Figure(figsize=(9.0, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each model, the same in every figure of a report."""
    return {name: PALETTE[index % len(PALETTE)] for index, name in enumerate(names)}
