"""How a study's readings differ from those that were read before."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from hydro_est.errors import listing
from hydro_est.store.readings import Readings

_FEWEST_REWRITTEN = 100
"""The first days of a new site may all be revised, and that is no reason to fit again."""
_PLACE = ["lon", "lat", "elevation"]


@dataclass(frozen=True)
class Difference:
    added: int
    revised: int
    withdrawn: int
    new_series: list[str]
    against_fit: str
    """Why a fit to the earlier readings does not suit these. Empty if it does."""

    @classmethod
    def between(cls, then: Readings, now: Readings) -> Self:
        old, new = _by_series(then), _by_series(now)
        kept, revised, rewritten = 0, 0, []
        for name, before in old.items():
            after = new.get(name, before[:0]).reindex(before.index).to_numpy()
            is_kept, differs = np.isfinite(after), after != before.to_numpy()
            kept, revised = kept + int(is_kept.sum()), revised + int((is_kept & differs).sum())
            telling = differs[before.to_numpy() != 0]  # a zero is the same in any unit
            if name not in new or telling.sum() >= max(_FEWEST_REWRITTEN, len(telling) / 2):
                rewritten.append(name)
        added, withdrawn = (sum(map(len, one.values())) - kept for one in (new, old))
        reason = _against_fit(then, now, rewritten)
        return cls(added, revised, withdrawn, sorted(new.keys() - old.keys()), reason)


def _by_series(readings: Readings) -> dict[str, pd.Series]:
    """The values that are not missing, by time."""
    table = readings.table
    times, values = table["time"].to_numpy(), table["value"].to_numpy()
    groups = table.groupby(["site", "variable"], observed=True).indices
    return {
        f"{variable} at {site}": pd.Series(values[known], times[known])
        for (site, variable), rows in groups.items()
        if len(known := rows[np.isfinite(values[rows])])
    }


def _against_fit(then: Readings, now: Readings, rewritten: list[str]) -> str:
    if variables := [
        name for name, unit in then.units.items() if now.units.get(name, unit) != unit
    ]:
        return f"the units of {listing(variables)} changed"
    if rewritten:
        return f"most readings of {listing(rewritten, most=3)} were revised or withdrawn"
    sites = then.sites.index.intersection(now.sites.index)
    old, new = (
        one.sites.reindex(index=sites, columns=_PLACE).to_numpy(float) for one in (then, now)
    )
    if len(moved := sites[~np.isclose(old, new, equal_nan=True).all(axis=1)]):
        return f"the position or elevation of {listing(moved, most=3)} changed"
    return ""
