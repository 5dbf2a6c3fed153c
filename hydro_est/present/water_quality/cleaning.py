"""The report's section on the cleaned record."""

import pandas as pd
from matplotlib.figure import Figure

from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.estimate.water_quality.calibrations import OUTSIDE, applied
from hydro_est.present.page import Block, Notes, Plot, Section, Table
from hydro_est.present.style import BLUE, INK, MUTED, ORANGE, panels
from hydro_est.present.water_quality.figures import _envelope, _usual_range
from hydro_est.present.water_quality.results import Results
from hydro_est.read.calibrations import VISIT
from hydro_est.store.cleaned import Qartod, each_cleaned
from hydro_est.store.job import Job
from hydro_est.store.netcdf import notes_of, read_dataset
from hydro_est.store.water_quality import list_of

_MOST_DRAWN, _MOST_ROWS = 6, 500


def cleaning_section(job: Job[WaterQualityStudy], results: Results) -> Section:
    dataset = read_dataset(job.paths.cleaned)
    log = list_of(dataset, "calibrations")
    log = log[log["gap_from"] != OUTSIDE]
    series = {(site, variable): rows for site, variable, rows in each_cleaned(dataset)}
    blocks: list[Block] = [_summary(job, log)]
    blocks += [Notes(notes)] if (notes := notes_of(dataset)) else []
    blocks.append(_counts(series, results))
    altered = {
        key: (rows["raw"].fillna(0) != rows["cleaned"].fillna(0)).sum()
        for key, rows in series.items()
    }
    drawn = [key for key, rows in series.items() if altered[key] and rows["cleaned"].count() > 1]
    for number, key in enumerate(sorted(drawn, key=lambda key: -altered[key])[:_MOST_DRAWN], 1):
        own = log[(log["site"] == key[0]) & (log["variable"] == key[1])]
        label = results.label(*key)
        below = ", and below them the correction with its sd" if len(applied(own)) else ""
        caption = f"{label}: the raw and the cleaned readings{below}."
        blocks.append(Plot(f"cleaned_{number}", _figure(series[key], own, label), caption))
    blocks += [_entries(log, results)] if len(log) else []
    return Section("The cleaned record", blocks)


def _summary(job: Job[WaterQualityStudy], log: pd.DataFrame) -> str:
    longest = job.study.longest_fill
    proposed = len(pd.read_csv(job.paths.tables / "proposed_calibrations.csv"))
    sentences = [
        "tables/cleaned.csv and cleaned.nc hold each raw reading, its cleaned value and its "
        "QARTOD flag.",
        f"Gaps of up to {longest} are filled." if longest else "No gap is filled.",
        f"Entries of the log that correct it: {len(applied(log)):,}. Drift since a series' last "
        "calibration is unknown, and is not corrected."
        if job.study.calibrations
        else "No drift is corrected, as the study has no log of calibrations.",
    ]
    if proposed:
        sentences.append(
            f"Steps that look like calibrations and are in no log: {proposed:,}. To correct for "
            "them, copy tables/proposed_calibrations.csv, delete those that were the water's, and "
            "name the copy under the key 'calibrations'."
        )
    return " ".join(sentences)


def _counts(series: dict[tuple[str, str], pd.DataFrame], results: Results) -> Table:
    names = {flag: f"{flag.name.replace('_', ' ').capitalize()} ({flag})" for flag in Qartod}
    frame = pd.DataFrame(
        {
            "Series": results.label(*key),
            **{name: int((rows["qartod"] == flag).sum()) for flag, name in names.items()},
            "Filled": int(rows["filled"].sum()),
            "Corrected": int((rows["correction"].abs() > 0).sum()),
        }
        for key, rows in series.items()
    )
    return Table(frame, "Readings by QARTOD flag", folded=len(frame) > 20)


def _entries(log: pd.DataFrame, results: Results) -> Table:
    shown = log.sort_values("end").tail(_MOST_ROWS)
    frame = pd.DataFrame(
        {
            "Series": list(map(results.label, shown["site"], shown["variable"])),
            "Kind": shown["kind"],
            "From (UTC)": shown["start"].dt.strftime("%Y-%m-%d %H:%M"),
            "To": shown["end"].dt.strftime("%Y-%m-%d %H:%M"),
            "Gap": shown["gap"],
            "Taken from": shown["gap_from"],
            "Step in the record": shown["seen"],
            "Its sd": shown["seen_sd"],
        }
    )
    return Table(frame, "The log; tables/calibrations.csv has every entry", folded=True)


def _figure(rows: pd.DataFrame, log: pd.DataFrame, title: str) -> Figure:
    ratios = [3, 1.4] if len(applied(log)) else [1]
    figure, axes = panels(len(ratios), height=2.0, sharex=True, height_ratios=ratios)
    top, cleaned = axes[0], rows["cleaned"].dropna()
    top.plot(_envelope(rows["raw"].dropna()), color=MUTED, linewidth=0.6, label="raw")
    top.plot(_envelope(cleaned), color=BLUE, linewidth=0.6, alpha=0.8, label="cleaned")
    kept = pd.concat([cleaned, cleaned - rows["correction"].dropna()])
    top.set(title=title, ylim=_usual_range(kept))
    within = log[log["end"].between(rows.index[0], rows.index[-1])]
    is_visit = within["kind"] == VISIT
    for name, chosen, colour in (("calibration", ~is_visit, ORANGE), ("visit", is_visit, INK)):
        if chosen.any():
            style = {"color": colour, "linewidth": 0.7, "label": name}
            top.vlines(within["end"][chosen], 0, 1, transform=top.get_xaxis_transform(), **style)
    top.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 0.98), borderaxespad=0)
    for bottom in axes[1:]:
        some = rows.iloc[:: 1 + len(rows) // 3000]
        added, sd = some["correction"], some["correction_sd"]
        bottom.fill_between(some.index, added - sd, added + sd, color=BLUE, alpha=0.2, linewidth=0)
        bottom.plot(added, color=BLUE, linewidth=1)
        bottom.set_ylabel("correction")
    return figure
