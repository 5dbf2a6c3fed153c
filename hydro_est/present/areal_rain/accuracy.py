"""The report's evidence: gauges left out, and any reference to compare with."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.present.areal_rain.results import Results
from hydro_est.present.areal_rain.storms import draw_hyetograph, legend_above, other_means
from hydro_est.present.page import Block, Plot, Section, Table, percent
from hydro_est.present.style import INK, MUTED, colours, panels
from hydro_est.standardize.areal_rain.periods import is_scored_in_folds
from hydro_est.store.folds import FOLDS
from hydro_est.store.netcdf import read_dataset
from hydro_est.validate.areal_rain import LEFT_OUT_GAUGE
from hydro_est.validate.areal_rain.by_intensity import ALL_RAIN, rainy_steps

_MOST_STEPS_DRAWN = 120


def accuracy_section(results: Results) -> Section:
    scores, title = results.table("scores_by_intensity"), "Accuracy at left-out gauges"
    if scores.empty:
        why = "It takes test steps with rain, at which at least two gauges report."
        return Section(title, [f"Nothing could be scored. {why}"])
    tested = results.series["time"][results.series["testing"]].to_numpy()
    rainy = rainy_steps(results.series)
    condition = "every gauge reported and one was wet" if rainy.complete else "some gauge was wet"
    hiding = (
        f"Each gauge in turn was hidden {results.during(tested[0], tested[-1])} and predicted "
        "from the others. No model was fitted to those steps."
    )
    if is_scored_in_folds(results.series):
        hiding = (
            f"The record holds a single storm, so the gauges were hidden in up to {FOLDS} groups. "
            "Each group was predicted from the others, by models fitted without it."
        )
    steps = f"{len(rainy.times):,} steps" if len(rainy.times) > 1 else "one step"
    rest = "tables/scores.csv adds the rest"
    over = f" The scores are over the {steps} at which {condition}; {rest}."
    blocks: list[Block] = [
        f"{hiding}{over * (not results.is_one_step)} Rain at one spot is harder to predict than "
        "its mean over a basin.",
        _overall_table(results, scores[scores["intensity"] == ALL_RAIN].drop(columns="intensity")),
    ]
    classes = scores[scores["intensity"] != ALL_RAIN]
    if classes["coverage"].notna().any() and classes["intensity"].nunique() > 1:
        blocks += [
            _coverage_plot(results, classes),
            Table(_scores_frame(results, classes), "The scores by intensity", folded=True),
        ]
    return Section(title, blocks)


def weekly_sections(results: Results) -> list[Section]:
    study, scores = results.job.study, results.table("scores")
    if len(study.models) == len(study.gauge_models):
        return []
    scores = scores[scores["task"] != LEFT_OUT_GAUGE]
    blocks: list[Block] = [
        "The seasonal models estimate weekly totals, which are in tables/basins/. They are scored "
        "on the last week of each test season: with a gauge hidden all season (missing_season) "
        "or for two weeks (outage), and a week ahead (forecast).",
        Table(_scores_frame(results, scores), "Errors of weekly totals."),
    ]
    return [Section("Weekly totals", blocks)]


def reference_sections(results: Results) -> list[Section]:
    if "reference" not in results.series:
        return []
    label = "simulated truth" if results.job.study.simulated else "reference"
    title, reference = (
        f"Against the {label}",
        results.series["reference"].dropna("basin", how="all"),
    )
    if list(reference["basin"]) == [""] and results.estimate.sizes["basin"] == 1:
        reference = reference.assign_coords(basin=results.estimate["basin"].to_numpy())
    basins = [name for name in reference["basin"].to_numpy() if name in results.estimate["basin"]]
    if not basins:
        return [Section(title, ["The reference names none of the study's basins."])]
    reference = reference.sel(basin=basins)
    plots = [] if results.is_one_step else [_reference_plot(results, reference[0], label)]
    return [Section(title, [*plots, _reference_table(results, reference)])]


def _overall_table(results: Results, scores: pd.DataFrame) -> Table:
    caption = "Errors in rain; the smallest RMSE is bold."
    return Table(_scores_frame(results, scores), caption, [int(np.argmin(scores["rmse"]))])


def _scores_frame(results: Results, scores: pd.DataFrame) -> pd.DataFrame:
    headings = {
        "model": "Model",
        "task": "Task",
        "intensity": "Predicted rain",
        "n": "Readings",
        **{name: f"{name.upper()} ({results.units})" for name in ("rmse", "mae", "crps")},
        "coverage": "Within the 90% interval",
    }
    shares = scores["coverage"].map("{:.1%}".format, na_action="ignore")
    return scores.assign(coverage=shares).filter(list(headings)).rename(columns=headings)


def _class_names(classes: pd.DataFrame) -> list[str]:
    """Light to heavy, though some model may lack a class."""
    names = classes["intensity"].unique()
    return sorted(
        names, key=lambda name: {"u": -1, "o": np.inf}.get(name[0]) or float(name.split()[0])
    )


def _coverage_plot(results: Results, classes: pd.DataFrame) -> Plot:
    figure, (coverage, error) = panels(1, 2, height=3.0)
    names = _class_names(classes)
    palette = colours(dict.fromkeys([results.lead, *results.job.study.gauge_models]))
    coverage.axhspan(85, 95, color=MUTED, alpha=0.15, lw=0)
    coverage.axhline(90, color=MUTED, lw=0.8)
    for model, rows in classes.groupby("model", sort=False):
        rows = rows.set_index("intensity").reindex(names)
        coverage.plot(names, 100 * rows["coverage"], "o-", color=palette[model], label=model)
        error.plot(names, rows["rmse"], "o-", color=palette[model])
    for panel, title in ((coverage, "Within the 90% interval (%)"), (error, "RMSE")):
        panel.set(title=title, xlabel=f"Predicted rain per {results.step_name}")
        panel.margins(x=0.1)
        panel.tick_params(axis="x", labelsize=8.5)
    coverage.set_ylim(min(coverage.get_ylim()[0], 70), 101)
    error.set(ylabel=results.units, ylim=(0, None))
    legend_above(coverage)
    caption = (
        "An honest 90% interval stays in the grey band at every intensity. It holds more in the "
        "lightest rain, where most readings are exactly zero."
    )
    return Plot("coverage", figure, caption)


def _reference_plot(results: Results, reference: xr.DataArray, label: str) -> Plot:
    start = int(reference.fillna(0).to_numpy().argmax()) - _MOST_STEPS_DRAWN // 2
    start = max(min(start, len(reference) - _MOST_STEPS_DRAWN), 0)
    shown = reference[start : start + _MOST_STEPS_DRAWN]
    part = {"basin": shown["basin"].item(), "time": shown["time"].to_numpy()}
    figure, (axes,) = panels(height=3.8)
    draw_hyetograph(axes, results, results.estimate.sel(part), other_means(results, **part))
    middles = shown.indexes["time"] - results.step / 2
    middles += pd.Timedelta(days=results.series.attrs["daily"])
    axes.plot(middles, shown * results.per_mm, "o", color=INK, ms=3, label=label, zorder=4)
    axes.set(ylabel=f"{results.units} per {results.step_name}", ylim=(0, None), title=part["basin"])
    legend_above(axes)
    return Plot("reference", figure, f"Estimated mean areal rain, and the {label}.")


def _reference_table(results: Results, reference: xr.DataArray) -> Table:
    heavy, rows = reference >= reference.quantile(0.9).item(), []
    for model in results.job.study.gauge_models:
        rain = read_dataset(results.job.paths.estimate(model), ["mean", "lower", "upper"])
        rain = rain.sel(basin=reference["basin"])
        error = (rain["mean"] - reference) * results.per_mm
        held = ((rain["lower"] <= reference) & (reference <= rain["upper"])).where(
            (rain["upper"] + reference).notnull()
        )
        errors = (np.sqrt((error**2).mean()), np.sqrt((error**2).where(heavy).mean()))
        # Dry steps hide a shortfall from the RMSE, and flatter the intervals.
        both = error.notnull()
        total = rain["mean"].where(both).sum() / reference.where(both).sum()
        shares = (total, held.mean(), held.where(heavy).mean())
        rows.append((model, *map(float, errors), *(percent(float(share)) for share in shares)))
    rmse = f"RMSE ({results.units})"
    columns = ["Model", rmse, f"{rmse}, wettest tenth of steps", "Total, over the reference's"]
    columns += ["Within the 90% interval", "Within it, wettest tenth"]
    return Table(pd.DataFrame(rows, columns=columns), "Errors of the areal mean, at all steps.")
