"""Changes as a reader wants them: set against the readings around them, and grouped in events."""

import numpy as np
import pandas as pd

_DAY = pd.Timedelta(days=1)
QUIET = pd.Timedelta(hours=6)
"""Changes at one site belong to one event unless this long passes between their onsets."""
EVENT_COLUMNS = ["model", "event", "site", "start", "end", "changes", "strength", "summary"]


def with_context(changes: pd.DataFrame, series: dict[tuple[str, str], pd.Series]) -> pd.DataFrame:
    """Add the reading `before` each change, the next day's `extreme`, and that a `day_later`.

    A `pulse` goes on far beyond its first jump and the day before's range.
    Unlike the other columns, these look beyond the decision.
    """
    rows = [
        _context(series[site, variable], onset, size)
        for site, variable, onset, size in changes[["site", "variable", "onset", "size"]].to_numpy()
    ]
    context = pd.DataFrame(
        rows, changes.index, ["before", "extreme", "day_later", "pulse"], dtype=float
    )
    return changes.join(context.astype({"pulse": bool}))


def _context(readings: pd.Series, onset: pd.Timestamp, size: float) -> tuple[float, ...]:
    times, values = readings.index, readings.to_numpy()
    first = times.searchsorted(onset)
    before = max(first - 1, 0)
    later = max(times.searchsorted(times[before] + _DAY), first)
    day = values[first : later + 1]
    extreme = day.max() if size > 0 else day.min()
    usual = np.ptp(values[min(times.searchsorted(times[before] - _DAY), before) : before + 1])
    pulse = abs(extreme - values[before]) > 2 * (abs(size) + usual)
    return values[before], extreme, values[later] if later < len(values) else np.nan, pulse


def with_events(changes: pd.DataFrame) -> pd.DataFrame:
    """One model's changes by site and onset, each with the number of its `event`."""
    ordered = changes.sort_values(["site", "onset", "variable"], ignore_index=True)
    follows = ordered.groupby("site")["onset"].diff() <= QUIET
    return ordered.assign(event=(~follows).cumsum())


def event_table(changes: pd.DataFrame) -> pd.DataFrame:
    """A row an event. Its `strength` is the most that an index exceeded its threshold by."""
    rows = [
        (
            model,
            event,
            group["site"].iloc[0],
            group["onset"].min(),
            group["onset"].max(),
            len(group),
            (group["index"] / group["threshold"]).max(),
            "; ".join(_summary(part) for _, part in group.groupby("variable", sort=False)),
        )
        for (model, event), group in changes.groupby(["model", "event"], sort=False)
    ]
    return pd.DataFrame(rows, columns=EVENT_COLUMNS)


def _summary(changes: pd.DataFrame) -> str:
    """What one variable did in an event. The size is the filter's, and so has no cycle in it."""
    first, largest = changes.iloc[0], changes.iloc[changes["size"].abs().argmax()]
    name, size = first["variable"], amount(abs(largest["size"]), first["units"], 2)
    if largest["kind"] == "cycle":
        return f"{name} changed its cycle, by {size}"
    if largest["kind"] == "slope":
        return f"{name} turned {'up' if largest['size'] > 0 else 'down'}, by {size} at first"
    # A jump and its return are of about one size, and it is the jump that is news.
    jump = changes[changes["size"].abs() >= abs(largest["size"]) / 2].iloc[0]
    verb, size = (
        "rose" if jump["size"] > 0 else "fell",
        amount(abs(jump["size"]), first["units"], 2),
    )
    text = f"{name} {verb} by {size} from {amount(jump['before'])}"
    if len(pulses := changes[changes["pulse"]]):
        extreme = pulses["extreme"].iloc[(pulses["extreme"] - first["before"]).abs().argmax()]
        text += f", and reached {amount(extreme)}"
    later = jump["day_later"]
    return text if np.isnan(later) else f"{text} ({amount(later)} a day later)"


def amount(value: float, units: str = "", digits: int = 4) -> str:
    """A reading in words, without the '1' of a pure number."""
    text = f"{float(f'{value:.{digits}g}'):,.10g}"
    return text if units in ("", "1") else f"{text} {units}"
