"""The radar's values, from its files to the study's cells and spans, a few frames at a time."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from hydro_est.core.areal.frames import PIECE_VALUES, overlaps, weighted_means
from hydro_est.core.arrays import Array
from hydro_est.core.covers.steps import HOUR
from hydro_est.read.radar.contents import RadarFile
from hydro_est.standardize.radar.cells import Overlay
from hydro_est.store.radar import Frames

_MOST_IN_AN_HOUR_MM = 300.0
"""Times the root of the hours, this is near the heaviest rain known."""
_ROUNDING_MM = 1e-4

Piece = tuple[Array, Array, Array]
"""Starts, ends, and (frames, cells) mm."""


def on_cells(
    files: Sequence[RadarFile],
    frames: pd.DataFrame,
    overlay_of: Callable[[RadarFile], Overlay | None],
    missing: list[float],
    gaps: Counter[str],
) -> Iterator[Piece]:
    """`gaps` counts what is left out, by cause."""
    numbers, places, starts, ends = (
        frames[k].to_numpy() for k in ("file", "frame", "start", "end")
    )
    for run in np.split(np.arange(len(frames)), np.flatnonzero(np.diff(numbers)) + 1):
        file = files[numbers[run[0]]]
        if (overlay := overlay_of(file)) is None:
            gaps["frames lie off the area"] += len(run)
            continue
        size = max(PIECE_VALUES // max(overlay.weights.shape), 1)
        pieces = np.split(run, range(size, len(run), size))
        read = file.read((places[piece] for piece in pieces), overlay.window)
        for piece, values in zip(pieces, read, strict=True):
            hours = (ends[piece] - starts[piece])[:, None] / HOUR
            mm = _amounts(values.reshape(len(piece), -1), file, hours, missing, gaps)
            yield starts[piece], ends[piece], weighted_means(overlay.weights, mm)


def _amounts(
    values: Array, file: RadarFile, hours: Array, missing: list[float], gaps: Counter[str]
) -> Array:
    for code in missing:
        values[np.isclose(values, code, rtol=1e-6, atol=0)] = np.nan
    mm = values * (file.scale * hours if file.is_rate else file.scale)
    for cause, wrong in (
        ("values are negative", mm < -_ROUNDING_MM),
        ("values are too large for rain", mm > _MOST_IN_AN_HOUR_MM * np.sqrt(hours)),
    ):
        gaps[cause] += int(wrong.sum())
        mm[wrong] = np.nan
    return np.maximum(mm, 0)


def in_spans(pieces: Iterable[Piece], seconds: float, origin: float) -> Iterator[Frames]:
    """Share frames among spans of equal length. A piece's last span waits for the next piece."""
    held: Frames | None = None
    for starts, ends, mm in pieces:
        first, last = np.floor((starts - origin) / seconds), np.ceil((ends - origin) / seconds)
        numbers = np.unique(np.concatenate(list(map(np.arange, first, last))))
        span_ends = origin + seconds * (numbers + 1)
        shared, known = overlaps(span_ends - seconds, span_ends, starts, ends), np.isfinite(mm)
        rain = shared @ np.where(known, mm / (ends - starts)[:, None], 0)
        seen = shared @ (known / seconds)
        if held and held[0][0] == span_ends[0]:
            rain[:1] += held[1]
            seen[:1] += held[2]
        elif held:
            yield held
        if len(span_ends) > 1:
            yield span_ends[:-1], rain[:-1], seen[:-1]
        held = span_ends[-1:], rain[-1:], seen[-1:]
    if held:
        yield held
