"""The report of a water-quality study. It follows the first model, and compares the others."""

from typing import Any

import numpy as np
import pandas as pd

from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.errors import listing
from hydro_est.estimate.doubts import DOUBT
from hydro_est.present.page import (
    Block,
    Headline,
    Notes,
    Plot,
    Report,
    Section,
    Table,
    checks_table,
    percent,
)
from hydro_est.present.report import write_report
from hydro_est.present.water_quality import figures
from hydro_est.present.water_quality.cleaning import cleaning_section
from hydro_est.present.water_quality.events import (
    circumstances,
    event_table,
    movement,
    size_and_error,
)
from hydro_est.present.water_quality.latest import what_happened_last
from hydro_est.present.water_quality.results import Results
from hydro_est.present.water_quality.tables import change_table
from hydro_est.standardize.water_quality import years_watched
from hydro_est.store.faults import KEPT, read_faults
from hydro_est.store.job import Job
from hydro_est.store.tables import read_parquet

_MOST_EVENTS, _MOST_ROWS, _MOST_SERIES, _MOST_CLOSE_UPS = 15, 500, 8, 12
_SHORT_RECORD = 1000
_AFTER = 24
"""Predictions are also compared over this many readings after each decision."""
_MINUTE = "%Y-%m-%d %H:%M"
_UNBROKEN = "%d %b %Y, %H:%M".replace(" ", "\N{NO-BREAK SPACE}")


def run(job: Job[WaterQualityStudy]) -> None:
    results, model = Results.load(job), next(iter(job.study.models))
    everything, spikes = change_table(results), results.listed("spikes")
    everything["strength"] = everything["index"] / everything["threshold"]
    everything["rank"] = _rank(everything)
    changes, own_spikes = _of(everything, model=model), _of(spikes, model=model)
    events = event_table(changes)
    latest, latest_section = what_happened_last(job, results, model, changes)
    sections = [
        latest_section,
        *([_events(events, changes), _close_ups(results, changes)] if len(changes) else []),
        _series(results, model, everything, spikes),
        cleaning_section(job, results),
        _predictions(job, results, model, changes),
        *_paper_figures(job, results),
        Section("Data and checks", [Notes(_notes(results)), checks_table(job)]),
    ]
    headlines = [
        Headline(f"{len(changes):,}", "change" if len(changes) == 1 else "changes"),
        Headline(f"{len(events):,}", "event" if len(events) == 1 else "events"),
        Headline(f"{len(own_spikes):,}", "set aside as spikes"),
    ]
    if len(changes):
        delay = (changes["decided"] - changes["onset"]).median()
        headlines.append(Headline(_duration(delay), "from onset to decision, typically"))
    answer = _answer(results, model, changes, events)
    answer[0] += _doubt(job, changes) + _left_off(results, model)
    answer.insert(1, latest)
    write_report(Report("Abrupt changes in water quality", answer, headlines, sections), job)


def _rank(changes: pd.DataFrame) -> pd.Series:
    """Each change's place by size within its variable, so that no one variable fills a list."""
    reach = (changes["extreme"] - changes["before"]).where(changes["pulse"], changes["size"])
    return reach.abs().groupby([changes["model"], changes["variable"]]).rank(ascending=False)


def _of(table: pd.DataFrame, **keys: str) -> pd.DataFrame:
    return table[np.logical_and.reduce([table[key] == value for key, value in keys.items()])]


def _count(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def _duration(length: pd.Timedelta) -> str:
    minutes = length / pd.Timedelta(minutes=1)
    if minutes < 120:
        return f"{minutes:.3g} min"
    if minutes < 2880:
        return f"{minutes / 60:.3g} h"
    days = minutes / 1440
    return f"{days:.3g} days" if days < 730 else f"{days / 365.25:.3g} years"


def _answer(results: Results, model: str, changes: pd.DataFrame, events: pd.DataFrame) -> list[str]:
    watched = [results.series[key[1:]].index for key in results.parameters if key[0] == model]
    first, last = min(times[0] for times in watched), max(times[-1] for times in watched)
    span = f"{len(watched):,} series from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    span += f" (model {model})" if len(results.estimates) > 1 else ""
    if changes.empty:
        return [f"No abrupt change was found in {span}."]
    found = f"Found {_count(len(changes), 'abrupt change')}, in {_count(len(events), 'event')}"
    logged = int((changes["logged"] != "").sum())
    aside = f" The log of calibrations and visits explains {logged:,}." if logged else ""
    clearest = _clearest(changes)
    which = "The clearest of the rest" if 0 < logged < len(changes) else "The clearest"
    name = results.label(clearest["site"], clearest["variable"])
    answer = [
        f"{found}, in {span}.{aside} {which} began on {clearest['onset']:{_MINUTE}} UTC: {name} "
        f"{movement(clearest, size_and_error(clearest))}{circumstances(clearest)}. "
        f"The alarm came {_promptness(clearest)}."
    ]
    if len(events) > 1:
        latest = events.loc[events["start"].idxmax()]
        answer.append(f"The latest event, on {latest['start']:{_MINUTE}}: {latest['summary']}.")
    return answer


def _promptness(change: pd.Series) -> str:
    """The decision may date the onset after the alarm."""
    if change["alarm"] <= change["onset"]:
        return "at once"
    return f"{_duration(change['alarm'] - change['onset'])} after it began"


def _clearest(changes: pd.DataFrame) -> pd.Series:
    """A technician's own doing is no news, so it leads only if there is nothing else."""
    unexplained = changes[changes["logged"] == ""]
    return changes.loc[(unexplained if len(unexplained) else changes)["strength"].idxmax()]


def _left_off(results: Results, model: str) -> str:
    count = int(results.estimates[model].attrs.get("strong_changes_left_off", 0))
    more = _count(count, "more strong change")
    return f" alarms_per_year left off {more}; without that key, all are listed." if count else ""


def _doubt(job: Job[WaterQualityStudy], changes: pd.DataFrame) -> str:
    """If the change that the answer leads with lies in doubtful readings."""
    if changes.empty:
        return ""
    change = _clearest(changes)
    faults = _of(
        read_faults(job.paths.faults).table,
        site=change["site"],
        variable=change["variable"],
        action=KEPT,
    )
    kinds = faults["kind"][
        (faults["start"] <= change["decided"]) & (faults["end"] >= change["onset"])
    ]
    return f" {DOUBT} ({listing(kinds.unique())}), so it may be the sensor's." if len(kinds) else ""


def _events(events: pd.DataFrame, changes: pd.DataFrame) -> Section:
    chosen = changes.groupby("event")["rank"].min().nsmallest(_MOST_EVENTS).index
    largest = events[events["event"].isin(chosen)].sort_values("start")
    listed = pd.DataFrame(
        {
            "Began (UTC)": largest["start"].dt.strftime(_UNBROKEN),
            "Site": largest["site"],
            "What happened": largest["summary"],
            "Strength": largest["strength"],
        }
    )
    shown = changes.nsmallest(_MOST_ROWS, "rank").sort_values("onset")
    detail = pd.DataFrame(
        {
            "Onset (UTC)": shown["onset"].dt.strftime(_UNBROKEN),
            "Site": shown["site"],
            "Variable": shown["variable"],
            "Kind": shown["kind"],
            "Size": shown["size"],
            "Standard error": shown["size_sd"],
            "Units": shown["units"].replace("1", ""),
            "Strength": shown["strength"],
            "Decided after": (shown["decided"] - shown["onset"]).map(_duration),
        }
    )
    unneeded = ["Site"] if changes["site"].nunique() == 1 else []
    return Section(
        "Events",
        [
            "An event is a run of changes at one site, no more than six hours apart. Its strength "
            "is the detection index over its threshold: 1 is just enough for an alarm. The record "
            "alone cannot say whether the water changed or the sensor did.",
            Table(listed.drop(columns=unneeded), _caption(len(listed), len(events), "events")),
            Table(
                detail.drop(columns=unneeded),
                _caption(len(detail), len(changes), "changes"),
                folded=True,
            ),
        ],
    )


def _caption(shown: int, total: int, things: str) -> str:
    if shown == total:
        return f"All {things}"
    return f"The {shown} largest of {total:,} {things}; tables/{things}.csv has them all"


def _close_ups(results: Results, changes: pd.DataFrame) -> Section:
    ranked = changes.sort_values("rank")
    ranked = ranked.drop_duplicates(["event", "variable"])
    turn = ranked.groupby(["variable", "kind"]).cumcount()
    turn = turn.where(ranked["kind"] != "cycle", 3 * turn + 1)
    chosen = ranked.loc[turn.sort_values(kind="stable").index[:_MOST_CLOSE_UPS]]
    views = [
        (results.label(c["site"], c["variable"]), results.steps(*_series_of(c)), c)
        for _, c in chosen.sort_values("onset").iterrows()
    ]
    caption = (
        "Each variable's largest changes, with their sizes and standard errors. The line is the "
        "first changed reading; the shading runs to the decision."
    )
    return Section("Close-ups", [Plot("close_ups", figures.close_ups(views), caption)])


def _series_of(change: pd.Series) -> tuple[str, str, str]:
    return change["model"], change["site"], change["variable"]


def _series(results: Results, model: str, changes: pd.DataFrame, spikes: pd.DataFrame) -> Section:
    rows, strength = [], {}
    for key, parameters in results.parameters.items():
        own = dict(zip(("model", "site", "variable"), key, strict=True))
        found, readings = _of(changes, **own), results.series[key[1:]]
        periods = [f"{v:.4g} h" for k, v in parameters.items() if k.startswith("period")]
        rows.append(
            {
                "Model": key[0],
                "Series": results.label(*key[1:]),
                "Readings": len(readings),
                "Periods": ", ".join(periods) or "none",
                "Threshold": parameters["threshold"],
                "Changes": len(found),
                "A year": len(found) / years_watched(readings.index),
                "Spikes": len(_of(spikes, **own)),
            }
        )
        if key[0] == model:
            strength[key] = (max(found["strength"], default=0.0), found, _of(spikes, **own))
    blocks: list[Block] = [_by_model(rows, results, "Each series")]
    drawn = sorted(sorted(strength, key=lambda key: -strength[key][0])[:_MOST_SERIES])
    if len(drawn) < len(strength):
        blocks.append(f"The {len(drawn)} series with the strongest changes are drawn.")
    for number, key in enumerate(drawn, 1):
        label, (_, found, own_spikes) = results.label(*key[1:]), strength[key]
        figure = figures.overview(
            results.steps(*key), found, own_spikes, results.parameters[key], label
        )
        caption = f"{label}: the readings, and below them the index. Above 1 it raises an alarm."
        blocks.append(Plot(f"series_{number}", figure, caption))
    return Section("The series", blocks)


def _by_model(rows: list[dict[str, Any]], results: Results, caption: str) -> Table:
    frame = pd.DataFrame(rows)
    frame = frame if len(results.estimates) > 1 else frame.drop(columns="Model")
    return Table(frame, caption, folded=len(frame) > 20)


def _predictions(
    job: Job[WaterQualityStudy], results: Results, model: str, changes: pd.DataFrame
) -> Section:
    held_out = read_parquet(job.paths.tables / "held_out.parquet")
    inside = held_out["observed"].between(held_out["lower"], held_out["upper"])
    coverage = inside.groupby([held_out[key] for key in ("model", "site", "variable")]).mean()
    rows = []
    for key in (key for key in results.parameters if key[0] == model):
        steps, found = results.steps(*key), _of(changes, site=key[1], variable=key[2])
        errors = steps[["predicted", "ordinary"]].sub(steps["observed"], axis=0).abs()
        after = steps.index.searchsorted(found["decided"])[:, None] + np.arange(1, _AFTER + 1)
        soon = errors.iloc[np.unique(after[after < len(steps)])].mean()
        rows.append(
            {
                "Model": model,
                "Series": results.label(*key[1:]),
                "Median error": errors["predicted"].median(),
                "In the 90% interval": percent(coverage[key]) if key in coverage else None,
                "Mean error after changes: adaptive": soon["predicted"],
                "ordinary": soon["ordinary"],
            }
        )
    text = (
        "Each reading is predicted from those before it. The ordinary filter is the same model, "
        f"never corrected; the two are compared over the {_AFTER} readings after each decision."
    )
    blocks: list[Block] = [text, _by_model(rows, results, "Errors of prediction")]
    return Section("Predictions", [*blocks, _prediction_plot(results, model, changes)])


def _prediction_plot(results: Results, model: str, changes: pd.DataFrame) -> Plot:
    if changes.empty:
        key = next(key for key in results.parameters if key[0] == model)
        steps, change, where = results.steps(*key).tail(200), None, "at the end of the record"
    else:
        # A pulse is over before a correction can matter: show the clearest change that lasted.
        lasted = (changes["day_later"] - changes["before"]) / changes["size"]
        lasting = changes[lasted.between(0.5, 1.5)]
        change = changes.loc[(lasting if len(lasting) else changes)["strength"].idxmax()]
        key, where = _series_of(change), f"around the change of {change['onset']:{_MINUTE}}"
        steps = figures.around(results.steps(*key), change, 48)
    figure = figures.predictions(steps, change, results.label(*key[1:]))
    return Plot("predictions", figure, f"Ordinary and adaptive predictions {where}.")


def _paper_figures(job: Job[WaterQualityStudy], results: Results) -> list[Section]:
    models = [name for name, model in job.study.models.items() if model.uses_papers_test]
    if not models or max(map(len, results.series.values())) > _SHORT_RECORD:
        return []
    # These figures need every state, so they run the filter again; other reports spare its import.
    from hydro_est.fit.water_quality.study import fitted_series
    from hydro_est.present.water_quality.paper import paper_section

    record, readings, detector = next(fitted_series(job, models[0]))
    return [paper_section(readings, detector, results.label(record["site"], record["variable"]))]


def _notes(results: Results) -> list[str]:
    clipped = sum(data.attrs["predictions_clipped_at_zero"] for data in results.estimates.values())
    note = f"{_count(clipped, 'prediction')} fell below zero in series that never do, and became 0."
    return [*results.notes, *([note] if clipped else []), "All times are UTC."]
