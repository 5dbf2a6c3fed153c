"""What the report says of the totals, and of the files for a runoff model."""

import numpy as np
import pandas as pd

from hydro_est.present.areal_rain.forcing import forcing_steps
from hydro_est.present.areal_rain.results import Results
from hydro_est.present.page import Block, Section, Table, percent
from hydro_est.store.json_file import read_json

_FEWEST_TO_QUOTE, _LEAST_COVERAGE = 10, 0.8
_FILES = {
    "grid": "forcing/grid.nc has a grid for each step",
    "basins": "forcing/basins.nc has every member for each basin",
    "swmm": "forcing/swmm_rain.dat is a rain file for SWMM",
}


def totals_sentences(results: Results) -> list[str]:
    """For the report's answer."""
    days = results.table("scores_of_totals").query("period == 'day'").dropna(subset="coverage")
    if results.is_one_step or days.empty or days["n"].iloc[0] < _FEWEST_TO_QUOTE:
        return []
    held = days["coverage"].iloc[0]
    warning = ", so take the basins' intervals as too narrow" * bool(held < _LEAST_COVERAGE)
    return [f"Those of {days['n'].iloc[0]:,} wet days' totals held {percent(held)}{warning}."]


def totals_section(results: Results) -> Section:
    about = read_json(results.job.paths.ensemble)
    blocks: list[Block] = [
        "tables/daily_totals.csv and tables/monthly_totals.csv have each basin's totals. The "
        f"interval of any total comes from {about['members']:,} equally likely series of rain, "
        f"whose errors go together between basins and in time. {_source(about['learnt'])}"
    ]
    if len(scores := results.table("scores_of_totals")):
        blocks.append(_scores_table(results, scores, about["stretch"]))
    return Section("Daily and monthly totals", blocks)


def forcing_sections(results: Results) -> list[Section]:
    files, steps = results.job.study.forcing, forcing_steps(results)
    if not files or steps.start == steps.stop:
        return []
    first, last = results.series.indexes["time"][[steps.start, steps.stop - 1]]
    listed = "; ".join(text for name, text in _FILES.items() if name in files)
    which = f"the steps from {results.moment(first)} to {results.moment(last)}"
    text = f"For {f'the rain {results.during(last, last)}' if first == last else which}: {listed}."
    if gaps := np.isnan(results.ensemble.mean[:, steps]).any(axis=0).sum():
        text += f" Steps without an estimate: {gaps:,}."
        text += " SWMM takes them as dry; its file lists them." * ("swmm" in files)
    return [Section("Files for a runoff model", [text])]


def _source(learnt: list[str]) -> str:
    if "fading" not in learnt:
        return (
            "The record has too few wet days to learn how long an error lasts, so usual "
            "values stand in: take these intervals as rough."
        )
    source = "How long an error lasts was learnt from gauges left out in the fitting steps."
    rough = " These have too few months, so take a month's interval as rough."
    return source + rough * ("lasting" not in learnt)


def _scores_table(results: Results, scores: pd.DataFrame, stretch: float) -> Table:
    frame = pd.DataFrame(
        {
            "Total of a": scores["period"],
            "Predicted": scores["predicted_from"].map(
                lambda least: f"{least:.3g} {results.units} or more"
            ),
            "Totals": scores["n"],
            f"RMSE ({results.units})": scores["rmse"],
            "Within the 90% interval": _percents(scores["coverage"]),
        }
    )
    caption = (
        f"Totals at gauges left out in the test steps, from {results.lead}. Of a large network, "
        "only a sample is scored."
    )
    if stretch < 1:
        frame["Not narrowed"] = _percents(scores["coverage_as_basin"])
        caption += (
            f" A gauge's interval for a day is narrowed to {stretch:.0%} of its width, which held "
            "90% in the fitting steps. A basin's is not narrowed."
        )
    elif stretch > 1:
        caption += (
            f" To hold 90% in the fitting steps, errors are taken as {stretch:.2f} times the "
            "steps' own, for gauges and basins alike."
        )
    return Table(frame, caption)


def _percents(shares: pd.Series) -> pd.Series:
    return shares.map("{:.1%}".format, na_action="ignore")
