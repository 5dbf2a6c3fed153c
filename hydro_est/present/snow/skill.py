"""How good the models are: the scores of a snow study, in words, a figure and tables."""

import pandas as pd

from hydro_est.present.page import Block, Plot, Section, Table, number, percent
from hydro_est.present.snow import frames
from hydro_est.present.snow.results import Results
from hydro_est.present.style import BLUE, MUTED, panels
from hydro_est.validate.comparison import compare_models

QUESTIONS = {
    "new_site": "at a place where nothing was ever measured",
    "missing_season": "at a site that is down all winter",
    "outage": "at a site that stopped reporting two weeks ago",
    "forecast": "a week ahead",
    "paper": "in Huang & Cressie's cross-validation",
}
_MOSTLY_BARE = 0.8
_NOT_VALIDATED = (
    "The models were not validated: that needs tasks, test years, and three sites for a fair trial."
)


def skill_sentence(results: Results) -> str:
    scores = results.scores[results.scores["model"] == results.leading].set_index("task")
    if scores.empty:
        return _NOT_VALIDATED
    if (bare := (results.held_out["observed"] == 0).mean()) > _MOSTLY_BARE:
        return (
            f"In the season's last week {percent(bare)} of the sites' readings were zero, so the "
            "scores at the sites say little. End the season nearer the peak to test the models."
        )
    task = next(task for task in QUESTIONS if task in scores.index)
    count, row = len(results.job.study.models), scores.loc[task]
    best = f" Of {count} models, {results.best} did best." if count > 1 else ""
    return (
        f"On sites' readings that were hidden from it in {results.scored_years}, the typical "
        f"error (RMSE) of {results.leading} {QUESTIONS[task]} was {results.depth(row['rmse'])}, "
        f"and its 90% intervals held {percent(row['coverage'])}.{best}"
    )


def skill_section(results: Results) -> Section:
    if results.scores.empty:
        return Section("Which model did best", [_NOT_VALIDATED])
    tasks = list(results.scores["task"].unique())
    blocks: list[Block] = [
        f"Each model predicted the last week of {results.scored_years} with readings hidden. "
        "RMSE, MAE and CRPS are errors: less is better. CRV1 should be near 0 and CRV2 near 1, "
        "and the 90% intervals should cover about 90%."
    ]
    if "paper" in tasks:
        blocks.append(
            "The task 'paper' flatters every model: as in the paper, the hidden site still "
            "counts in its own normal, in the year effect and in the parameters."
        )
    blocks += [
        _error_bars(results, tasks),
        _score_table(results),
        _paper_table(results),
        _differences(results),
    ]
    return Section("Which model did best", blocks)


def _error_bars(results: Results, tasks: list[str]) -> Plot:
    models = list(results.scores["model"].unique())[::-1]
    figure, axes = panels(1, len(tasks), height=1.1 + 0.3 * len(models), sharey=True)
    for panel, task in zip(axes, tasks, strict=True):
        rmse = (
            results.scores[results.scores["task"] == task]
            .set_index("model")["rmse"]
            .reindex(models)
        )
        bars = panel.barh(
            models, rmse.fillna(0), color=[BLUE if m == results.best else MUTED for m in models]
        )
        panel.bar_label(bars, rmse.map(number), padding=3, size=8.5)
        panel.set(title=task, xlabel=f"RMSE ({results.units})", xmargin=0.25)
    questions = "; ".join(f"{task}: {QUESTIONS[task]}" for task in tasks)
    return Plot("scores", figure, f"Typical errors. {questions}.")


def _score_table(results: Results) -> Table:
    order = {task: rank for rank, task in enumerate(results.scores["task"].unique())}
    scores = results.scores.sort_values(
        "task", key=lambda tasks: tasks.map(order), kind="stable", ignore_index=True
    )
    units = results.units
    frame = pd.DataFrame(
        {
            "Task": scores["task"],
            "Model": scores["model"],
            "Readings": scores["n"],
            **{f"{name.upper()} ({units})": scores[name] for name in ("rmse", "mae", "crps")},
            **{name.upper(): scores[name].map("{:.2f}".format) for name in ("crv1", "crv2")},
            "Coverage": scores["coverage"].map(percent),
        }
    )
    return Table(
        frame,
        "The least RMSE of each task is in bold",
        list(scores.groupby("task")["rmse"].idxmin()),
    )


def _paper_table(results: Results) -> Table:
    table = frames.paper_frame(results.held_out)
    table = table[table["without_site"] != ""]
    caption = f"The paper's Table 2: without the worst site, {''.join(table['without_site'][:1])}"
    columns = {
        "model": "Model",
        "crv1": "CRV1",
        "crv2": "CRV2",
        "crv3": f"CRV3, the RMSE ({results.units})",
    }
    return Table(table[list(columns)].rename(columns=columns), caption)


def _differences(results: Results) -> Table:
    held_out = results.held_out.sort_values(
        "model", key=lambda names: names != results.best, kind="stable"
    )
    pairs = compare_models(held_out).dropna()
    pairs = pairs[pairs["model"] == results.best]
    verdicts = [
        "better" if r.upper < 0 else "worse" if r.lower > 0 else "too close to tell"
        for r in pairs.itertuples()
    ]
    frame = pd.DataFrame(
        {
            "Task": pairs["task"],
            "Against": pairs["other"],
            f"RMSE difference ({results.units})": pairs["rmse_difference"],
            "90% interval": [f"{number(r.lower)} to {number(r.upper)}" for r in pairs.itertuples()],
            f"{results.best} is": verdicts,
        }
    )
    return Table(
        frame, "Could the differences be luck? Intervals from resampling whole years", folded=True
    )
