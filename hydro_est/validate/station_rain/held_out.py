"""Forecast each total of the scored storms, and split totals whose hours are hidden."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.fit.station_rain.forecaster import Forecaster
from hydro_est.fit.station_rain.neighbours import NeighbourSplitter
from hydro_est.fit.station_rain.splitter import SPLIT_HOURS, Splitter, hidden_totals
from hydro_est.standardize.station_rain.network import BY_NEIGHBOURS, Network
from hydro_est.standardize.station_rain.periods import SCORING
from hydro_est.standardize.station_rain.record import Record, records
from hydro_est.validate.scores import DEPTH_COLUMNS

SPLIT_TASK = "split_"
"""Starts the name of each task of splitting, such as split_24h."""
_COLUMNS = {
    **dict.fromkeys(("model", "task", "site"), "str"),
    "time": "datetime64[ns]",
    **dict.fromkeys((*DEPTH_COLUMNS, "crps"), "float64"),
    "storm": "int32",
    "clipped": "bool",
}


def held_out_forecasts(
    series: xr.Dataset, forecasters: dict[str, Forecaster], model: str
) -> pd.DataFrame:
    """The filter runs through the whole record, as in real time: it is not told of storms."""
    parts = []
    for task, forecaster in forecasters.items():
        for record in records(series):
            blocks = record.blocks(forecaster.hours)
            scored = record.in_storms(blocks, forecaster.hours)
            storm = np.maximum.reduceat(record.storm, blocks.first)[scored]
            columns = forecaster.predictions(blocks, record, scored)
            parts.append(_rows(model, task, record, blocks.last[scored], storm=storm, **columns))
    return _joined(parts)


def held_out_splits(
    series: xr.Dataset, splitter: Splitter, model: str, neighbours: NeighbourSplitter | None = None
) -> pd.DataFrame:
    """Every wet total counts, in a storm or not. The split sees none of the gauge's own hours."""
    parts, network = [], Network.of(series) if neighbours else None
    for length in SPLIT_HOURS:
        for site, record in enumerate(records(series)):
            blocks, chosen = hidden_totals(record, length, SCORING, series.sizes["site"])
            for hours, part in splitter.parts(blocks, record, chosen) if chosen.any() else ():
                observed = record.totals.single_steps()[hours]
                columns: dict[str, np.ndarray] = {
                    "observed": observed,
                    "storm": record.storm[hours],
                }
                if neighbours and network:
                    around = network.around(site, hidden=True)
                    part, columns[BY_NEIGHBOURS] = neighbours.refined(part, hours, blocks, around)
                columns |= splitter.describe(part) | {"crps": part.crps(observed)}
                task = f"{SPLIT_TASK}{length}h"
                parts.append(_rows(model, task, record, hours, clipped=False, **columns))
    return _joined(parts)


def _rows(
    model: str, task: str, record: Record, hours: np.ndarray, **columns: object
) -> pd.DataFrame:
    labels = {"model": model, "task": task, "site": record.site, "time": record.time[hours]}
    return pd.DataFrame(labels | columns)


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(parts or [pd.DataFrame()], ignore_index=True)
    # A float, since the rows of other tasks and models have none.
    columns = _COLUMNS | ({BY_NEIGHBOURS: "float64"} if BY_NEIGHBOURS in table else {})
    return table.reindex(columns=list(columns)).astype(columns)
