"""Changes as a reader wants them: set against the readings around them, and grouped in events."""

import numpy as np
import pandas as pd

from hydro_est.present.latest import span
from hydro_est.read.calibrations import CALIBRATION, VISIT

_DAY = pd.Timedelta(days=1)
_GAP, _RECENT = 3, 24
"""A gap is over this many usual steps, as judged on this many readings either side."""
SAME_VISIT = pd.Timedelta(hours=3)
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
    # Monthly samples, or a gap, have no reading a day on: the next one must not pass for it.
    has_later = later < len(times) and times[later] - times[before] <= 1.5 * _DAY
    day = values[first : max(later + has_later, first + 1)]
    extreme = day.max() if size > 0 else day.min()
    usual = np.ptp(values[min(times.searchsorted(times[before] - _DAY), before) : before + 1])
    pulse = abs(extreme - values[before]) > 2 * (abs(size) + usual)
    return values[before], extreme, values[later] if has_later else np.nan, pulse


def with_circumstances(
    changes: pd.DataFrame, series: dict[tuple[str, str], pd.Series], log: pd.DataFrame
) -> pd.DataFrame:
    """Add, for the sentences, the `gap` that each change follows and what is `logged` at it."""
    keys = changes[["site", "variable", "onset"]].to_numpy()
    logs = dict(iter(log.groupby(["site", "variable"])))
    gaps = [_gap_before(series[site, variable].index, onset) for site, variable, onset in keys]
    logged = [_logged(logs.get((site, variable)), onset) for site, variable, onset in keys]
    return changes.assign(gap=pd.to_timedelta(gaps), logged=np.array(logged, dtype=object))


def _gap_before(times: pd.DatetimeIndex, onset: pd.Timestamp) -> pd.Timedelta:
    first = times.searchsorted(onset)
    step = onset - times[max(first - 1, 0)]
    usual = times[max(first - _RECENT, 0) : first + _RECENT].diff().median()
    return step if step > _GAP * usual else pd.NaT


def _logged(log: pd.DataFrame | None, onset: pd.Timestamp) -> str:
    """The kind of the entry that explains a change, if any does."""
    if log is None:
        return ""
    # A drift begins unseen, whereas an offset or a visit begins with a jump.
    begins = (log["kind"] != CALIBRATION) & ((log["start"] - onset).abs() <= SAME_VISIT)
    during = (log["kind"] == VISIT) & (log["start"] <= onset) & (onset <= log["end"])
    kinds = log["kind"][begins | during | ((log["end"] - onset).abs() <= SAME_VISIT)]
    return str(kinds.iloc[0]) if len(kinds) else ""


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
    sizes = changes["size"].abs()
    largest = changes.iloc[sizes.argmax()]
    if largest["kind"] in ("cycle", "slope"):
        size = amount(sizes.max(), largest["units"], 2)
        return f"{largest['variable']} {movement(largest, size)}{circumstances(largest)}"
    # A jump and its return are of about one size, and it is the jump that is news. A pulse is
    # told from its foot, however small its first jump.
    jump = changes[(sizes >= sizes.max() / 2) | changes["pulse"]].iloc[0]
    size = amount(abs(jump["size"]), jump["units"], 2)
    text = f"{jump['variable']} {movement(jump, size)} from {amount(jump['before'])}"
    text += circumstances(jump)
    if len(pulses := changes[changes["pulse"]]):
        reach = pulses["extreme"] - jump["before"]
        furthest = reach.abs().argmax()
        back = "then fell to" if jump["size"] > 0 else "then rose to"
        link = "and reached" if reach.iloc[furthest] * jump["size"] > 0 else back
        text += f", {link} {amount(pulses['extreme'].iloc[furthest])}"
    later = jump["day_later"]
    return text if np.isnan(later) else f"{text} ({amount(later)} a day later)"


def movement(change: pd.Series, size: str) -> str:
    """What a series did, given the size in words and without its sign."""
    is_up = change["size"] > 0
    if change["kind"] == "cycle":
        return f"changed its cycle, by {size}"
    if change["kind"] == "slope":
        turn, side = ("up", "above") if is_up else ("down", "below")
        taken = span(change["decided"] - change["onset"])
        return f"turned {turn}, to {size} {side} its old course within {taken}"
    return f"{'rose' if is_up else 'fell'} by {size}"


def circumstances(change: pd.Series) -> str:
    gap = "" if pd.isna(change["gap"]) else f" across a gap of {span(change['gap'])}"
    return gap + (f" at a logged {change['logged']}" if change["logged"] else "")


def size_and_error(change: pd.Series) -> str:
    return f"{amount(abs(change['size']), digits=3)} ± {amount(change['size_sd'], digits=2)}"


def amount(value: float, units: str = "", digits: int = 4) -> str:
    """A reading in words, without the '1' of a pure number."""
    text = f"{float(f'{value:.{digits}g}'):,.10g}"
    return text if units in ("", "1") else f"{text} {units}"
