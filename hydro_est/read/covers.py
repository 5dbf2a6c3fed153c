"""Counts, tips and running totals of rain as amounts with their starts, by each file's `covers`.

It follows the merging of files, since a gauge's last reading may lie in another one.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hydro_est.config.observations import Covers
from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.covers.running_hour import hour_ends, signs_of_running_hour
from hydro_est.core.covers.steps import DAY, HOUR, starts_of
from hydro_est.core.covers.tips import in_steps, looks_like_events, looks_like_tips, missed_tips
from hydro_est.core.screening.counters import Excursion, amounts
from hydro_est.errors import InputError, listing
from hydro_est.read.batches import Batch
from hydro_est.read.tables.times import TIME
from hydro_est.store.faults import fault_table
from hydro_est.store.flags import FLAG_DTYPE, Flag

Columns = dict[str, np.ndarray]

_KEPT = ("series", "time", "value", "flag", "start")
_SOME_SIGNS, _CLEAR_SIGNS = 3, 10
_RUNNING = (
    "seems to be a running total within each hour, which would count more than once. Set "
    "observations.covers to hour_so_far, or to step if each reading is new rain."
)
_EVIDENT: dict[Covers, str] = {
    "tip": "Each row of {} is one tip, so the time between them is taken as dry. If it is not, "
    "set observations.covers.",
    "event": "The count of {} is sent at each tip, so a rise is taken to fall at its stamp. If it "
    "does not, set observations.covers: since_last.",
}
_OF_AMOUNTS = {
    "resets": "Resets of the rain counter were allowed for ({:,.0f}).",
    "unseen": "Intervals of over a week in which the counter was reset are missing, since the "
    "rain before the reset is unknown ({:,.0f}).",
    "mended": "Readings at which the rain counter dipped or jumped and came back were mended "
    "({:,.0f}).",
    "withdrawn": "Rain that a report gave and the hour's last report did not is left out "
    "({:,.1f} mm).",
    "beside_unknown": "Tips in the same five minutes as an unknown amount are left out "
    "({:,.1f} mm).",
}


@dataclass
class _Findings:
    running: list[str] = field(default_factory=list)
    amounts: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    faults: list[tuple[object, ...]] = field(default_factory=list)

    def notes(self) -> list[str]:
        notes = [f"The rain of {listing(self.running)} {_RUNNING}"] if self.running else []
        return notes + [_OF_AMOUNTS[key].format(size) for key, size in self.amounts.items() if size]


def with_evident_covers(
    columns: Columns, batches: Sequence[Batch], sites: pd.Index, notes: list[str]
) -> list[Batch]:
    """The batches, and copies that say `tip` or `event`, to which such gauges' rows then point.

    It precedes the merging of repeats, which would take two tips in a minute for one.
    """
    found, batches = defaultdict(list), list(batches)
    for rows, batch in list(_by_rule(columns, batches)):
        if covers := _evident({name: columns[name][rows] for name in _KEPT}, batch):
            found[covers].append(sites[columns["series"][rows][0]])
            own, place = np.unique(columns["batch"][rows], return_inverse=True)
            dtype = np.min_scalar_type(len(batches) + len(own))
            columns["batch"] = columns["batch"].astype(dtype, copy=False)
            columns["batch"][rows] = len(batches) + place
            batches += [replace(batches[number], covers=covers) for number in own]
    notes += [_EVIDENT[covers].format(listing(own)) for covers, own in found.items()]
    return batches


def _evident(rows: Columns, batch: Batch) -> Covers | None:
    """What the readings cover, if nothing says so and they cannot be totals to their stamps."""
    if batch.variable != "precipitation" or batch.covers or not np.isnat(rows["start"][-1]):
        return None
    if not batch.cumulative and (rows["value"] == 0).any():  # as nearly always
        return None
    read = np.isfinite(rows["value"]) & np.append(True, rows["time"][1:] != rows["time"][:-1])
    times, values = _seconds(rows["time"][read]), rows["value"][read]
    if batch.cumulative:
        return "event" if looks_like_events(times, np.diff(values, prepend=values[:1])) else None
    return "tip" if looks_like_tips(times, values) else None


def at_one_stamp(columns: Columns, batches: Sequence[Batch], notes: list[str]) -> Mask | None:
    """The rows to keep, once the tips that one file has at one stamp are one reading.

    Two tips in a minute are no repeat, but in a file that gives seconds they are: no bucket tips
    twice in a second. The columns must be sorted, and the values are changed.
    """
    tips, events = (np.array([b.covers == kind for b in batches]) for kind in ("tip", "event"))
    if not (tips | events).any():
        return None
    batch, value = columns["batch"], columns["value"]
    tips[batch[_seconds(columns["time"]) % 60 > 0]] = False
    again = (tips | events)[batch] & np.isfinite(value)
    again[0] = False
    for name in ("series", "time", "batch"):
        again[1:] &= columns[name][1:] == columns[name][:-1]
    first = np.flatnonzero(~again)
    summed = tips[batch[first]]
    value[first] = np.where(summed, np.add.reduceat(value, first), np.fmax.reduceat(value, first))
    if count := (again & tips[batch]).sum():
        notes.append(f"Tips that share their time with another are all counted ({count:,}).")
    return ~again


def as_totals(
    columns: Columns, batches: Sequence[Batch], sites: pd.Index, daily: bool, notes: list[str]
) -> tuple[Columns, pd.DataFrame]:
    """The merged columns, and the faults of counters that were mended. `sites` is by series."""
    found, parts, changed = _Findings(), [], False
    for rows, batch in _by_rule(columns, batches):
        part = own = {name: columns[name][rows] for name in _KEPT}
        if batch.variable == "precipitation":
            part = _Gauge(sites[own["series"][0]], batch, daily, found).totals(own)
        parts.append(part)
        changed |= part is not own
    notes += found.notes()
    if changed:
        columns = {name: np.concatenate([part[name] for part in parts]) for name in _KEPT}
        if ((np.diff(columns["series"]) == 0) & (np.diff(columns["time"]).view(int) < 0)).any():
            order = np.lexsort((columns["time"], columns["series"]))
            columns = {name: values[order] for name, values in columns.items()}
    return {name: columns[name] for name in _KEPT}, fault_table(found.faults)


def _by_rule(columns: Columns, batches: Sequence[Batch]) -> Iterator[tuple[slice | Indices, Batch]]:
    """The rows of each series, with one of its files; in parts, if its files are of two kinds."""
    rules = [(batch.covers, batch.cumulative) for batch in batches]
    rule_of = np.array([rules.index(rule) for rule in rules], np.min_scalar_type(len(rules)))
    series, batch = columns["series"], columns["batch"]
    edges = np.flatnonzero(series[1:] != series[:-1]) + 1
    for first, last in zip(np.r_[0, edges], np.r_[edges, len(series)], strict=True):
        if not rule_of.any() or not np.ptp(own := rule_of[batch[first:last]]):
            yield slice(first, last), batches[batch[first]]
            continue
        for rule in np.unique(own):
            rows = first + np.flatnonzero(own == rule)
            yield rows, batches[batch[rows[0]]]


@dataclass(frozen=True)
class _Gauge:
    site: str
    batch: Batch
    daily: bool
    found: _Findings

    def totals(self, rows: Columns) -> Columns:
        """The same object, if the rows are totals as they stand."""
        if not np.isfinite(rows["value"]).any():
            return rows
        if self.batch.cumulative:
            return self._of_counter(rows)
        covers = self.batch.covers
        if covers in ("step", "since_last"):
            return self._with_starts(rows, since_last=covers == "since_last")
        if self.daily:
            return rows
        if covers is None:
            self._doubt_running_hour(rows)
            return rows
        return self._of_tips(rows) if covers == "tip" else self._of_running_hour(rows)

    def _doubt_running_hour(self, rows: Columns) -> None:
        if not np.isnat(rows["start"][-1]):
            return
        read = np.isfinite(rows["value"])
        signs = signs_of_running_hour(_seconds(rows["time"][read]), rows["value"][read])
        if signs >= _CLEAR_SIGNS:
            raise InputError(f"{self.batch.path}: the rain of {self.site} {_RUNNING}")
        if signs >= _SOME_SIGNS:
            self.found.running.append(self.site)

    def _with_starts(self, rows: Columns, since_last: bool) -> Columns:
        end = _seconds(rows["time"]) + DAY * self.daily
        read = np.isfinite(rows["value"]) | _is_rejected(rows)
        start = _times(starts_of(end, read, self.daily, since_last)[0])
        return rows | {"start": np.where(np.isnat(rows["start"]), start, rows["start"])}

    def _of_counter(self, rows: Columns) -> Columns:
        """A blank reading lies within the total that ends after it."""
        rows = _take(rows, np.isfinite(rows["value"]))
        rain, resets, mended = amounts(rows["value"])
        self.found.amounts["resets"] += resets
        self.found.amounts["mended"] += sum(last - first + 1 for first, last, _ in mended)
        self.found.faults += [self._fault(rows["time"], excursion) for excursion in mended]
        if self.batch.covers == "event" and len(rain) and not self.daily:
            times, rises = _seconds(rows["time"]), np.append(0.0, rain)
            return self._in_steps(rows, times, rises, rows["flag"], missed_tips(times, rises))
        unseen = _reset_unseen(_seconds(rows["time"]), rows["value"])
        self.found.amounts["unseen"] += unseen.sum()
        rain = np.where(unseen, np.nan, rain)
        previous = rows["time"][:-1] + np.timedelta64(int(self.daily), "D")
        return rows | {
            "value": np.append(np.nan, rain),
            "start": np.append(rows["start"][:1], previous),
        }

    def _fault(self, times: np.ndarray, excursion: Excursion) -> tuple[object, ...]:
        first, last, size = excursion
        way = "jumped" if size > 0 else "dipped"
        detail = f"The count {way} by {abs(size):,.1f} mm and came back."
        span = (times[first], times[last])
        return (self.site, "precipitation", *span, "counter", last - first + 1, "mended", detail)

    def _of_running_hour(self, rows: Columns) -> Columns:
        """Each hour's last report. If that is not the routine one, it covers part of the hour."""
        rows = _take(rows, np.isfinite(rows["value"]))
        ends = hour_ends(_seconds(rows["time"]), rows["value"])
        last = np.flatnonzero(np.append(ends[1:] != ends[:-1], True))
        highest = np.maximum.reduceat(rows["value"], np.append(0, last[:-1] + 1))
        rows = _take(rows, last)
        self.found.amounts["withdrawn"] += (highest - rows["value"].clip(0)).clip(0).sum()
        time = np.minimum(rows["time"], _times(ends[last]))
        return rows | {"time": time, "start": _times(ends[last] - HOUR)}

    def _of_tips(self, rows: Columns) -> Columns:
        """The record fills the hours of its first and last rows. A blank is a row without a tip."""
        times, unknown = _seconds(rows["time"]), _is_rejected(rows) | (rows["value"] < 0)
        hours = -(-times[[0, -1]] // HOUR) * HOUR
        tips = np.where(unknown, np.nan, np.nan_to_num(rows["value"]))
        times = np.r_[hours[0] - HOUR + 1, times, hours[1]]
        flags = np.pad(rows["flag"], 1)
        return self._in_steps(rows, times, np.pad(tips, 1), flags, np.pad(unknown, 1))

    def _in_steps(
        self, rows: Columns, times: Indices, rain: Array, flags: Indices, spread: Mask
    ) -> Columns:
        steps = in_steps(times, rain, spread)
        unknown = np.isnan(steps.amount)[steps.of_report]
        self.found.amounts["beside_unknown"] += float(np.nansum(rain[unknown]))
        flag = np.zeros(len(steps.end), FLAG_DTYPE)
        np.bitwise_or.at(flag, steps.of_report, flags)
        return {
            "series": np.full(len(flag), rows["series"][0]),
            "time": _times(steps.end),
            "value": steps.amount,
            "flag": flag,
            "start": _times(steps.start),
        }


def _reset_unseen(times: Indices, counts: Array) -> Mask:
    """The long intervals with a reset in them, as a water year's September is."""
    return np.asarray((counts[1:] < counts[:-1] / 2) & (np.diff(times) > 7 * DAY))


def _is_rejected(rows: Columns) -> Mask:
    return np.asarray(rows["flag"] & Flag.REJECTED.value > 0)


def _take(rows: Columns, kept: Mask | Indices) -> Columns:
    return {name: values[kept] for name, values in rows.items()}


def _seconds(times: np.ndarray) -> Indices:
    return times.astype(TIME, copy=False).view(np.int64) // 1_000_000


def _times(seconds: Indices) -> np.ndarray:
    return seconds.astype("datetime64[s]").astype(TIME)
