"""A report as data, and its rendering as one self-contained page."""

import base64
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from hydro_est import __version__
from hydro_est.config.study import Study
from hydro_est.errors import listing
from hydro_est.present.fonts import add_fallback_fonts
from hydro_est.present.style import ORANGE
from hydro_est.store.atomic import atomic_folder, write_text
from hydro_est.store.fits import read_fit
from hydro_est.store.job import Job
from hydro_est.store.version import FORMAT_VERSION


@dataclass(frozen=True)
class Headline:
    """One of the few numbers at the top of the page."""

    value: str
    label: str


@dataclass(frozen=True)
class Plot:
    name: str
    """Of the PNG file under figures/; never users' text."""
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    """Shown without its index. Floats get three digits; pass text to choose the format."""
    caption: str = ""
    strong_rows: Sequence[int] = ()
    folded: bool = False


@dataclass(frozen=True)
class Notes:
    items: Sequence[str]


Block = str | Plot | Table | Notes
"""A string is a paragraph. All text is escaped."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    subject: str
    """What was estimated, such as 'Snow water equivalent'."""
    answer: Sequence[str]
    headlines: Sequence[Headline] = ()
    sections: Sequence[Section] = field(default_factory=list)
    model: str | None = None
    """The one behind the answer, where that need not be the one with the best scores."""
    basins: str | None = None
    """The table behind the answer, where that is not the model's own under tables/basins/."""
    as_of: str | None = None
    latest: str | None = None
    """What an update prints, where the answer's first paragraph is not about the latest time."""


def number(value: float, digits: int = 3) -> str:
    """A number for reading: a few significant digits, and no exponent unless it is tiny."""
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    if abs(value) < 1e-4:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def percent(share: float) -> str:
    return f"{share:.0%}" if math.isfinite(share) else "–"


def checks_table(job: Job[Study]) -> Table:
    """The pass/fail table of every model's fit, with the failures in bold."""
    rows = [
        (model, check.name, "pass" if check.passed else "FLAG", check.detail)
        for model in job.study.models
        for check in read_fit(job.paths.fit(model)).checks
    ]
    flagged = [index for index, row in enumerate(rows) if row[2] == "FLAG"]
    frame = pd.DataFrame(rows, columns=["Model", "Check", "Result", "Detail"])
    caption = f"Checks of the fits: {len(flagged)} of {len(rows)} flagged"
    return Table(frame, caption, strong_rows=flagged, folded=not flagged)


def write_page(
    report: Report,
    title: str,
    simulated: bool,
    path: Path,
    figures: Path,
    provenance: Mapping[str, object] | None = None,
) -> None:
    plots = [b for section in report.sections for b in section.blocks if isinstance(b, Plot)]
    font_notes = {plot.name: _font_note(add_fallback_fonts(plot.figure)) for plot in plots}
    with atomic_folder(figures) as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # the caption says so
        images = {plot.name: _save(plot, folder, simulated) for plot in plots}
    page = _template().render(
        report=report,
        title=title,
        simulated=simulated,
        images=images,
        font_notes=font_notes,
        provenance=provenance,
        version=__version__,
        format_version=FORMAT_VERSION,
    )
    write_text(page, path)


def _font_note(undrawn: list[str]) -> str:
    if not undrawn:
        return ""
    return (
        f" No installed font has all the characters of {listing(f'“{text}”' for text in undrawn)}, "
        "so the figure shows boxes for some. Install one that does, such as a Noto font, and run "
        "again with --forcerun report."
    )


def _save(plot: Plot, folder: Path, simulated: bool) -> str:
    if simulated:
        plot.figure.supxlabel("Simulated data", x=0.995, ha="right", size=8, color=ORANGE)
    if layout := plot.figure.get_layout_engine():
        layout.execute(plot.figure)  # savefig would draw the figure one more time to do this
        plot.figure.set_layout_engine(None)
    path = folder / f"{plot.name}.png"
    plot.figure.savefig(path, metadata={"Software": f"hydro_est, format {FORMAT_VERSION}"})
    return base64.b64encode(path.read_bytes()).decode()


def _cell(value: object) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, Integral):
        return f"{value:,}" if abs(int(value)) > 9999 else str(value)
    return number(float(value)) if isinstance(value, Real) else str(value)


def _is_numeric(column: pd.Series) -> bool:
    """Whether a column aligns right: numbers, or text that is made of them."""
    return bool(column.map(_cell).str.fullmatch(r"[-+−–\d][-+−–±%.,e\d ]*(to [-+−.,\d%]+)?").all())


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hydro_est.present"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=_cell, kind=lambda block: type(block).__name__)
    environment.tests["numeric"] = _is_numeric
    return environment.get_template("report.html")
