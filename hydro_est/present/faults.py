"""What screening found, for the report of any kind of study."""

import pandas as pd

from hydro_est.config.study import Study
from hydro_est.errors import listing
from hydro_est.present.page import Block, Section, Table, number, percent
from hydro_est.screen.summary import by_series
from hydro_est.store.faults import KEPT, SET_ASIDE, Faults, read_faults
from hydro_est.store.job import Job

_MOST_ROWS = 30
_WORTH_TELLING = 1.05
"""The ratio of the errors with and without the readings set aside."""


def screening_sentences(job: Job[Study]) -> list[str]:
    """For the top of the report. There are none if nothing was found."""
    faults = read_faults(job.paths.faults)
    clauses = [
        f"{verb} {_count(int(rows['readings'].sum()), 'reading')} at {_sites(rows)}"
        for action, verb in ((SET_ASIDE, "set aside"), (KEPT, "doubts but kept"))
        if len(rows := faults.table.query("action == @action and kind != 'moved'"))
    ]
    notes = list(faults.notes)
    if len(moved := faults.table[faults.table["kind"] == "moved"]):
        notes.append(f"The readings of {_sites(moved)} give more than one position; see Faults.")
    if not clauses:
        return notes
    sentence = f"Screening {', and '.join(clauses)}; see Faults below."
    scores = _both_scores(job)
    if (worst := (scores["rmse_all"] / scores["rmse"]).max()) > _WORTH_TELLING:
        times = number(worst, 2)
        sentence += f" Scored on those set aside too, the errors are up to {times} times as large."
    return [sentence, *notes]


def faults_section(job: Job[Study]) -> Section:
    faults = read_faults(job.paths.faults)
    blocks: list[Block] = ["Screening found none."]
    if len(faults.table):
        blocks = [
            "A reading that is surely wrong is set aside and treated like any gap. A doubtful one "
            "is kept. To overrule either, list it under screening.periods.",
            _series_table(faults),
            _largest_table(faults),
            _scores_table(job),
        ]
    if skipped := job.study.screening.skip:
        blocks.append(f"These tests were turned off: {listing(skipped, 12)}.")
    return Section("Faults", blocks)


def _count(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _sites(rows: pd.DataFrame) -> str:
    sites = rows["site"].unique()
    return listing(sites) if len(sites) <= 3 else _count(len(sites), "site")


def _series_table(faults: Faults) -> Table:
    rows = by_series(faults)
    rows = rows[rows["faults"] != ""]
    frame = rows.rename(columns=lambda name: name.replace("_mm", " (mm)").capitalize())
    return Table(
        frame, "Each series with a fault, the one that lost most first", folded=len(frame) > 12
    )


def _largest_table(faults: Faults) -> Table:
    # The longest of each kind, so that one kind does not crowd out the rest.
    rank = faults.table.groupby(["kind", "action"])["readings"].rank(
        ascending=False, method="first"
    )
    rows = faults.table.loc[rank.nsmallest(_MOST_ROWS).index].sort_values("start")
    times = {
        key: rows[key].dt.strftime("%Y-%m-%d %H:%M").str.removesuffix(" 00:00")
        for key in ("start", "end")
    }
    frame = rows.assign(**times).drop(
        columns="variable" if faults.series["variable"].nunique() == 1 else []
    )
    caption = f"{len(rows)} of the {len(faults.table):,} faults in tables/faults.csv, in UTC"
    return Table(frame.rename(columns=str.capitalize), caption, folded=len(rows) > 8)


def _both_scores(job: Job[Study]) -> pd.DataFrame:
    """Of the models and tasks that had a reading set aside."""
    keys = dict.fromkeys(("model", "task", "variable"), str)
    without, with_them = (
        pd.read_csv(
            job.paths.tables / f"{name}.csv", dtype=keys, keep_default_na=False, na_values=[""]
        )
        for name in ("scores", "scores_with_faults")
    )
    both = without.merge(
        with_them, on=[key for key in keys if key in without], suffixes=("", "_all")
    )
    return both[both["n_all"] > both["n"]]


def _scores_table(job: Job[Study]) -> Table:
    scores = _both_scores(job)
    labels = scores.filter(["model", "task", "variable"]).rename(columns=str.capitalize)
    columns = {
        "Set aside": scores["n_all"] - scores["n"],
        "RMSE without": scores["rmse"],
        "RMSE with": scores["rmse_all"],
        "Coverage without": scores["coverage"].map(percent),
        "Coverage with": scores["coverage_all"].map(percent),
    }
    return Table(
        labels.assign(**columns),
        "Scores without and with the readings that were set aside",
        folded=len(scores) > 8,
    )
