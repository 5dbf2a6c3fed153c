"""Each gauge's rain as totals over known spans: what both kinds of rain study start from."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.covers.steps import DAY, commonest, nominal_lengths, starts_of
from hydro_est.store.flags import FLAG_DTYPE, Flag
from hydro_est.store.readings import Readings


@dataclass(frozen=True)
class GaugeTotals:
    """One gauge's totals, in order of their ends.

    Times are seconds since 1970: UTC, or for a daily source its own clock, on which a date's total
    ends at the next midnight.
    """

    start: Indices
    end: Indices
    amount: Array
    """In mm; NaN where it is missing."""
    flag: Indices
    after_gap: Mask
    """Readings were skipped before it, and nothing says whether it holds their rain."""
    overlapped_mm: float = 0.0
    """The rain of the readings that were left out because a later total covers their time."""

    @property
    def lengths(self) -> Indices:
        return self.end - self.start

    @property
    def known(self) -> Mask:
        return np.isfinite(self.amount)

    @cached_property
    def step(self) -> int:
        """The usual length of a total, or 0 if they have none."""
        known = self.known
        exact = self.lengths[known] if known.any() else self.lengths
        for meant in (np.asarray, nominal_lengths):
            usual = commonest(lengths := meant(exact))
            if usual >= 60 and np.mean(lengths % usual == 0) > 0.5:
                return usual
        return 0


def gauge_totals(readings: Readings, since_last: bool = False) -> dict[str, GaugeTotals]:
    """By site, with no rain counted twice. `since_last` is for readings with no stated start."""
    rain = readings.table[readings.table["variable"] == "precipitation"]
    return {
        site: _without_overlaps(totals_of(rows, readings.daily, since_last))
        for site, rows in rain.groupby("site", observed=True)
    }


def totals_of(rows: pd.DataFrame, daily: bool, since_last: bool = False) -> GaugeTotals:
    """A total for each of one gauge's rows."""
    end = epoch_seconds(rows["time"]) + DAY * daily
    amount, flag = rows["value"].to_numpy(float), rows["flag"].to_numpy(FLAG_DTYPE)
    start, after_gap = end, np.zeros(len(end), bool)
    if "start" in rows and (stated := rows["start"].notna().to_numpy()).any():
        start = np.where(stated, epoch_seconds(rows["start"]), end)
    if (unstated := start >= end).any():
        # An empty cell is a reading skipped, but a reading that was rejected did empty the gauge.
        read = np.isfinite(amount) | (flag & (Flag.REJECTED | Flag.SET_ASIDE).value > 0)
        found, after_gap = starts_of(end, read, daily, since_last)
        start = np.where(unstated, np.minimum(found, end - 1), start)
    return GaugeTotals(start, end, amount, flag, after_gap & unstated)


def epoch_seconds(times: pd.Series) -> Indices:
    return times.to_numpy().astype("datetime64[s]").astype(np.int64)


def _without_overlaps(totals: GaugeTotals) -> GaugeTotals:
    """Drop the readings that lie mostly within a later one."""
    if (totals.start[1:] >= totals.end[:-1]).all():
        return totals
    starts = np.where(totals.known, totals.start, np.inf)
    next_start = np.append(np.minimum.accumulate(starts[::-1])[-2::-1], np.inf)
    inside = next_start < (totals.start + totals.end) / 2
    kept, lost = ~inside, float(np.nansum(totals.amount[inside]))
    spans = totals.start[kept], totals.end[kept]
    return GaugeTotals(*spans, totals.amount[kept], totals.flag[kept], totals.after_gap[kept], lost)


def notes_on_gaps(gauges: Iterable[GaugeTotals]) -> list[str]:
    wet = np.concatenate([gauge.amount[gauge.after_gap & (gauge.amount > 0)] for gauge in gauges])
    note = (
        f"Wet readings that follow skipped ones: {len(wet):,} ({wet.sum():,.1f} mm). Each is taken "
        "to cover one usual step. If they hold all the rain since the gauge was last read, set "
        "covers: since_last under observations; covers: step says that they do not."
    )
    return [note] if len(wet) else []
