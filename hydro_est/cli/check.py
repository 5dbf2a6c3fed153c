"""`hydro-est check`: what a study's files hold, before anything is fitted."""

import sys
import tempfile
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.config.snow import SnowStudy
from hydro_est.config.station_rain import StationRainStudy
from hydro_est.config.study import NetworkStudy, Study
from hydro_est.core.arrays import Array
from hydro_est.download.cache import path_of, requests_of
from hydro_est.errors import InputError, listing
from hydro_est.estimate.water_quality.calibrations import applied
from hydro_est.pipeline.execute import run_step
from hydro_est.pipeline.load import load_batch
from hydro_est.screen.summary import by_series
from hydro_est.standardize.gauge_totals import GaugeTotals, gauge_totals
from hydro_est.standardize.rain_account import balance, losses_by_site
from hydro_est.store.domain import Domain, read_domain
from hydro_est.store.faults import Faults, read_faults
from hydro_est.store.layout import Layout
from hydro_est.store.netcdf import notes_of, read_dataset
from hydro_est.store.radar import open_radar
from hydro_est.store.readings import Readings, read_readings
from hydro_est.store.tables import read_about, read_parquet
from hydro_est.store.water_quality import list_of
from hydro_est.validate.snow.ground import reference_of

_MOST_ROWS, _MOST_FAULTS = 40, 12
_STEP_UNITS = (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1))


def check(files: Sequence[Path]) -> int:
    batch = load_batch(files)
    problems = list(batch.refused.values())
    for name, study in batch.studies.items():
        as_of = f", as of {study.as_of}" if study.as_of else ""
        print(f"{name}: {study.kind}{', simulated data' if study.simulated else ''}{as_of}")
        try:
            with tempfile.TemporaryDirectory() as scratch:
                for line in _describe(study, Layout(Path(scratch) / name)):
                    print(textwrap.indent(line, "  "), flush=True)
        except InputError as error:
            problems.append(f"study '{name}': {error}")
        print()
    for problem in problems:
        print(f"Error: {problem}", file=sys.stderr)
    return 1 if problems else 0


def _describe(study: Study, paths: Layout) -> Iterator[str]:
    """Run the workflow's own first steps, so that what passes here passes there."""
    yield from _download(study)
    run_step("read", study, paths)
    readings = read_readings(paths.readings)
    yield from summarize(
        readings, isinstance(study, StationRainStudy) and study.gaps == "accumulated"
    )
    notes = list(readings.notes)
    try:
        if isinstance(study, NetworkStudy):
            run_step("domain", study, paths)
            domain = read_domain(paths.domain)
            yield from _describe_domain(domain)
            notes += domain.notes
        run_step("standardize", study, paths)
        faults = read_faults(paths.faults)
        yield from _describe_faults(faults)
        notes += faults.notes
        if "precipitation" in (study.wanted_variables() or ()):
            yield from _describe_rain(read_dataset(paths.series))
        if isinstance(study, SnowStudy):
            yield from _describe_ground(study, paths, notes)
        if study.blocks("calibrations"):
            run_step("clean", study, paths)
            yield _describe_log(list_of(read_dataset(paths.cleaned), "calibrations"))
        for path in filter(Path.exists, (paths.series, paths.cube, paths.cleaned)):
            notes += notes_of(read_dataset(path, variables=()))
        if isinstance(study, ArealRainStudy) and study.radar:
            yield from _describe_radar(study, paths, notes)
    except InputError:
        yield from _warnings(notes) if notes else ()  # they often explain the error
        raise
    yield from _warnings(notes)


def _download(study: Study) -> Iterator[str]:
    for block, request in requests_of(study).items():
        if not path_of(study, block).exists():
            from hydro_est.download.fetch import fetch

            yield f"Downloading {block} from {request.address()}"
            fetch(study, block)


def summarize(readings: Readings, since_last: bool = False) -> Iterator[str]:
    """Sites, period, units, and a table of each series' gaps."""
    table = readings.table
    present = table[table["value"].notna()]
    form = "%Y-%m-%d" if readings.daily else "%Y-%m-%d %H:%M"
    yield f"Sites    {len(readings.sites)}: {listing(readings.sites.index)}"
    if "source" in readings.sites:
        for source, sites in readings.sites.groupby("source").groups.items():
            yield f"         {len(sites)} from {source}: {listing(sites, most=4)}"
    if present.empty:
        yield "Period   none: every reading is missing"
        return
    zone = "" if readings.daily else " UTC"
    yield f"Period   {present['time'].min():{form}} to {present['time'].max():{form}}{zone}"
    units = ", ".join(f"{variable} in {unit}" for variable, unit in readings.units.items())
    yield f"Units    {units} (as converted)"
    series = present.groupby(["site", "variable"], observed=True)
    rain = gauge_totals(readings, since_last) if "start" in table else {}
    gaps = pd.DataFrame(
        _row(site, variable, rows, form, rain.get(site) if variable == "precipitation" else None)
        for (site, variable), rows in series
    )
    if len(gaps) > _MOST_ROWS:
        yield f"Gaps     in the {_MOST_ROWS} least complete of {len(gaps)} series"
        gaps = gaps.nlargest(_MOST_ROWS, "missing")
    else:
        yield "Gaps     between each series' first and last reading"
    layout = {"missing": "{:.1%}".format, "readings": "{:,}".format}
    yield textwrap.indent(gaps.to_string(index=False, formatters=layout), "  ")


def _row(
    site: str, variable: str, rows: pd.DataFrame, form: str, rain: GaugeTotals | None
) -> dict[str, object]:
    times = rows["time"]
    step, gaps, length = _gaps_in_rain(rain) if rain else _gaps_between(times)
    return {
        "site": site,
        "variable": variable,
        "first": f"{times.iloc[0]:{form}}",
        "last": f"{times.iloc[-1]:{form}}",
        "step": _duration(step),
        "readings": len(rows),
        "missing": gaps.sum() / (length or 1),
        "longest gap": _duration(max(gaps, default=0)),
        "range": f"{rows['value'].min():.5g} to {rows['value'].max():.5g}",
    }


def _gaps_between(times: pd.Series) -> tuple[float, Array, float]:
    """The usual step, the gaps and the record's length, in seconds."""
    spacing = times.diff().dt.total_seconds().dropna()
    step = spacing.mode().iloc[0] if len(spacing) else 0.0
    return step, (spacing - step)[spacing >= 1.5 * step].to_numpy(), spacing.sum() + step


def _gaps_in_rain(rain: GaugeTotals) -> tuple[float, Array, float]:
    """The same, where a gap is time that no total covers."""
    start, end = rain.start[rain.known], rain.end[rain.known]
    gaps = (start[1:] - end[:-1]).astype(float)
    return rain.step or float(np.median(end - start)), gaps[gaps > 0], end[-1] - start.min()


def _duration(seconds: float) -> str:
    whole = (
        f"{round(seconds / size, 1):g} {unit}" for unit, size in _STEP_UNITS if seconds >= size
    )
    return next(whole, "-")


def _describe_domain(domain: Domain) -> Iterator[str]:
    if domain.basins:
        area = f"{domain.cover_km2.sum():,.1f} km2"
        yield f"Basins   {len(domain.basins)}, {area}: {listing(domain.basins, most=3)}"
    grid = f"Grid     {domain.mapped.sum():,} cells of {domain.cell_km:g} km"
    if domain.elevation is not None:
        heights = domain.elevation[domain.mapped]
        grid += f", {heights.min():,.0f} to {heights.max():,.0f} m high"
    yield grid


def _describe_faults(faults: Faults) -> Iterator[str]:
    rows, table = by_series(faults), faults.table
    shown = rows if len(rows) <= _MOST_ROWS else rows[rows["faults"] != ""].head(_MOST_ROWS)
    count = f"{len(table):,}, in {(rows['faults'] != '').sum():,} of {len(rows):,} series"
    yield f"Faults   {count if len(table) else 'none'}"
    if len(shown):
        yield textwrap.indent(shown.to_string(index=False, float_format="{:,.1f}".format), "  ")
    for fault in table.nlargest(_MOST_FAULTS, "readings").sort_index().itertuples():
        when = " to ".join(
            dict.fromkeys(
                f"{time:%Y-%m-%d %H:%M}".removesuffix(" 00:00") for time in (fault.start, fault.end)
            )
        )
        text = f"{fault.site}, {fault.variable}, {when}: {fault.action}. {fault.detail}"
        yield textwrap.fill(text, 96, initial_indent="  - ", subsequent_indent="    ")
    if len(table) > _MOST_FAULTS:
        yield "  These are the longest. A run lists them all in tables/faults.csv."


def _describe_log(log: pd.DataFrame) -> str:
    return f"Log      {len(log):,} entries, of which {len(applied(log)):,} correct the record"


def _describe_rain(series: xr.Dataset) -> Iterator[str]:
    yield f"Rain     {balance(series)}, over all gauges"
    if len(rows := losses_by_site(series).head(_MOST_ROWS)):
        yield textwrap.indent(rows.to_string(index=False, float_format="{:,.1f}".format), "  ")


def _describe_radar(study: ArealRainStudy, paths: Layout, notes: list[str]) -> Iterator[str]:
    run_step("radar", study, paths)
    with open_radar(paths.radar, read_dataset(paths.series, ["time"])) as radar:
        x, y, length = radar.x_km, radar.y_km, _duration(radar.frame_seconds)
    ends = read_dataset(paths.radar, ["time"]).indexes["time"]
    yield (
        f"Radar    {len(ends):,} frames of {length}, ending {ends[0]:%Y-%m-%d %H:%M} to "
        f"{ends[-1]:%Y-%m-%d %H:%M} UTC, on {len(x):,} by {len(y):,} cells of {x[1] - x[0]:.2g} km"
    )
    notes += notes_of(read_dataset(paths.radar, variables=()))


def _describe_ground(study: SnowStudy, paths: Layout, notes: list[str]) -> Iterator[str]:
    tables = {}
    if study.reference:
        basins = list(read_domain(paths.domain).basins)
        tables["Reference"] = reference_of(study, basins, notes)
    if study.surveys:
        run_step("surveys", study, paths)
        tables["Surveys"] = read_parquet(paths.surveys)
        notes += read_about(paths.surveys)["notes"]
    for label, rows in tables.items():
        if len(rows):
            times, values = rows["time"], rows["value"]
            yield (
                f"{label:8} {len(rows):,} values of {values.min():.4g} to {values.max():.4g} mm, "
                f"on {times.nunique():,} dates, {times.min():%Y-%m-%d} to {times.max():%Y-%m-%d}"
            )


def _warnings(notes: list[str]) -> Iterator[str]:
    yield "Warnings" if notes else "Warnings none"
    for note in dict.fromkeys(notes):
        yield textwrap.fill(note, 96, initial_indent="  - ", subsequent_indent="    ")
