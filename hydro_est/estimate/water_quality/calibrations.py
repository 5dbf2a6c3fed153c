"""One series' entries in the log: their times and sizes, and what they do to the readings."""

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.cleaning.drift import UNSEEN, Step, correction, largest_jump, step_at
from hydro_est.errors import listing
from hydro_est.read.calibrations import CALIBRATION, OFFSET, VISIT

LOGGED, MEASURED, UNKNOWN, OUTSIDE = "log", "record", "unknown", "outside the record"
"""Where an entry's gap comes from, or why it has none."""
HANDLING = pd.Timedelta(minutes=30)
"""Readings this near a logged time may have been taken out of the water."""
_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
_EPOCH = pd.Timestamp(0)


def hours_of(times: pd.DatetimeIndex) -> Array:
    return ((times - _EPOCH) / _HOUR).to_numpy(float)


def _hour(time: pd.Timestamp) -> float:
    return (time - _EPOCH) / _HOUR


def settle(entries: pd.DataFrame, sound: pd.Series, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The entries with what the log leaves open taken from the `sound` readings among `times`."""
    hours, values, rows = hours_of(sound.index), sound.to_numpy(), []
    previous = times[0]
    for entry in entries.to_dict("records"):
        entry |= _handled(entry)
        if entry["whole_day"]:
            entry["end"] = _moment_in_day(entry, sound.index, hours, values)
        if entry["kind"] == CALIBRATION:
            if pd.isna(entry["start"]):
                entry["start"] = min(previous, entry["end"])
            previous = entry["end"]
        rows.append(entry | _sized(entry, hours, values, times))
    added = {"since": "M8[us]", "until": "M8[us]", "gap_from": str}
    types = entries.dtypes.to_dict() | added | dict.fromkeys(("gap_sd", "seen", "seen_sd"), float)
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _handled(entry: dict) -> dict[str, pd.Timestamp]:
    start, end = entry["start"], entry["end"]
    stated = entry["kind"] == VISIT and pd.notna(start)
    if entry["whole_day"]:
        return {"since": start if stated else end, "until": end + _DAY - pd.Timedelta(seconds=1)}
    if stated and start < end:
        return {"since": start, "until": end}
    return {"since": end - HANDLING, "until": end + HANDLING}


def _moment_in_day(
    entry: dict, times: pd.DatetimeIndex, hours: Array, values: Array
) -> pd.Timestamp:
    if entry["kind"] == VISIT:
        return entry["until"]
    first, last = _hour(entry["end"]), _hour(entry["until"])
    found = largest_jump(hours, values, first, last, np.sign(entry["gap"]))
    return entry["end"] if found == first else times[np.searchsorted(hours, found)]


def _sized(entry: dict, hours: Array, values: Array, times: pd.DatetimeIndex) -> dict:
    first = entry["since"] if entry["kind"] == VISIT else entry["start"]
    if entry["until"] < times[0] or first > times[-1]:
        return {"gap_from": OUTSIDE}
    if entry["kind"] == VISIT:
        return {"gap_from": ""}
    seen = step_at(hours, values, _hour(entry["end"]))
    found = {"seen": seen.size, "seen_sd": seen.sd}
    if pd.notna(entry["gap"]):
        return found | {"gap_from": LOGGED}
    source = UNKNOWN if seen is UNSEEN else MEASURED
    return found | {"gap": seen.size, "gap_sd": seen.sd, "gap_from": source}


def applied(entries: pd.DataFrame) -> pd.DataFrame:
    return entries[entries["gap_from"].isin([LOGGED, MEASURED])]


def corrections(entries: pd.DataFrame, hours: Array) -> tuple[Array, Array]:
    """What to add to each reading, and its sd. Entries that overlap add up."""
    total = np.zeros((2, len(hours)))
    for entry in applied(entries).itertuples():
        start, end = _hour(entry.start), _hour(entry.end)
        rows = slice(np.searchsorted(hours, start), np.searchsorted(hours, end, "right"))
        gap = Step(entry.gap, entry.gap_sd)
        total[:, rows] += correction(hours[rows], start, end, gap, steady=entry.kind == OFFSET)
    return total[0], np.sqrt(total[1])


def while_handled(entries: pd.DataFrame, times: pd.DatetimeIndex) -> Mask:
    handled = np.zeros(len(times), bool)
    for entry in entries.itertuples():
        handled[times.searchsorted(entry.since) : times.searchsorted(entry.until, "right")] = True
    return handled


def cautions(entries: pd.DataFrame) -> list[str]:
    """Where the log and the record disagree, or the log does nothing."""
    source, apart = entries["gap_from"], (entries["gap"] - entries["seen"]).abs()
    unlike = (apart > 4 * entries["seen_sd"]) & (apart > 0.75 * entries["gap"].abs())
    idle = (
        (source == OUTSIDE).groupby(entries["place"].str.rsplit(",", n=1).str[0]).transform("all")
    )
    doubts = {
        "the record does not step by the gap at {}. It is applied all the same: check its sign, "
        "its time and the log's timezone.": (source == LOGGED) & unlike,
        "the gap at {} cannot be measured, as too few readings surround it or they jump too far "
        "for a drift. It corrects nothing until you give the gap.": source == UNKNOWN,
        "every entry of its file lies outside the record, as does {}. Check the dates.": idle,
    }
    return [
        "Caution: " + text.format(listing(entries["place"][rows].unique(), 3))
        for text, rows in doubts.items()
        if rows.any()
    ]
