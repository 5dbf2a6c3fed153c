"""Sites whose position or elevation changes within the observations."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Array
from hydro_est.read.batches import Batch
from hydro_est.read.positions import km_between
from hydro_est.store.faults import fault_table

_PLACE = ["lat", "lon", "x", "y", "elevation"]
_LEAST_KM, _LEAST_RISE_M = 0.2, 20.0


def moves(batches: Sequence[Batch], places: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The readings taken away from their site's last place, as a fault for each series.

    `places` has, for each file, the `line` from which each `site` is at each place.
    """
    if not places:
        return fault_table()
    stays = pd.concat(places, names=["path", None]).reset_index(level=0).reset_index(drop=True)
    here = stays.reindex(columns=_PLACE).astype(float)
    last = here.groupby(stays["site"]).transform("last")
    stays = stays.assign(km=_km(here, last), rise=(here - last)["elevation"].abs().fillna(0))
    stays["away"] = (stays["km"] > _LEAST_KM) | (stays["rise"] > _LEAST_RISE_M)
    stays = stays[stays["site"].isin(stays["site"][stays["away"]])]
    parts = [
        _readings_away(batch, own)
        for batch in batches
        if len(own := stays[stays["path"] == batch.path])
    ]
    if not parts:
        return fault_table()
    return fault_table(
        (*series, own["time"].min(), own["time"].max(), "moved", len(own), "kept", _detail(own))
        for series, own in pd.concat(parts).groupby(["site", "variable"])
    )


def notes_on_moves(faults: pd.DataFrame, most: int = 6) -> list[str]:
    moved = faults[faults["kind"] == "moved"].drop_duplicates("site").to_dict("records")
    notes = [
        f"Site {move['site']} has more than one position, and only one is used. From "
        f"{move['start']:%Y-%m-%d} to {move['end']:%Y-%m-%d}: {move['detail']} If it was moved, "
        "give each position its own id."
        for move in moved[:most]
    ]
    more = [f"{len(moved) - most:,} more sites have more than one position."]
    return notes + (more if len(moved) > most else [])


def _km(here: pd.DataFrame, last: pd.DataFrame) -> Array:
    """Zero where one position is the other, rounded."""
    degrees = [place[["lat", "lon"]].to_numpy() for place in (here, last)]
    rounded = np.zeros(len(here), bool)
    for coarse, fine in (degrees, degrees[::-1]):
        is_round = np.abs(coarse - coarse.round(2)) < 1e-5
        rounded |= (is_round & (np.abs(coarse - fine) < 0.00501)).all(axis=1)
    on_map = np.hypot(here["x"] - last["x"], here["y"] - last["y"]).to_numpy() / 1000
    return np.nan_to_num(np.fmax(np.where(rounded, 0, km_between(here, last)), on_map))


def _readings_away(batch: Batch, stays: pd.DataFrame) -> pd.DataFrame:
    rows = batch.rows[batch.rows["site"].isin(stays["site"]) & batch.rows["value"].notna()]
    keyed = (t.astype({"site": str, "line": int}).sort_values("line") for t in (rows, stays))
    placed = pd.merge_asof(next(keyed), next(keyed), on="line", by="site")
    return placed[placed["away"].eq(True)].assign(variable=batch.variable)


def _detail(away: pd.DataFrame) -> str:
    return (
        f"{away['km'].max():,.1f} km away from its last position in the observations, and "
        f"{away['rise'].max():,.0f} m apart in elevation."
    )
