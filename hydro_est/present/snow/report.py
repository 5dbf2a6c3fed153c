"""The report of a snow study: the answer, then the evidence."""

import numpy as np
import pandas as pd

from hydro_est.config.snow import SnowStudy
from hydro_est.estimate.doubts import DOUBT
from hydro_est.present.page import (
    Headline,
    Notes,
    Report,
    Section,
    Table,
    checks_table,
    number,
    percent,
)
from hydro_est.present.report import write_report
from hydro_est.present.snow import frames
from hydro_est.present.snow.exploration import exploratory_plots, variogram_plots
from hydro_est.present.snow.ground import ground_section, ground_sentences
from hydro_est.present.snow.results import Results
from hydro_est.present.snow.skill import skill_section, skill_sentence
from hydro_est.present.snow.tables import parameters_in_output_units
from hydro_est.present.snow.today import has_snow, leads, todays_answer, winter_section
from hydro_est.present.snow.water import basin_section, map_section, volume
from hydro_est.store.job import Job
from hydro_est.store.netcdf import notes_of, read_dataset

_MOST_ROWS = 20
_LEAST_NORMAL_MM = 10.0


def run(job: Job[SnowStudy]) -> None:
    results = Results(job)
    answer, headlines = _opening(results)
    of_the_season = [map_section(results), basin_section(results)]
    winter = winter_section(results)
    sections = [
        *([winter, *of_the_season] if leads(results) else [*of_the_season, winter]),
        ground_section(results),
        skill_section(results),
        _outlook(results),
        Section("The record", exploratory_plots(results)),
        _fits(results),
        _quality(results),
    ]
    report = Report(
        "Snow water equivalent",
        [*answer, *ground_sentences(results), skill_sentence(results)],
        headlines,
        [section for section in sections if section.blocks],
        results.leading,
        basins="current.csv" if leads(results) else None,
    )
    write_report(report, job)


def _opening(results: Results) -> tuple[list[str], list[Headline]]:
    """The latest day and the season's end: whichever does not lead follows, if it is news."""
    answer, headlines = _basin_answer(results) if len(results.latest) else _site_answer(results)
    doubts = [note for note in notes_of(results.estimates) if note.startswith(DOUBT)]
    season = [" ".join([answer, *doubts]), *_season_cautions(results)]
    today, standing = todays_answer(results), results.standing
    if leads(results):
        season[0] = f"The sections from “Maps” on are of the weekly season. {season[0]}"
        # That has said which winter they are of, and to set the season would move today down.
        season = [note for note in season if not note.startswith("Season: readings run")]
        return list(dict.fromkeys([*today[0], *_cautions(results), *season])), today[1]
    later = has_snow(results) and standing.today > results.date
    news = [f"The readings go on after the season. {today[0][0]}"] if later else []
    model = Headline(results.leading, "model behind these figures")
    return [*season, *_cautions(results), *news], [*headlines, model]


def _cautions(results: Results) -> list[str]:
    """Those that hold for any day."""
    notes = [*results.domain.notes, *results.ground_notes]
    cautions = [note for note in notes if note.startswith("Caution:")]
    of_the_ground = results.maps_the_ground or leads(results)
    if len(results.latest) and of_the_ground and "extrapolation" not in results.estimates:
        cautions.append(
            "Caution: without elevations for both the ground and the sites, the basin is taken to "
            "lie at the sites' height. Much low ground would make this total far too high."
        )
    return cautions


def _season_cautions(results: Results) -> list[str]:
    notes = [*notes_of(results.cube), *results.ground_notes, *notes_of(results.estimates)]
    cautions = [note for note in notes if note.startswith(("Caution:", "Surveys:", "Season:"))]
    cautions = [note for note in cautions if note not in _cautions(results)]
    if not results.readings_now.max() > 0:
        cautions.append(
            "Every site is bare. Any snow higher up is inferred from their peaks and the time "
            "since they melted out."
            if results.maps_the_ground
            else "Every site is bare, so none can tell of snow that lingers higher up."
        )
    if len(results.latest) and not results.maps_the_ground:
        cautions.append(
            "Caution: this model maps what snow pillows would read. They stand in snowy spots, so "
            "the total is likely too high and its interval too narrow. Add a model with "
            "'method: auto' to estimate the snow on the ground."
        )
    return cautions


def _basin_answer(results: Results) -> tuple[str, list[Headline]]:
    latest, top = results.latest, results.latest.iloc[0]
    water = (
        f"{results.depth(top['mean'])} of water on average (90% interval: {number(top['lower'])} "
        f"to {results.depth(top['upper'])}), or {volume(top['volume_m3'])}"
    )
    means = (np.average(latest[name], weights=latest["area_km2"]) for name in ("mean", "normal"))
    of_normal = _of_normal(*(mean * results.mm_per_unit for mean in means))
    normal = Headline(percent(of_normal), f"of the {results.years('is_fit')} mean")
    comparison = f" That is {normal.value} {normal.label}." if np.isfinite(of_normal) else ""
    if len(latest) == 1:
        answer = f"On {results.day} the snow in {top['basin']} held {water}.{comparison}"
        depth = Headline(
            results.depth(top["mean"]), f"basin mean, ± {results.depth(top['sd'])} (one sd)"
        )
        return answer, [depth, Headline(volume(top["volume_m3"]), "water in the snowpack"), normal]
    if results.basins_overlap:
        answer = (
            f"On {results.day}, of {len(latest)} basins, {top['basin']} held the most snow: "
            f"{water}. The basins overlap, so they are not added up."
        )
        return answer, [Headline(volume(top["volume_m3"]), f"in {top['basin']}")]
    total = volume(latest["volume_m3"].sum())
    answer = (
        f"On {results.day} the snow in the {len(latest)} basins added up to {total} of water."
        f"{comparison} The most lay in {top['basin']}: {water}."
    )
    return answer, [Headline(total, f"summed over {len(latest)} basins"), normal]


def _site_answer(results: Results) -> tuple[str, list[Headline]]:
    readings = results.readings_now.dropna("site")
    normals = results.cube["mean"].sel(week=readings["week"], site=readings["site"])
    of_normal = _of_normal(float(readings.where(normals.notnull()).mean()), float(normals.mean()))
    mean = results.depth(float(readings.mean()) / results.mm_per_unit)
    normal = Headline(percent(of_normal), f"of the {results.years('is_fit')} mean")
    comparison = f", {normal.value} {normal.label}" if np.isfinite(of_normal) else ""
    answer = (
        f"On {results.day} the {len(readings)} reporting sites held {mean} of water on average"
        f"{comparison}. The study has no outline, so basin means and volumes are left out."
    )
    return answer, [Headline(mean, "mean at the sites"), normal]


def _of_normal(amount_mm: float, normal_mm: float) -> float:
    return amount_mm / normal_mm if normal_mm >= _LEAST_NORMAL_MM else np.nan


def _outlook(results: Results) -> Section:
    units, estimates = results.units, results.estimates
    forecast = results.named(results.converted(frames.forecast_frame(estimates)))
    forecast = forecast[["site", "mean", "lower", "upper"]].set_axis(
        ["Site", f"Forecast ({units})", "5%", "95%"], axis=1
    )
    worth = results.named(frames.worth_frame(estimates).dropna()).head(_MOST_ROWS)
    worth = worth.assign(sd_rise_percent=worth["sd_rise_percent"].map("{:.1f}%".format))
    new = frames.new_site_frame(estimates)
    new = pd.DataFrame(
        {
            "Order": new["rank"],
            "Latitude": new["lat"].map("{:.3f}".format),
            "Longitude": new["lon"].map("{:.3f}".format),
            "Elevation (m)": new["elevation"],
            "Error falls by": new["sd_fall_percent"].map("{:.0f}%".format),
        }
    )
    area = "the basins' mean" if results.domain.basins else "the mapped area's mean"
    return Section(
        "Next week, and the network",
        [
            Table(
                new, f"Where new sites would most cut the error of {area}, each on top of the last"
            ),
            Table(
                worth.set_axis(["Site", "Error rises by"], axis=1),
                f"The sites that {area} would miss most",
                folded=True,
            ),
            Table(forecast, f"Forecast at each site for a week after {results.day}", folded=True),
        ],
    )


def _fits(results: Results) -> Section:
    parameters = parameters_in_output_units(results.job)
    listed = parameters.assign(text=parameters["parameter"] + " " + parameters["value"].map(number))
    by_model = listed.groupby("model", sort=False)["text"].agg(", ".join).reset_index()
    table = Table(
        by_model.set_axis(["Model", "Parameters"], axis=1),
        f"Distances are in km, and c1 is for {results.units}",
    )
    return Section(
        "The fitted models", [*variogram_plots(results), table, checks_table(results.job)]
    )


def _quality(results: Results) -> Section:
    notes = [*notes_of(results.cube), *results.domain.notes, *notes_of(results.estimates)]
    study, paths = results.job.study, results.job.paths
    checkers = [name for name, model in study.models.items() if model.method == "auto"]
    if not checkers:
        return Section("Data quality", [Notes(notes)])
    residuals = read_dataset(paths.estimate(checkers[0]), ["swe", "expected", "expected_sd"])
    suspects = results.named(results.converted(frames.suspect_frame(residuals)))
    shown = suspects.head(_MOST_ROWS).assign(time=lambda rows: rows["time"].dt.strftime("%Y-%m-%d"))
    units = results.units
    shown.columns = ["Site", "Date", f"Read ({units})", f"Expected ({units})", "sd", "Off by (sd)"]
    notes.append(
        f"{len(suspects):,} weekly readings are far from what the site's past and its neighbours "
        "imply. They were kept: a local storm can look the same as a fault."
    )
    return Section(
        "Data quality", [Notes(notes), Table(shown, "The most suspect readings", folded=True)]
    )
