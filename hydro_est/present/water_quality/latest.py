"""Where each series stands at the end of the record."""

from dataclasses import dataclass

import pandas as pd

from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.errors import listing
from hydro_est.present.latest import TITLE, moment, overdue, record_ends, span
from hydro_est.present.page import Section, Table
from hydro_est.present.water_quality.events import (
    QUIET,
    amount,
    circumstances,
    movement,
    size_and_error,
)
from hydro_est.present.water_quality.results import Results
from hydro_est.store.faults import KEPT, read_faults
from hydro_est.store.job import Job

_LATE = 3
"""A series is silent after this many of its usual steps without a reading."""
_RECENT = 24
"""The last readings: they give the usual step, and a gap among them is told."""
_MOST_ROWS, _MOST_NAMED = 20, 4
_SILENT, _UNWATCHED, _DOUBTED, _ALARM, _CHANGING, _AFTER_GAP, _CALM = (
    "Nothing recent is known of {}.",
    "Too few readings to look for changes: {}.",
    "Screening doubts the last reading of {}.",
    "An alarm awaits its decision, and may be a change or a spike, in {}.",
    "A change is under way in {}.",
    "A recent gap may hide a change in {}.",
    "No change is under way in {}.",
)


@dataclass(frozen=True)
class _Standing:
    label: str
    reading: str
    time: str
    change: str
    verdict: str
    """One of the sentences above."""
    detail: str


def what_happened_last(
    job: Job[WaterQualityStudy], results: Results, model: str, changes: pd.DataFrame
) -> tuple[str, Section]:
    """A paragraph and a section, given one model's changes."""
    end = max(readings.index[-1] for readings in results.series.values())
    step = min(_usual_step(r) for r in results.series.values() if r.index[-1] == end)
    silence = overdue(job.study, end, _LATE * step)
    now, faults = end + (silence or pd.Timedelta(0)), read_faults(job.paths.faults).table
    doubts = faults[(faults["action"] == KEPT) & (faults["kind"] != "moved")]
    standings = [
        _standing(results, model, key, now, _of(changes, key), _of(doubts, key))
        for key in results.series
    ]
    emptied = faults[["site", "variable"]].drop_duplicates().itertuples(index=False, name=None)
    standings += [
        _Standing(_name(results, key), "–", "–", "–", _SILENT, "Unknown: no usable reading")
        for key in emptied
        if key not in results.series and key[1] in results.units
    ]
    frame = pd.DataFrame(
        [(s.label, s.reading, s.time, s.change, s.detail) for s in standings],
        columns=["Series", "Last reading", "Taken (UTC)", "Last change (UTC)", "At the end"],
    )
    active = [row for row, s in enumerate(standings) if s.verdict in (_ALARM, _CHANGING)]
    caption = (
        f"Each series at the end of the record. A change counts as under way for {span(QUIET)} "
        "after its decision."
    )
    table = Table(frame, caption, active, folded=len(frame) > _MOST_ROWS)
    sentences = [record_ends(moment(end), silence), *_verdicts(standings)]
    return " ".join(sentences), Section(TITLE, [table])


def _of(table: pd.DataFrame, key: tuple[str, str]) -> pd.DataFrame:
    return table[(table["site"] == key[0]) & (table["variable"] == key[1])]


def _name(results: Results, key: tuple[str, str]) -> str:
    return f"{key[1]} at {key[0]}" if any(site != key[0] for site, _ in results.series) else key[1]


def _usual_step(readings: pd.Series) -> pd.Timedelta:
    steps = readings.index[-_RECENT:].diff()[1:]
    return steps.median() if len(steps) else pd.Timedelta(0)


def _standing(
    results: Results,
    model: str,
    key: tuple[str, str],
    now: pd.Timestamp,
    changes: pd.DataFrame,
    doubts: pd.DataFrame,
) -> _Standing:
    readings, watched = results.series[key], (model, *key) in results.parameters
    last, step = readings.index[-1], _usual_step(readings)
    gap = readings.index[-_RECENT:].diff().max()
    doubted = doubts["kind"][doubts["end"] >= last]
    doubt = f"; the last reading is doubted ({listing(doubted.unique())})" * bool(len(doubted))
    if now - last > _LATE * step:
        state = _SILENT, f"Unknown: no usable reading for {span(now - last)}"
    elif not watched:
        state = _UNWATCHED, "Unknown: too few readings"
    elif (last - changes["decided"] <= QUIET).any():
        state = _CHANGING, f"A change is under way{doubt}"
    elif results.is_undecided(model, *key):
        state = _ALARM, f"An alarm awaits its decision{doubt}"
    elif doubt:
        state = _DOUBTED, f"No alarm{doubt}"
    elif gap > _LATE * step:
        state = _AFTER_GAP, f"No alarm, but just after a gap of {span(gap)}"
    else:
        state = _CALM, "No alarm"
    reading = amount(readings.iloc[-1], results.units[key[1]])
    change = _last_change(changes) if watched else "–"
    return _Standing(_name(results, key), reading, f"{last:%Y-%m-%d %H:%M}", change, *state)


def _last_change(changes: pd.DataFrame) -> str:
    if changes.empty:
        return "none found"
    change = changes.loc[changes["onset"].idxmax()]
    what = movement(change, size_and_error(change)) + circumstances(change)
    return f"{change['onset']:%Y-%m-%d %H:%M}: {what}"


def _verdicts(standings: list[_Standing]) -> list[str]:
    def named(standing: _Standing) -> str:
        if standing.verdict == _SILENT:
            return standing.label + f" (last read {standing.time[:10]})" * (standing.time != "–")
        return f"{standing.label} (last {standing.reading})"

    sentences = []
    for verdict in (_CHANGING, _ALARM, _SILENT, _DOUBTED, _AFTER_GAP, _UNWATCHED, _CALM):
        if own := [named(standing) for standing in standings if standing.verdict == verdict]:
            many = f"{len(own):,} of the {len(standings):,} series"
            sentences.append(verdict.format(many if len(own) > _MOST_NAMED else ", ".join(own)))
    return sentences
