"""The report of an areal rain study."""

import numpy as np
import pandas as pd

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.core.areal.rain_model import RainModel
from hydro_est.present.areal_rain.accuracy import (
    accuracy_section,
    reference_sections,
    weekly_sections,
)
from hydro_est.present.areal_rain.handover import (
    forcing_sections,
    totals_section,
    totals_sentences,
)
from hydro_est.present.areal_rain.latest import what_happened_last
from hydro_est.present.areal_rain.method import (
    about_auto,
    how_estimated,
    huddle_cautions,
    radar_cautions,
    radar_notes,
)
from hydro_est.present.areal_rain.network import design_section, gauges_section
from hydro_est.present.areal_rain.results import Results, duration
from hydro_est.present.areal_rain.storms import storms_section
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
from hydro_est.present.rain_account import account_blocks
from hydro_est.present.report import write_report
from hydro_est.store.job import Job
from hydro_est.store.netcdf import notes_of, read_dataset
from hydro_est.store.rain_model import read_step_model
from hydro_est.validate.areal_rain.by_intensity import ALL_RAIN

_YEAR = pd.Timedelta(days=365.25)
_MOST_BASINS_SHOWN = 12
_FEWEST_TO_QUOTE = 20

Finding = tuple[str, list[Headline]]


def run(job: Job[ArealRainStudy]) -> None:
    results = Results(job)
    findings = [_storm_finding(results), _record_finding(results), _accuracy_finding(results)]
    notes = [*results.domain.notes, *radar_notes(results), *radar_cautions(results)]
    cautions = [note for note in notes if note.startswith("Caution:")] + huddle_cautions(results)
    latest, latest_sections = what_happened_last(results)
    sections = [
        *latest_sections,
        *reference_sections(results),
        storms_section(results),
        *([] if results.is_one_step else [_basins_section(results)]),
        accuracy_section(results),
        *([] if results.is_one_step else [totals_section(results)]),
        *forcing_sections(results),
        *weekly_sections(results),
        gauges_section(results),
        design_section(results),
        _models_section(results),
        _notes_section(results),
    ]
    sentences = [sentences for sentences, _ in findings]
    largest = " ".join([sentences[0], *notes_of(results.estimate)])
    answer = [*cautions, largest, *latest, *sentences[1:]]
    headlines = [headline for _, some in findings for headline in some]
    news = " ".join([*cautions, *(latest or [largest])])
    write_report(Report("Mean areal rainfall", answer, headlines, sections, latest=news), job)


def _storm_finding(results: Results) -> Finding:
    if results.storms.empty:
        return "No rain was estimated at any step of the record.", []
    largest = results.storms[results.storms["storm"] == 1]
    storm = largest.loc[largest["total"].idxmax()]
    if results.is_one_step:
        return _one_step_finding(results, storm, len(largest))
    length = duration(storm["last"] - storm["first"] + results.step).replace("1 day", "24 hours")
    total = "at least " * bool(storm["steps_missing"]) + results.depth(storm["total"])
    overall = " over the basins as a whole" * (len(largest) > 1)
    sentences = (
        f"The wettest {length}{overall} ended on {results.moment(storm['last'])}, and "
        f"brought {total}{results.interval(storm['total_lower'], storm['total_upper'])} to "
        f"{storm['basin']}, where the wettest {results.step_name} had "
        f"{results.depth(storm['peak'])}"
        f"{results.interval(storm['peak_lower'], storm['peak_upper'])}."
    )
    return sentences, [
        Headline(total, f"wettest {length}"),
        Headline(results.depth(storm["peak"]), f"wettest {results.step_name} within them"),
    ]


def _one_step_finding(results: Results, wettest: pd.Series, basins: int) -> Finding:
    when, depth = results.during(wettest["last"], wettest["last"]), results.depth(wettest["peak"])
    among = f", the wettest of {basins:,} basins," * (basins > 1)
    sentence = (
        f"{when[0].upper()}{when[1:]}, {wettest['basin']}{among} had {depth}"
        f"{results.interval(wettest['peak_lower'], wettest['peak_upper'])}."
    )
    return sentence, [Headline(depth, f"over {wettest['basin']}")]


def _record_finding(results: Results) -> Finding:
    times, basins = results.series["time"].to_numpy(), results.estimate["basin"].to_numpy()
    if (known := results.estimate["mean"].notnull().any("basin").to_numpy()).any():
        times = times[known]
    where = basins[0] if len(basins) == 1 else f"{len(basins)} basins"
    when = f"every {results.step_name} {results.during(times[0], times[-1])},"
    when = "for that one step," if results.is_one_step else when
    return f"Rain over {where} was estimated {when} {how_estimated(results)}", []


def _accuracy_finding(results: Results) -> Finding:
    scores = results.table("scores_by_intensity").query("model == @results.lead")
    if scores.empty:
        return "Its accuracy could not be tested on this record.", []
    overall = scores[scores["intensity"] == ALL_RAIN].iloc[0]
    error = f"{number(overall['rmse'])} {results.units}"
    sentences = f"A gauge left out in rain was predicted with a root mean square error of {error}."
    headlines = [Headline(error, f"error at a left-out gauge, per {results.step_name}")]
    if np.isfinite(overall["coverage"]):
        sentences += f" The 90% intervals held {percent(overall['coverage'])} of those readings"
        heavy = scores[scores["intensity"].str.startswith("over")]
        for row in heavy[heavy["n"].between(_FEWEST_TO_QUOTE, overall["n"] - 1)].itertuples():
            sentences += f", and {percent(row.coverage)} where {row.intensity} was predicted"
            headlines.append(Headline(percent(row.coverage), "within the interval in heavy rain"))
        sentences = " ".join([f"{sentences}.", *totals_sentences(results)])
    return sentences, headlines


def _basins_section(results: Results) -> Section:
    mean = results.estimate["mean"] * results.per_mm
    rain, what = mean.sum("time", min_count=1), "Total"
    if mean.sizes["time"] * results.step >= _YEAR:
        rain, what = mean.mean("time") * (_YEAR / results.step), "Rain a year"
    frame = pd.DataFrame(
        {
            "Basin": mean["basin"],
            "Area (km²)": mean["area"],
            f"{what} ({results.units})": rain,
            "Steps without an estimate": mean.isnull().sum("time"),
        }
    )
    caption = f"The whole record. tables/basins/{results.lead}.csv has every step."
    return Section("Basins", [Table(frame, caption, folded=len(frame) > _MOST_BASINS_SHOWN)])


def _models_section(results: Results) -> Section:
    paths, rows = results.job.paths, []
    for name, settings in results.job.study.gauge_models.items():
        model = read_step_model(paths.fit(name))
        field, clipped = model.field, read_dataset(paths.estimate(name), ["clipped"])["clipped"]
        constant = isinstance(model, RainModel) and not model.intensity
        variance = "constant" if constant else "follows the storm"
        parameters = (
            field.covariance.sill,
            field.covariance.range,
            field.rho,
            field.noise_variance,
        )
        rows.append(
            {
                "Model": name,
                "Covariance": field.covariance.model + ", elevation drift" * settings.has_drift,
                **dict(
                    zip(["Sill (mm²)", "Range (km)", "ρ", "Noise (mm²)"], parameters, strict=True)
                ),
                "Variance": variance if model.knows_error else "unknown",
                "Clipped": int(clipped.sum()),
            }
        )
    caption = "Clipped counts the basin estimates that came out negative and were raised to zero."
    table = Table(pd.DataFrame(rows), caption)
    return Section("Models", [*about_auto(results), table, checks_table(results.job)])


def _notes_section(results: Results) -> Section:
    notes = [*notes_of(results.series), *results.domain.notes, *radar_notes(results)]
    blocks = [Notes(notes or ["There are none."]), *account_blocks(results.series)]
    return Section("Notes on the data", blocks)
