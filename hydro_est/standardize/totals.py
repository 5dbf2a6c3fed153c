"""Rain readings of any length as totals over equal steps.

A step has a total only if valid readings cover all of it. A reading that crosses a boundary is
shared between the two steps by time if it is not much longer than a step. A longer one says nothing
of when its rain fell, so the steps that it touches are missing, unless it is zero.
"""

from dataclasses import dataclass
from statistics import median_high

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.covers.steps import DAY, HOUR, commonest
from hydro_est.errors import InputError
from hydro_est.standardize.gauge_totals import GaugeTotals, gauge_totals
from hydro_est.store.flags import FLAG_DTYPE, Flag
from hydro_est.store.readings import Readings

_CLOCK_SLACK = 1.1
_LONGEST_SHARED = 1.25
"""In steps. An observer may be some hours late."""
_CAUSES = ["overlapping", "too_long", "incomplete"]
_MOST_CELLS = 400_000_000


@dataclass(frozen=True)
class StepTotals:
    times: NDArray[np.datetime64]
    """The end of each step; for a daily source, its last date."""
    values: Array
    """(sites, steps) in mm, in the order of `Readings.sites`."""
    flags: Indices
    seconds: int
    gauges: dict[str, GaugeTotals]
    """What the steps were made of, with the totals that are too long for them."""
    lost: pd.DataFrame
    """The mm that are in no step's total, by site and cause."""
    origin: int
    """The first step's start, in the gauges' seconds."""


def step_totals(readings: Readings, seconds: float | None = None) -> StepTotals:
    """Total the precipitation over steps of `seconds`; by default, the data's own step."""
    shift = DAY if readings.daily else 0  # a date's total ends at the next midnight
    sites = gauge_totals(readings)
    if not any(site.known.any() for site in sites.values()):
        raise InputError("there is no reading of precipitation. Check `observations`.")
    step = _choose_step(list(sites.values()), seconds)
    origin, count = _axis(list(sites.values()), step)
    times = (origin + step * np.arange(1, count + 1) - shift).astype("datetime64[s]")
    if count * len(readings.sites) > _MOST_CELLS:
        raise InputError(
            f"{times[0]} to {times[-1]} is {count:,} steps at {len(readings.sites)} sites, which "
            "is too many. Mend any stray date, or set a longer `step`."
        )
    values = np.full((len(readings.sites), count), np.nan)
    flags = np.zeros(values.shape, FLAG_DTYPE)
    lost = np.zeros((len(values), len(_CAUSES)))
    for row, site in enumerate(readings.sites.index):
        if site in sites:
            values[row], flags[row], lost[row] = _totals(sites[site], origin, step, count)
    by_cause = pd.DataFrame(lost, readings.sites.index, _CAUSES)
    return StepTotals(times.astype("datetime64[ns]"), values, flags, step, sites, by_cause, origin)


def is_too_long(seconds: Indices | int, step: int) -> Mask:
    return np.asarray(seconds > _LONGEST_SHARED * step)


def _choose_step(sites: list[GaugeTotals], seconds: float | None) -> int:
    own = [site.step for site in sites if site.known.any()]
    if seconds is None:
        return median_high([step or HOUR for step in own])
    if seconds != int(seconds) or seconds * _CLOCK_SLACK < min(own):
        finest = pd.Timedelta(seconds=max(min(own), 1)).to_pytimedelta()
        raise InputError(
            f"`step` must be whole seconds, and no shorter than the readings ({finest}). "
            "Lengthen it, or leave it out."
        )
    return int(seconds)


def _axis(sites: list[GaugeTotals], step: int) -> tuple[int, int]:
    """The first step's start, and the number of steps.

    Steps count from midnight UTC, unless most sites report whole steps at another time, such as
    each day at 07:00.
    """
    phase = commonest(np.array([_phase(site) if site.step == step else 0 for site in sites]))
    first, last = min(site.start.min() for site in sites), max(site.end[-1] for site in sites)
    origin = int(first - (first - phase) % step)
    return origin, int(-((origin - last) // step))


def _phase(site: GaugeTotals) -> int:
    """When in its step a gauge usually reports; to the hour, if it keeps no exact time."""
    phases = site.end[site.known if site.known.any() else slice(None)] % site.step
    usual = commonest(phases)
    if np.mean(site.lengths == site.step) > 0.5 or np.mean(phases == usual) > 0.5:
        return usual
    return commonest((phases + HOUR // 2) // HOUR * HOUR % site.step)


def _totals(site: GaugeTotals, origin: int, step: int, count: int) -> tuple[Array, Indices, Array]:
    """The steps' totals and flags, and the mm lost to each of the causes."""
    start, end = site.start - origin, site.end - origin
    first, spans = start // step, (end - 1) // step - start // step + 1
    wet, too_long = site.amount > 0, is_too_long(end - start, step)
    values = np.where(wet & too_long, np.nan, site.amount)
    marks = site.flag | (wet & (spans > 1)) * np.where(too_long, Flag.ACCUMULATED, Flag.ESTIMATED)

    # One piece for each step that each reading touches.
    reading = np.repeat(np.arange(len(spans)), spans)
    slot = first[reading] + np.arange(len(reading)) - (np.cumsum(spans) - spans)[reading]
    overlap = np.minimum(end[reading], (slot + 1) * step) - np.maximum(start[reading], slot * step)
    amounts = values[reading] * (overlap / (end - start)[reading])
    known = np.isfinite(amounts)
    covered = np.bincount(slot[known], overlap[known], count)
    totals = np.bincount(slot[known], amounts[known], count)

    flags = np.zeros(count, FLAG_DTYPE)
    marked = marks[reading] != 0
    np.bitwise_or.at(flags, slot[marked], marks[reading[marked]].astype(FLAG_DTYPE))
    flags[(covered > 0) & (covered < step)] |= Flag.INCOMPLETE.value
    flags[covered > step] |= Flag.SUSPECT.value  # readings overlap, so rain would count twice
    overlapping = site.overlapped_mm + totals[covered > step].sum()
    lost = [overlapping, site.amount[wet & too_long].sum(), totals[covered < step].sum()]
    return np.where(covered == step, totals, np.nan), flags, np.array(lost)
