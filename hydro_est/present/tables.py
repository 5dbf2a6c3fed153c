"""The tables that every kind of study has."""

from collections.abc import Iterable

import pandas as pd

from hydro_est.config.study import MM_PER_UNIT, Study
from hydro_est.store.faults import read_faults
from hydro_est.store.fits import read_fit
from hydro_est.store.job import Job
from hydro_est.store.json_file import write_json
from hydro_est.store.tables import read_parquet, write_csv, write_parquet
from hydro_est.validate.scores import DEPTH_COLUMNS, HELD_OUT_COLUMNS, score


def in_output_units(table: pd.DataFrame, columns: Iterable[str], study: Study) -> pd.DataFrame:
    """The table with those of `columns` that it has converted from mm."""
    factor = MM_PER_UNIT[study.output_units]
    return table.assign(**{name: table[name] / factor for name in columns if name in table})


def load_held_out(job: Job[Study], *, with_faults: bool = False) -> pd.DataFrame:
    """Every model's held-out predictions; by default not those of readings that were set aside."""
    paths = [job.paths.held_out(model) for model in job.study.models]
    paths += [job.paths.baselines] if "baselines" in job.study.optional_steps() else []
    table = pd.concat(map(read_parquet, paths), ignore_index=True)
    if (
        "set_aside" in table
        and (aside := table.pop("set_aside").astype(bool)).any()
        and not with_faults
    ):
        table = table[~aside].reset_index(drop=True)
    return table[[*HELD_OUT_COLUMNS, *table.columns.difference(HELD_OUT_COLUMNS, sort=False)]]


def held_out_in_output_units(held_out: pd.DataFrame, study: Study) -> pd.DataFrame:
    return in_output_units(held_out, [*DEPTH_COLUMNS, "crps"], study)


def parameter_table(job: Job[Study]) -> pd.DataFrame:
    rows = [
        (model, parameter, value)
        for model in job.study.models
        for parameter, value in read_fit(job.paths.fit(model)).parameters.items()
    ]
    return pd.DataFrame(rows, columns=["model", "parameter", "value"])


def write_common_tables(
    job: Job[Study],
    held_out: pd.DataFrame,
    scores: pd.DataFrame,
    parameters: pd.DataFrame,
    units: str | None = None,
) -> None:
    """Write the shared tables. about.json carries the format version for the CSV files."""
    folder = job.paths.tables
    about = {"units": units or job.study.output_units, "simulated": job.study.simulated}
    write_parquet(held_out, folder / "held_out.parquet", about)
    write_csv(scores, folder / "scores.csv")
    write_csv(_with_faults(job, scores), folder / "scores_with_faults.csv")
    write_csv(read_faults(job.paths.faults).table, folder / "faults.csv")
    write_csv(parameters, folder / "parameters.csv")
    record = {**about, "models": list(job.study.models), "input_checksums": job.checksums()}
    write_json(record, folder / "about.json")


def _with_faults(job: Job[Study], scores: pd.DataFrame) -> pd.DataFrame:
    """The same scores, over the readings that were set aside as well."""
    marks = (read_parquet(job.paths.held_out(model), ["set_aside"]) for model in job.study.models)
    if not any(mark.any(axis=None) for mark in marks):
        return scores
    everything = load_held_out(job, with_faults=True)
    if "variable" in everything:
        return score(everything, ("model", "task", "variable"))
    return score(held_out_in_output_units(everything, job.study))
