"""What an update found, in a few lines: the differences between two folders of results."""

from collections.abc import Iterator, Sequence

import pandas as pd

from hydro_est.config.study import Study
from hydro_est.errors import listing
from hydro_est.read.difference import Difference
from hydro_est.store.faults import read_faults
from hydro_est.store.json_file import read_json
from hydro_est.store.layout import Layout
from hydro_est.store.readings import Readings, read_readings

_MOST_LINES = 10


def last_reading(paths: Layout) -> str:
    return _last(read_readings(paths.readings))


def news(study: Study, before: Layout, after: Layout, kept: Difference | None) -> list[str]:
    """`kept` is how the readings differ, if the fit was kept."""
    now, said = read_readings(after.readings), read_json(after.answer)
    answer = said.get("latest") or said["answer"]
    if not (kept or _comparable(before)):
        return [f"{now.table['value'].count():,} readings, up to {_last(now)}.", answer]
    difference = kept or Difference.between(read_readings(before.readings), now)
    lines = [f"{_counts(difference)}, up to {_last(now)}.", answer]
    if new := difference.new_series:
        unfitted = " The fit does not know them until `hydro-est run`." if kept else ""
        lines.append(f"New series: {listing(new)}.{unfitted}")
    lines += _listed("New fault", list(_new_faults(before, after, now.daily)), "faults.csv")
    if "changes.csv" in study.tables:
        lines += _listed("New change", list(_new_changes(before, after)), "changes.csv")
    return lines


def _comparable(paths: Layout) -> bool:
    """Finished results that this version of the package can read."""
    try:
        read_readings(paths.readings), read_faults(paths.faults)
    except (OSError, ValueError, KeyError):
        return False
    return paths.report.exists()


def _moment(time: pd.Timestamp, daily: bool = False) -> str:
    return f"{time:%Y-%m-%d}" if daily else f"{time:%Y-%m-%d %H:%M} UTC"


def _last(readings: Readings) -> str:
    return _moment(readings.table["time"][readings.table["value"].notna()].max(), readings.daily)


def _counts(difference: Difference) -> str:
    added, withdrawn = difference.added, difference.withdrawn
    text = f"{added:,} reading{'s' * (added != 1)} added, {difference.revised:,} revised"
    return f"{text}, {withdrawn:,} withdrawn" if withdrawn else text


def _new_faults(before: Layout, after: Layout, daily: bool) -> Iterator[str]:
    """A fault that has only grown, or shrunk, is not new."""
    then, now = (read_faults(paths.faults).table for paths in (before, after))
    keys = ["site", "variable", "kind", "action"]
    pairs = now.reset_index().merge(then, on=keys, suffixes=("", "_then"))
    overlap = (pairs["start"] <= pairs["end_then"]) & (pairs["start_then"] <= pairs["end"])
    new = now.drop(index=pairs["index"][overlap].unique()).sort_values("end", ascending=False)
    for fault in new.itertuples():
        span = " to ".join(dict.fromkeys(_moment(t, daily) for t in (fault.start, fault.end)))
        kind = fault.kind.replace("_", " ")
        yield f"{fault.variable} at {fault.site}, {span}: {kind}, {fault.action}. {fault.detail}"


def _new_changes(before: Layout, after: Layout) -> Iterator[str]:
    files = [paths.tables / "changes.csv" for paths in (before, after)]
    if not files[0].exists():
        return
    then, now = (pd.read_csv(file, dtype=str, keep_default_na=False) for file in files)
    keys = ["model", "site", "variable", "onset"]
    known = pd.MultiIndex.from_frame(now[keys]).isin(pd.MultiIndex.from_frame(then[keys]))
    for change in now[~known].sort_values("onset", ascending=False).itertuples():
        units = "" if change.units in ("", "1") else f" {change.units}"
        model = f" (model {change.model})" if now["model"].nunique() > 1 else ""
        yield (
            f"{change.variable} at {change.site}, {_moment(pd.Timestamp(change.onset))}: "
            f"{change.kind}, {float(change.size):+.3g}{units}{model}."
        )


def _listed(label: str, lines: Sequence[str], table: str) -> list[str]:
    rest = len(lines) - _MOST_LINES
    more = [f"{label}s: {rest:,} more, in tables/{table}."] if rest > 0 else []
    return [*(f"{label}: {line}".rstrip() for line in lines[:_MOST_LINES]), *more]
