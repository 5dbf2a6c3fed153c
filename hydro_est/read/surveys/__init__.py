"""Surveys of snow over an area, from tables of points and from GeoTIFFs."""

import pandas as pd

from hydro_est.config.as_of import Cutoff
from hydro_est.config.surveys import Surveys
from hydro_est.read.amounts import AmountFile
from hydro_est.read.rasters import is_tiff
from hydro_est.read.surveys.points import read_points
from hydro_est.read.surveys.rasters import read_rasters
from hydro_est.read.tables.times import TIME
from hydro_est.store.domain import Domain

_NUMBERS = ["x_km", "y_km", "elevation", "value"]


def read_surveys(
    source: Surveys, domain: Domain, cutoff: Cutoff | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The surveyed snow on the mapped area in order of time, and notes.

    The columns are `time` (a date), `x_km` and `y_km` (in `domain.crs`), `elevation` (m, if the
    file has it) and `value` (mm of SWE). A row is a point of a table, or a mapped cell that
    rasters cover.
    """
    files = [AmountFile(path, source, cutoff=cutoff) for path in source.files()]
    parts, notes = [], []
    for read, wants_tiffs in ((read_points, False), (read_rasters, True)):
        if chosen := [file for file in files if is_tiff(file.path) == wants_tiffs]:
            part, said = read(chosen, source, domain)
            parts.append(part)
            notes += said
    table = pd.concat(parts).reindex(columns=["time", *_NUMBERS])
    table = table.astype({"time": TIME} | dict.fromkeys(_NUMBERS, float))
    notes = [note for file in files for note in file.named_notes()] + notes
    if table.empty and any(file.cut_from for file in files):
        notes.append(f"No survey is used: {source.path} has none of the mapped area yet.")
    elif table.empty:
        notes.append(
            f"Caution: no survey in {source.path} has a value on the mapped area, so none is used."
        )
    return table.sort_values("time", kind="stable", ignore_index=True), notes
