"""The tables of a water-quality study. Every value is in its own variable's units."""

import pandas as pd

from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.present.tables import load_held_out, write_common_tables
from hydro_est.present.water_quality.events import (
    event_table,
    with_circumstances,
    with_context,
    with_events,
)
from hydro_est.present.water_quality.proposal import proposed_log
from hydro_est.present.water_quality.results import Results
from hydro_est.store.job import Job
from hydro_est.store.tables import write_csv
from hydro_est.validate.scores import score

_FIRST = ["model", "site", "variable", "onset", "decided", "index", "size", "size_sd"]


def run(job: Job[WaterQualityStudy]) -> None:
    results = Results.load(job)
    held_out = load_held_out(job)
    scores = score(held_out, by=("model", "task", "variable"))
    scores["units"] = scores["variable"].map(results.units)
    write_common_tables(job, held_out, scores, _parameters(results), "those of each variable")
    changes = change_table(results)
    write_csv(changes.drop(columns=["gap", "logged"]), job.paths.tables / "changes.csv")
    write_csv(event_table(changes), job.paths.tables / "events.csv")
    write_csv(proposed_log(job, results, changes), job.paths.tables / "proposed_calibrations.csv")
    for name in ("spikes", "state_changes"):
        write_csv(results.listed(name), job.paths.tables / f"{name}.csv")


def change_table(results: Results) -> pd.DataFrame:
    changes = with_context(results.listed("changes"), results.series)
    changes = with_circumstances(changes, results.series, results.log)
    table = pd.concat(
        [with_events(changes[changes["model"] == model]) for model in results.estimates],
        ignore_index=True,
    )
    return table[[*_FIRST, *table.columns.difference(_FIRST, sort=False)]]


def _parameters(results: Results) -> pd.DataFrame:
    rows = [
        (model, name, value, site, variable)
        for (model, site, variable), parameters in results.parameters.items()
        for name, value in parameters.items()
    ]
    return pd.DataFrame(rows, columns=["model", "parameter", "value", "site", "variable"])
