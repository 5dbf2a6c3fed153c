"""Which of the radar's frames a study uses, and the equal spans that it keeps them in."""

import numpy as np
import pandas as pd

from hydro_est.config.base import as_duration
from hydro_est.core.arrays import Array
from hydro_est.core.covers.steps import HOUR, commonest
from hydro_est.errors import InputError
from hydro_est.read.radar.frames import clock

_FINEST_SECONDS, _MOST_IN_A_STEP = 300, 12
_LONGEST_IN_STEPS = 1.1


def frames_in_use(
    frames: pd.DataFrame, ends: Array, step: int, path: str, notes: list[str]
) -> pd.DataFrame:
    """Those within the steps that end at `ends`, or near enough for a shift in time."""
    first, last, margin = ends[0] - step, ends[-1], max(step, HOUR)
    if not ((frames["end"] > first) & (frames["start"] < last)).any():
        own = "has no whole frame by as_of"
        if len(frames):
            own = f"runs from {clock(frames['start'].min())} to {clock(frames['end'].max())} UTC"
        raise InputError(
            f"{path}: {own}, and has no frame in the gauges' record, {clock(first)} to "
            f"{clock(last)} UTC. Give radar of that time, and check radar.timezone."
        )
    frames = frames[(frames["end"] > first - margin) & (frames["start"] < last + margin)]
    if (frames.groupby("start")["end"].nunique() > 1).mean() > 0.5:
        raise InputError(
            f"{path}: has totals of several lengths from the same start, as running totals do. "
            "Give the rain of each interval by itself."
        )
    too_long = _lengths(frames) > _LONGEST_IN_STEPS * step
    if too_long.all():
        length = as_duration(commonest(_lengths(frames)))
        raise InputError(
            f"{path}: its frames are {length} long, and say nothing of steps of "
            f"{as_duration(step)}. Set step: {length}, or give finer radar."
        )
    if too_long.any():
        notes.append(f"{too_long.sum():,} radar frames are longer than a step, and are left out.")
    apart = _without_overlaps(frames[~too_long], last)
    if repeated := (~too_long).sum() - len(apart):
        notes.append(f"{repeated:,} radar frames repeat or overlap others, and are left out.")
    return apart


def kept_spans(frames: pd.DataFrame, step_end: float, step: int) -> tuple[float, float]:
    """The length of the spans, and a time at which one ends."""
    finest = step / np.clip(step // _FINEST_SECONDS, 1, _MOST_IN_A_STEP)
    own = commonest(_lengths(frames))
    phases = np.rint(frames["end"].to_numpy() - step_end).astype(int) % own
    phase = commonest(phases)
    if own >= finest and np.mean(phases == phase) > 0.5:
        return own, step_end + phase
    # Frames that are short, or keep no steady time, are shared among equal parts of the steps.
    return step / max(round(step / max(own, finest)), 1), step_end


def _lengths(frames: pd.DataFrame) -> np.ndarray:
    return np.ceil(frames["end"] - frames["start"]).to_numpy(int)


def _without_overlaps(frames: pd.DataFrame, step_end: float) -> pd.DataFrame:
    """Of hourly totals issued every ten minutes, those that best fit the steps."""
    frames = frames.drop_duplicates(["start", "end"])
    starts, ends = frames["start"].to_numpy(), frames["end"].to_numpy()
    length = commonest(_lengths(frames))
    if len(frames) > 1 and np.mean(ends[:-1] - starts[1:] >= length / 2) > 0.5:
        early = (step_end - ends) % length
        phases, counts = np.unique(early, return_counts=True)
        frames = frames[early == phases[2 * counts >= counts.max()][0]]
    kept, reached = [], -np.inf
    for start, end in zip(frames["start"], frames["end"], strict=True):
        kept.append(start >= reached)
        reached = end if kept[-1] else reached
    return frames[kept]
