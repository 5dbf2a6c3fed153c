"""The report of a study of rain at a station."""

import json

import pandas as pd
import xarray as xr

from hydro_est.config.station_rain import BASELINES, COEFFICIENTS, StationRainStudy, whole_hours
from hydro_est.config.study import MM_PER_UNIT
from hydro_est.errors import listing
from hydro_est.present.latest_rain import LatestRain, Place
from hydro_est.present.page import (
    Block,
    Headline,
    Notes,
    Plot,
    Report,
    Section,
    Table,
    checks_table,
    number,
    percent,
)
from hydro_est.present.rain_account import account_blocks
from hydro_est.present.report import write_report
from hydro_est.present.station_rain.figures import storm_figure
from hydro_est.present.station_rain.paper import finding, paper_section
from hydro_est.present.station_rain.splitting import (
    comparison,
    own_totals_sentence,
    splitting_section,
)
from hydro_est.present.station_rain.tables import Results
from hydro_est.standardize.station_rain.periods import SCORING
from hydro_est.standardize.station_rain.record import records
from hydro_est.store.job import Job
from hydro_est.store.netcdf import notes_of, read_dataset


def run(job: Job[StationRainStudy]) -> None:
    study, series = job.study, read_dataset(job.paths.series)
    results = Results.of(job, series)
    own_totals = own_totals_sentence(job, series)
    forecast_sentence, forecast_headlines = _forecast_answer(results, study)
    split_sentence, split_headlines = comparison(results, study)
    forecasts = [forecast_sentence, finding(results, study)]

    sections = []
    if len(results.scores):
        sections += [_forecast_section(job, series, results), paper_section(results, study)]
    # Whoever has long totals came for their hours.
    sections.insert(0 if own_totals else len(sections), splitting_section(job, series, results))
    sections += [_calibration_section(job, series, results), _data_section(series, study)]
    answer = (
        [own_totals, split_sentence, *forecasts] if own_totals else [*forecasts, split_sentence]
    )
    headlines = [*forecast_headlines, *split_headlines]
    (first, *rest), latest = filter(None, answer), _latest(job, series)
    answer, sections = [first, latest.paragraph(), *rest], [latest.section(), *sections]
    write_report(Report("Rain at a station", answer, headlines, sections, latest=answer[1]), job)


def _latest(job: Job[StationRainStudy], series: xr.Dataset) -> LatestRain:
    names, hour = series["name"].to_series().fillna(series["site"].to_series()), pd.Timedelta("1h")
    places = [Place(names[record.site], record.totals) for record in records(series)]
    start, daily = series.indexes["time"][0] - hour, series.attrs["time_zone"] != "UTC"
    return LatestRain(job, "gauge", places, start, hour, daily, job.study.storms)


def _filters(study: StationRainStudy) -> list[str]:
    return [name for name, model in study.models.items() if model.method not in BASELINES]


def _best(scores: pd.DataFrame, study: StationRainStudy) -> str:
    """The filter, or failing that the model, whose errors are lowest over all intervals."""
    rmse = scores.pivot(index="task", columns="model", values="rmse")
    return str(
        rmse.div(rmse.max(axis=1) + 1e-12, axis=0)
        .mean()[_filters(study) or list(study.models)]
        .idxmin()
    )


def _forecast_answer(results: Results, study: StationRainStudy) -> tuple[str, list[Headline]]:
    if results.scores.empty:
        least = f"{study.storms.least_total_mm:g} mm"
        return f"No forecast is scored: the scored period has no storm of {least} or more.", []
    best, unit = _best(results.scores, study), study.output_units
    rmse = results.scores.pivot(index="task", columns="model", values="rmse")
    rmse = rmse.loc[sorted(rmse.index, key=whole_hours)]
    task, storms = rmse.index[0], int((results.storms["use"] == "scoring").sum())
    sentence = (
        f"In {storms:,} {'storm' if storms == 1 else 'storms'} that the calibration did not see, "
        f"model '{best}' forecasts the next {task} total with an RMSE of "
        f"{number(rmse[best][task])} {unit}."
    )
    for baseline in BASELINES:
        if baseline != best and (rmse[baseline] > 1e-9).all():
            ratios = (rmse[best] / rmse[baseline]).items()
            changes = ", ".join(f"{_lower_or_higher(ratio)} at {own}" for own, ratio in ratios)
            sentence += f" Against {baseline} its error is {changes}."
    headlines = [
        Headline(f"{number(rmse[best][task])} {unit}", f"error of a {task} forecast in storms")
    ]
    coverage = results.scores.set_index(["model", "task"])["coverage"][best, task]
    if pd.notna(coverage):
        headlines.append(Headline(f"{coverage:.0%}", "of those totals inside their 90% interval"))
    return sentence, headlines


def _lower_or_higher(ratio: float) -> str:
    if abs(ratio - 1) < 0.01:
        return "the same"
    return f"{abs(ratio - 1):.0%} {'lower' if ratio < 1 else 'higher'}"


def _forecast_section(job: Job[StationRainStudy], series: xr.Dataset, results: Results) -> Section:
    study, unit = job.study, job.study.output_units
    best = _best(results.scores, study)
    shown = list(dict.fromkeys([best, *_filters(study)]))[:4]
    scored = results.storms.merge(results.forecasts[["site", "storm"]].drop_duplicates())
    figure = storm_figure(results.forecasts, scored.nlargest(2, "total"), shown, unit)
    caption = f"The wettest scored storms, with one-step forecasts. Times: {series.time_zone}."
    cautions = [
        "Only intervals that touch a storm are scored, and storms are chosen by the rain that "
        "fell. Climatology, the mean total in calibration storms, is thus told that it rains. The "
        "filters and persistence are not, so they miss each storm's start.",
        *_weather_caution(series, study),
        *_between_storms(job, series, best),
    ]
    clipped = int(results.forecasts["clipped"].sum())
    cautions.append(
        f"Negative forecasts raised to zero: {clipped:,} of {len(results.forecasts):,}."
    )
    blocks: list[Block] = [
        _score_table(results.scores, unit),
        Plot("storms", figure, caption),
        "What these scores give away:",
        Notes(cautions),
    ]
    return Section("Forecasts of the next total", blocks)


def _weather_caution(series: xr.Dataset, study: StationRainStudy) -> list[str]:
    if not (_filters(study) and any(name in series for name in COEFFICIENTS)):
        return []
    return [
        "Unless constants replace them, f, h and phi come from readings during the interval that "
        "is forecast, as if the weather were perfectly foreseen. Rain itself moistens the air, so "
        "a real forecast would do worse."
    ]


def _between_storms(job: Job[StationRainStudy], series: xr.Dataset, model: str) -> list[str]:
    estimates = read_dataset(job.paths.estimate(model), ["forecast"])
    calm = (series["storm"] == 0) & (series["period"] == SCORING) & (series["hours"] > 0)
    if not calm.any():
        return []
    unit = job.study.output_units
    forecast, read = (
        number(float(rain.data[calm.data].sum()) / MM_PER_UNIT[unit])
        for rain in (estimates["forecast"], series["precipitation"])
    )
    return [
        f"Between the scored storms, '{model}' forecasts {forecast} {unit} in all, where {read} "
        "fell. These forecasts say how much rain a storm brings, not whether there will be one."
    ]


def _score_table(scores: pd.DataFrame, unit: str) -> Table:
    scores = scores.sort_values("task", key=lambda task: task.map(whole_hours), kind="stable")
    scores = scores.reset_index(drop=True)
    frame = pd.DataFrame(
        {
            "Interval": scores["task"],
            "Model": scores["model"],
            "Totals": scores["n"],
            **{f"{name.upper()} ({unit})": scores[name] for name in ("rmse", "mae", "crps")},
            "Coverage": scores["coverage"].map(percent),
        }
    )
    caption = "Scored storms. Coverage is that of the 90% intervals; the lowest RMSE is in bold."
    return Table(frame, caption, scores.groupby("task")["rmse"].idxmin().tolist())


def _calibration_section(
    job: Job[StationRainStudy], series: xr.Dataset, results: Results
) -> Section:
    rule, uses = job.study.storms, results.storms["use"].value_counts()
    parameters = results.parameters.rename(columns=str.capitalize)
    blocks: list[Block] = [
        f"A storm is rain of {rule.least_total_mm:g} mm or more with no dry spell of "
        f"{rule.dry_gap}. {series['period'].comment} A storm that crosses from one period to the "
        f"other is cut there. That gives {uses.get('calibration', 0):,} to calibrate on and "
        f"{uses.get('scoring', 0):,} to score, listed in tables/storms.csv.",
        checks_table(job),
        Table(parameters, "Parameters, in mm and hours", folded=True),
    ]
    return Section("Storms and calibration", blocks)


def _data_section(series: xr.Dataset, study: StationRainStudy) -> Section:
    time, unit = series.indexes["time"], study.output_units
    total = float(series["precipitation"].sum()) / MM_PER_UNIT[unit]
    sites = series["name"].to_series().fillna(series["site"].to_series())
    notes = notes_of(series)
    supplied = json.loads(series.attrs["supplied_coefficients"])
    if supplied:
        notes.append(f"The record supplies its own {listing(supplied)}.")
    if any(name in series and name not in supplied for name in COEFFICIENTS):
        notes.append(
            "The station model of Georgakakos and Bras turns the weather into f, h and phi. Its "
            "equations are second-hand: the original papers were not available."
        )
    if len(sites) > 1:
        notes.append("The sites share one calibration, but each is filtered on its own.")
    summary = (
        f"{listing(sites)}: {time[0] - pd.Timedelta(hours=1):%d %b %Y} to {time[-1]:%d %b %Y}, "
        f"with {number(total)} {unit} in {int(series['precipitation'].count()):,} totals, most "
        f"often of {series.attrs['usual_hours']} h."
    )
    return Section("The record", [summary, Notes(notes), *account_blocks(series)])
