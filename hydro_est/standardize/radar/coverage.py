"""How much of a study its radar covers, and whether it agrees with the gauges at all."""

import numpy as np
import xarray as xr

from hydro_est.core.areal.frames import PIECE_VALUES
from hydro_est.core.areal.radar import Radar
from hydro_est.core.arrays import Array, Indices
from hydro_est.errors import InputError
from hydro_est.store.domain import Domain

_FEWEST_WET = 30
_WORST_RATIO, _WORST_CORRELATION = 3.0, 0.3


def notes_on_coverage(
    radar: Radar, series: xr.Dataset, steps: Indices, domain: Domain, path: str
) -> list[str]:
    """`steps` are those that it may have frames in."""
    gauges = _cells_of(radar, np.column_stack([series["x_km"], series["y_km"]]))
    mapped, readings = _cells_of(radar, domain.cells), series["precipitation"].to_numpy().T
    at_gauges = np.full((len(steps), len(gauges)), np.nan, np.float32)
    area = np.zeros(len(steps))
    weights = np.bincount(mapped, minlength=len(radar.x_km) * len(radar.y_km)) / len(mapped)
    size = max(PIECE_VALUES // len(weights), 1)
    for first in range(0, len(steps), size):
        part = slice(first, first + size)
        totals = radar.totals(steps[part]).reshape(-1, len(weights))
        at_gauges[part], area[part] = totals[:, gauges], np.isfinite(totals) @ weights
    seen = np.isfinite(at_gauges)
    covered = seen.any(axis=1) | (area > 0)
    if not covered.any():
        raise InputError(
            f"{path}: gives no step a total at any gauge or in the mapped area: its values there "
            "are missing, or its frames cover too little of each step. Check its area, "
            "radar.units and radar.interval."
        )
    return [
        f"The radar covers {covered.sum():,} of {len(readings):,} steps, and in those "
        f"{area[covered].mean():.1%} of the {'basins' if domain.basins else 'mapped area'} and "
        f"{seen.any(axis=0).sum():,} of {len(gauges):,} gauges.",
        *_agreement(at_gauges, readings[steps]),
    ]


def _cells_of(radar: Radar, places: Array) -> Indices:
    columns, rows = (
        np.rint(np.interp(along, axis, np.arange(len(axis)))).astype(int)
        for along, axis in zip(places.T, (radar.x_km, radar.y_km), strict=True)
    )
    return rows * len(radar.x_km) + columns


def _agreement(radar: Array, gauges: Array) -> list[str]:
    both = np.isfinite(radar + gauges)
    radar, gauges = radar[both], gauges[both]
    if np.count_nonzero(gauges) < _FEWEST_WET:
        return []
    ratio = radar.sum(dtype=float) / gauges.sum()
    correlation = np.corrcoef(radar, gauges)[0, 1] if np.ptp(radar) and np.ptp(gauges) else 0.0
    found = (
        f"radar has {ratio:.2f} times the gauges' rain, with a correlation of {correlation:.2f}."
    )
    if not 1 / _WORST_RATIO < ratio < _WORST_RATIO:
        return [f"Caution: the {found} Check radar.units and radar.interval."]
    if correlation < _WORST_CORRELATION:
        return [f"Caution: the {found} Check its position, radar.timezone and radar.stamp."]
    return [f"The {found}"]
