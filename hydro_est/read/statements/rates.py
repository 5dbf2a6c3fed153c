"""Rain that is given as a rate, as the depth in each reading's interval."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.config.units import Rate
from hydro_est.read.contents import Channel, Request, Rows
from hydro_est.read.tables.numbers import are_among
from hydro_est.read.tables.times import HOUR, Times, are_midnights, last_days

_STEADY_RUN = 3
"""So many equal intervals in a row are the logger's step there, and not gaps."""
_LATENESS = 1 / 8
"""Of the rate's own period: 'mm/day' that is read at about 07:00 is each day's total."""


def as_depths(request: Request, channel: Channel, rate: Rate) -> Channel:
    label, source = channel.names[0], request.source
    if source.cumulative:
        raise request.file.error(
            f"'{label}' is a rate, not a counter. Remove observations.cumulative."
        )
    if source.covers not in (None, "step"):
        raise request.file.error(
            f"'{label}' is a rate, which is a mean over its step. Remove observations.covers, or "
            "name the column of each interval's beginning as observations.columns.start instead."
        )

    def load() -> Rows:
        rows = channel.load()
        hours = _hours_covered(rows, rate)
        if np.isnan(hours).any():
            raise request.file.error(
                f"'{label}' is a rate, but its times have no regular step to turn it into depths. "
                "Name the column of each interval's beginning as observations.columns.start."
            )
        request.file.notes.append(
            f"'{label}' is a rate. Each is taken as the mean over its step, and made a depth."
        )
        # Codes for a missing reading or a trace are looked for later, and must stay as they are.
        coded = (rows.value < 0) | are_among(rows.value, [*source.missing, *source.trace])
        return replace(rows, value=np.where(coded, rows.value, rows.value * hours / rate.hours))

    return replace(channel, load=load, units=rate.depth)


def _hours_covered(rows: Rows, rate: Rate) -> NDArray[np.float64]:
    times = rows.stamps.times
    if rows.stamps.monthly:
        return np.asarray(24 + (last_days(times) - times) / HOUR)
    midnights = rows.start is None and not rows.stamps.in_utc and are_midnights(times)
    if midnights or not rows.stamps.has_clock:
        return 24 + (np.zeros(len(times)) if rows.start is None else (times - rows.start) / HOUR)
    hours = np.full(len(times), np.nan)
    sites = pd.Series(rows.site, range(len(times)))
    for own in sites.groupby(sites, observed=True).indices.values():
        hours[own] = _steps(times[own], rate.hours * 3600, only_wet=0 not in rows.value[own])
    if rows.start is None:
        return hours
    return np.where(np.isnat(rows.start), hours, (times - rows.start) / HOUR)


def _steps(times: Times, period: float, only_wet: bool) -> NDArray[np.float64]:
    """One site's step at each time, in hours. A reading after a gap does not cover the gap."""
    different, places = np.unique(times, return_inverse=True)
    gaps = pd.Series(different).diff().dt.total_seconds()
    gaps = gaps.where(gaps < 60, (gaps / 60).round() * 60)
    gaps = gaps.mask((gaps / period - 1).abs() < _LATENESS, period)
    if only_wet and gaps.min() == period and not (gaps % period > 0).any():
        return np.full(len(times), period / 3600)  # the dry steps were left out
    usual = gaps.mode().min()
    run = gaps.groupby(gaps.ne(gaps.shift()).cumsum()).transform("size")
    steady = gaps.where(run >= _STEADY_RUN)
    if not (steady.notna() | (gaps % usual == 0)).iloc[1:].mean() > 0.5:
        return np.full(len(times), np.nan)
    steps = np.fmin(steady.ffill().bfill().fillna(usual).to_numpy(), gaps.to_numpy())
    return np.asarray(steps[places] / 3600)
