"""Rain that is given as a rate, as the depth in each reading's interval."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.config.units import Rate
from hydro_est.read.contents import Channel, Request, Rows
from hydro_est.read.tables.times import HOUR, Times

_STEADY_RUN = 3
"""So many equal intervals in a row are the logger's step there, and not gaps."""


def as_depths(request: Request, channel: Channel, rate: Rate) -> Channel:
    label, source = channel.names[0], request.source
    if source.cumulative:
        raise request.file.error(
            f"'{label}' is a rate, not a counter. Remove observations.cumulative."
        )

    def load() -> Rows:
        rows = channel.load()
        hours = _hours_covered(rows)
        if np.isnan(hours).any():
            raise request.file.error(
                f"'{label}' is a rate, but its times have no regular step to turn it into depths. "
                "Name the column of each interval's beginning as observations.columns.start."
            )
        request.file.notes.append(
            f"'{label}' is a rate. Each is taken as the mean over its step, and made a depth."
        )
        # Codes for a missing reading are looked for later, and must still be recognized.
        codes = pd.to_numeric(pd.Series(source.missing, dtype=object), errors="coerce")
        coded = (rows.value < 0) | np.isin(rows.value, codes.to_numpy(float))
        return replace(rows, value=np.where(coded, rows.value, rows.value * hours / rate.hours))

    return replace(channel, load=load, units=rate.depth)


def _hours_covered(rows: Rows) -> NDArray[np.float64]:
    times = rows.stamps.times
    if not rows.stamps.has_clock:
        return 24 + (np.zeros(len(times)) if rows.start is None else (times - rows.start) / HOUR)
    hours = np.full(len(times), np.nan)
    sites = pd.Series(rows.site, range(len(times)))
    for own in sites.groupby(sites, observed=True).indices.values():
        hours[own] = _steps(times[own])
    if rows.start is None:
        return hours
    return np.where(np.isnat(rows.start), hours, (times - rows.start) / HOUR)


def _steps(times: Times) -> NDArray[np.float64]:
    """One site's step at each time, in hours. A reading after a gap does not cover the gap."""
    different, places = np.unique(times, return_inverse=True)
    gaps = pd.Series(different).diff().dt.total_seconds()
    gaps = gaps.where(gaps < 60, (gaps / 60).round() * 60)
    usual = gaps.mode().min()
    run = gaps.groupby(gaps.ne(gaps.shift()).cumsum()).transform("size")
    steady = gaps.where(run >= _STEADY_RUN)
    if not (steady.notna() | (gaps % usual == 0)).iloc[1:].mean() > 0.5:
        return np.full(len(times), np.nan)
    steps = np.fmin(steady.ffill().bfill().fillna(usual).to_numpy(), gaps.to_numpy())
    return np.asarray(steps[places] / 3600)
