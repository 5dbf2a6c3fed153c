"""The time that each frame covers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hydro_est.config.base import as_duration, seconds
from hydro_est.config.radar import RadarSource
from hydro_est.config.zones import zone_of
from hydro_est.core.arrays import Array
from hydro_est.core.covers.steps import DAY, HOUR, commonest
from hydro_est.errors import InputError
from hydro_est.read.clock import to_utc
from hydro_est.read.radar.contents import RadarFile

_SHARE_BEFORE = {"start": 0.0, "middle": 0.5, "end": 1.0}
_CLOCK_SLACK = 0.1
_LONGEST_BRIDGED = 1.5
"""In usual spacings. Rates further apart than this have a gap between them."""


def list_frames(
    files: Sequence[RadarFile], source: RadarSource, until: float, notes: list[str]
) -> pd.DataFrame:
    """`file`, `frame`, and `start` and `end` in seconds of UTC, in order. None is after `until`."""
    frames = _stamped(files, source)
    if undated := int(frames["stamp"].isna().sum()):
        notes.append(f"{undated:,} radar frames have no valid time, and are left out.")
    frames = frames.dropna(subset="stamp")
    if frames.empty:
        raise InputError(f"{source.path}: holds no frame with a time. Export it again.")
    in_time = frames[frames["stamp"] <= until]
    if in_time.empty:
        raise InputError(
            f"{source.path}: starts on {clock(frames['stamp'].min())} UTC, after as_of. Choose a "
            "later as_of, or remove `radar`."
        )
    frames = in_time.assign(start=in_time["stamp"] - in_time["seconds"], end=in_time["stamp"])
    for (is_rate, stamp), rows in frames[frames["seconds"].isna()].groupby(["is_rate", "at"]):
        stamps, places = np.unique(rows["stamp"], return_inverse=True)
        usual = seconds(source.interval) if source.interval else _usual_spacing(stamps, source)
        before, after = _spans(stamps, usual, is_rate, source)
        if usual >= DAY and stamp != "start" and not source.stamp:
            raise InputError(
                f"{source.path}: has no time bounds, and a day's rain is as often stamped at its "
                "start as at its end. Set radar.stamp to start, middle or end."
            )
        share = _SHARE_BEFORE[stamp]
        frames.loc[rows.index, "start"] = (stamps - share * before)[places]
        frames.loc[rows.index, "end"] = (stamps + (1 - share) * after)[places]
        if not (source.stamp and source.interval):
            notes.append(
                f"The radar's {'rates' if is_rate else 'amounts'} have no time bounds. Each is "
                f"taken to cover {as_duration(round(usual))}, with its time at the {stamp}; "
                "radar.interval and radar.stamp say otherwise."
            )
    known = (frames["end"] <= until) | (frames["is_snapshot"] & (frames["at"] == "middle"))
    return frames[known].sort_values("end", kind="stable")[["file", "frame", "start", "end"]]


def clock(time: float) -> str:
    return str(np.datetime64(round(time), "s"))[:16].replace("T", " ")


def _stamped(files: Sequence[RadarFile], source: RadarSource) -> pd.DataFrame:
    counts = [len(file.stamps.times) for file in files]
    kinds = pd.DataFrame(
        {
            "file": number,
            "is_rate": file.is_rate,
            "is_snapshot": file.is_snapshot,
            "at": source.stamp or _usual_stamp(file),
            "in_utc": file.stamps.in_utc,
        }
        for number, file in enumerate(files)
    )
    frames = kinds.loc[kinds.index.repeat(counts)].reset_index(drop=True)
    times = np.concatenate([file.stamps.times for file in files])
    if source.timezone and (local := ~frames["in_utc"].to_numpy()).any():
        times[local] = to_utc(times[local], np.zeros(local.sum(), int), zone_of(source.timezone))
    lengths = np.concatenate(
        [
            np.full(count, np.nan) if file.stamps.seconds is None else file.stamps.seconds
            for file, count in zip(files, counts, strict=True)
        ]
    )
    stamps = (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return frames.assign(
        frame=frames.groupby("file").cumcount(),
        stamp=np.where(lengths == 0, np.nan, stamps),
        seconds=lengths,
    )


def _usual_stamp(file: RadarFile) -> str:
    if file.stamps.dated:
        return "start"
    return "middle" if file.is_snapshot else "end"


def _usual_spacing(stamps: Array, source: RadarSource) -> float:
    if len(stamps) < 2:
        raise InputError(
            f"{source.path}: has a single time and no time bounds, so how long its rain took to "
            "fall cannot be told. Set radar.interval, such as 1h."
        )
    spacings = np.diff(stamps)
    usual = commonest(spacings.astype(int))
    if np.mean(spacings == usual) >= 0.5:
        return usual
    middle = float(np.quantile(spacings, 0.5, method="lower"))
    return 60 * round(middle / 60) or middle  # a clock that wavers by some seconds


def _spans(stamps: Array, usual: float, is_rate: bool, source: RadarSource) -> tuple[Array, Array]:
    """The time to each frame's neighbours, or the usual span where there is a gap between."""
    spacings = np.diff(stamps)
    if is_rate:
        joined = spacings <= _LONGEST_BRIDGED * usual
    else:
        joined = np.abs(spacings - usual) <= (HOUR if usual == DAY else _CLOCK_SLACK * usual)
        if not source.interval and (close := ~joined & (spacings < usual)).any():
            raise InputError(
                f"{source.path}: its amounts are mostly {as_duration(round(usual))} apart, but "
                f"less at {clock(stamps[1:][close][0])} UTC, so the time that each covers cannot "
                "be told. Give the files time bounds, or set radar.interval."
            )
    spans = np.pad(np.where(joined, spacings, usual), 1, constant_values=usual)
    return spans[:-1], spans[1:]
