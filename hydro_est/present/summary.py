"""The studies of one run side by side: one table, one map and one page."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from hydro_est.config.study import MM_PER_UNIT
from hydro_est.present.page import (
    Headline,
    Notes,
    Plot,
    Report,
    Section,
    Table,
    percent,
    write_page,
)
from hydro_est.present.style import INK, MUTED, panels
from hydro_est.store.domain import read_domain
from hydro_est.store.json_file import read_json, write_json
from hydro_est.store.layout import Layout, SummaryLayout
from hydro_est.store.tables import read_about, write_csv
from hydro_est.validate.scores import best_model

_STUDY_COLUMNS = [
    "study",
    "kind",
    "simulated",
    "sites",
    "model",
    "task",
    "rmse",
    "units",
    "coverage",
    "answer",
]
_BASIN_COLUMNS = ["study", "model", "basin", "time", "mean_mm", "sd_mm", "percent_of_normal"]
_NORMAL = ScalarMappable(Normalize(0, 200), "RdBu")
_MOST_LABELS = 20


@dataclass(frozen=True)
class _Finished:
    paths: Layout
    kind: str

    @cached_property
    def about(self) -> dict:
        return read_json(self.paths.tables / "about.json")

    @cached_property
    def sites(self) -> pd.DataFrame:
        return pd.DataFrame(read_about(self.paths.readings)["sites"])

    @cached_property
    def scores(self) -> pd.DataFrame:
        return _read_csv(self.paths.tables / "scores.csv")

    @cached_property
    def model(self) -> str:
        named = read_json(self.paths.answer).get("model")
        return named or best_model(self.scores, self.about["models"])

    def rows(self) -> pd.DataFrame:
        """The answering model's scores, a row for each task."""
        scores = self.scores[self.scores["model"] == self.model]
        return (scores if len(scores) else pd.DataFrame({"model": [self.model]})).assign(
            study=self.paths.root.name,
            kind=self.kind,
            simulated=self.about["simulated"],
            sites=len(self.sites),
            units=scores.get("units", self.about["units"]),
            answer=read_json(self.paths.answer)["answer"],
        )

    def basins(self) -> gpd.GeoDataFrame:
        """Each basin at the last time that it has an estimate."""
        named = read_json(self.paths.answer).get("basins")
        path = self.paths.tables / (named or f"basins/{self.model}.csv")
        table = _read_csv(path).dropna(subset="mean") if path.exists() else pd.DataFrame()
        if table.empty or not (domain := read_domain(self.paths.domain)).basins:
            return gpd.GeoDataFrame(columns=_BASIN_COLUMNS, geometry=[], crs="EPSG:4326")
        factor = MM_PER_UNIT[self.about["units"]]
        last = table.drop_duplicates("basin", keep="last")
        last = last.assign(
            study=self.paths.root.name,
            model="auto" if named else self.model,  # whatever the study's own models
            mean_mm=last["mean"] * factor,
            sd_mm=last["sd"] * factor,
        )
        shapes = [
            domain.basins.get(name) or domain.basins[name[1:]] for name in last["basin"]
        ]  # past the apostrophe
        outlines = gpd.GeoSeries(shapes, last.index, domain.crs).scale(1000, 1000, origin=(0, 0))
        return gpd.GeoDataFrame(
            last.reindex(columns=_BASIN_COLUMNS), geometry=outlines.to_crs("EPSG:4326")
        )


def write(folder: Path, kinds: dict[str, str], problems: dict[str, str]) -> None:
    """`kinds` has each study's kind, and `problems` what stopped those that did not finish."""
    paths, missing = SummaryLayout(folder), list(problems.values())
    names = (name for name in kinds if name not in problems)
    finished = {name: _Finished(Layout(folder.parent / name), kinds[name]) for name in names}
    paths.complete.unlink(missing_ok=True)
    if not finished:
        return
    studies = pd.concat([study.rows() for study in finished.values()]).reindex(
        columns=_STUDY_COLUMNS
    )
    basins = pd.concat([study.basins() for study in finished.values()], ignore_index=True)
    write_csv(studies, folder / "studies.csv")
    write_csv(pd.DataFrame(basins[_BASIN_COLUMNS]).infer_objects(), folder / "basins.csv")
    report = _report(studies, basins, finished, missing)
    write_page(
        report,
        "Studies side by side",
        bool(studies["simulated"].all()),
        paths.report,
        folder / "figures",
    )
    if not missing:
        write_json({"studies": list(kinds)}, paths.complete)


def _read_csv(path: Path) -> pd.DataFrame:
    names = dict.fromkeys(("model", "task", "basin"), str)
    return pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])


def _report(
    studies: pd.DataFrame,
    basins: gpd.GeoDataFrame,
    finished: dict[str, _Finished],
    missing: list[str],
) -> Report:
    labelled = studies.assign(
        study=studies["study"] + np.where(studies["simulated"], " (simulated)", "")
    )
    answers = labelled.drop_duplicates("study")
    scores = labelled.assign(coverage=labelled["coverage"].astype(float).map(percent))
    scores = scores[["study", "sites", "model", "task", "rmse", "units", "coverage"]].rename(
        columns=str.capitalize
    )
    shown = pd.DataFrame(basins[_BASIN_COLUMNS]).set_axis(
        ["Study", "Model", "Basin", "Time", "Mean (mm)", "sd (mm)", "% of normal"], axis=1
    )
    sections = [
        Section("Studies that did not finish", [Notes(missing)] if missing else []),
        Section("Map", _map(basins, finished)),
        Section("Answers", [Notes(list(answers["study"] + ": " + answers["answer"]))]),
        Section(
            "Basins",
            [Table(shown, "Each basin's latest estimate", folded=len(shown) > 40)]
            if len(shown)
            else [],
        ),
        Section(
            "Scores",
            [
                Table(
                    scores.rename(columns={"Rmse": "RMSE"}),
                    "The model behind each study's answer, on hidden readings",
                )
            ],
        ),
    ]
    answer = (
        f"{len(finished)} of {len(finished) + len(missing)} studies finished. "
        "Each has its own report in the folder of its name."
    )
    headlines = [
        Headline(str(len(finished)), "studies"),
        Headline(f"{answers['sites'].sum():,}", "sites"),
        Headline(f"{len(basins):,}", "basins"),
    ]
    return Report(
        "Summary of a batch",
        [answer],
        headlines,
        [section for section in sections if section.blocks],
    )


def _map(basins: gpd.GeoDataFrame, finished: dict[str, _Finished]) -> list[Plot]:
    placed = {name: study.sites[["lon", "lat"]].dropna() for name, study in finished.items()}
    placed = {name: sites for name, sites in placed.items() if len(sites)}
    if not placed:
        return []
    figure, (axes,) = panels(height=6.0)
    share = basins["percent_of_normal"].to_numpy(float)
    if len(basins):
        colours = np.where(np.isnan(share)[:, None], 0.85, _NORMAL.to_rgba(share))
        basins.plot(ax=axes, color=colours, edgecolor=INK, linewidth=0.5)
    if np.isfinite(share).any():
        figure.colorbar(
            _NORMAL, ax=axes, label="Latest snow, % of normal", shrink=0.6, extend="max"
        )
    for name, sites in placed.items():
        _draw_study(axes, name if len(placed) <= _MOST_LABELS else "", sites)
    middle = np.mean([sites["lat"].mean() for sites in placed.values()])
    axes.set_aspect(1 / np.cos(np.radians(middle)), adjustable="datalim")
    axes.set(xlabel="Longitude", ylabel="Latitude")
    axes.grid(color=MUTED, alpha=0.2)
    return [
        Plot(
            "map",
            figure,
            "Each study's sites and basins. Grey basins have no normal to compare with.",
        )
    ]


def _draw_study(axes: Axes, label: str, sites: pd.DataFrame) -> None:
    axes.plot(sites["lon"], sites["lat"], ".", ms=3, color=INK)
    top = (sites["lon"].mean(), sites["lat"].max())
    axes.annotate(label, top, (0, 5), textcoords="offset points", ha="center", weight="bold")
